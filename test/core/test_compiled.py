"""The compiled kernels equal their numpy twins."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jgt_ros import Estimator, Network, Options, PlanarModel, Readings, Sensor
from jgt_ros.core import compiled
from jgt_ros.core.detection.monitors import Monitors, Samples
from jgt_ros.core.detection.screen import Screen
from jgt_ros.core.detection.thresholds import Thresholds
from jgt_ros.core.filtering.belief import Belief, Cycle
from jgt_ros.core.filtering.kalman import Innovations
from jgt_ros.core.matrices import square_root
from jgt_ros.core.models import (
    Motion,
    Transition,
    constant_acceleration,
    constant_velocity,
    random_walk,
)
from jgt_ros.core.models.noise import Noise
from jgt_ros.core.models.ranges import SharedErrors
from jgt_ros.core.readings import all_equal, is_increasing
from jgt_ros.core.records.attendance import Attendance
from jgt_ros.core.records.episodes import EpisodeLog
from jgt_ros.core.windows import WindowBuilder
from support.driving import COMPASS, GYRO, WHEELS, drive, fixes
from support.rig import line, run, wander, watch

pytestmark = pytest.mark.skipif(compiled.kernels is None, reason="the kernels are not built")


def both_ways(compute):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiled, "kernels", None)
        in_numpy = compute()
    return compute(), in_numpy


@given(st.integers(0, 2**32), st.integers(1, 4), st.integers(1, 9), st.sampled_from([1e-3, 1, 1e5]))
def test_tests_and_fits(seed, width, size, scale):
    def compute():
        rng = np.random.default_rng(seed)
        noise = Noise.of(np.eye(width) * rng.random((12, 1, 1)), rng.random((12, width)) < 0.8)
        innovations = Innovations.of(
            rng.normal(size=(12, width)),
            rng.normal(size=(12, width, size)),
            rng.normal(size=(size, size)) * scale,
            noise,
        )
        fit = innovations.fit(np.arange(12) > 0)
        every, some = innovations.compare(fit), innovations.compare(fit, np.array([7, 0]))
        pools = innovations.pool_statistics(rng.integers(13, size=(5, 4)))
        failed = innovations.in_failed_pools(np.arange(1, 12), rng.random(3), np.arange(13.0) * 2)
        covariance = fit.root @ fit.root.T
        return pools, failed, fit.mean, covariance, every.residual, every.spread, some.statistic

    for ours, twin in zip(*both_ways(compute), strict=True):
        np.testing.assert_allclose(ours, twin, rtol=1e-4, atol=1e-7)


def assert_twins(compute, **tolerance):
    for ours, twin in zip(*both_ways(compute), strict=True):
        np.testing.assert_allclose(ours, twin, **tolerance)


@given(
    st.integers(0, 2**32),
    st.sampled_from([(1, 2), (1, 3), (2, 4), (3, 6), (4, 9)]),
    st.sampled_from([1, 7, 45, 203]),
    st.sampled_from([0.03, 1, 1e4]),
    st.sampled_from([0.0, 0.8, 1.0]),
)
def test_the_screen(seed, shape, count, scale, share):
    def compute():
        rng, (width, size) = np.random.default_rng(seed), shape
        covariance = np.tile(np.eye(width), (count, 1, 1))
        noise = Noise.of(covariance, rng.random((count, width)) < 0.9)
        residual = rng.normal(size=(count, width)) * np.where(rng.random((count, 1)) < 0.05, 30, 1)
        jacobian, root = rng.normal(size=(count, width, size)), np.eye(size) * scale
        innovations = Innovations.of(residual, jacobian, root, noise)
        eligible = rng.random(count) < share
        found = Screen(1e-3, rng).screen(innovations, eligible, int(eligible.sum()))
        counts = [found.tests, found.candidates, *np.sort(found.refusals)]
        fit, comparison = found.fit, found.comparison
        covariance = fit.root @ fit.root.T
        return counts, fit.used, fit.mean, covariance, comparison.residual, comparison.spread

    assert_twins(compute, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("in_step", [True, False], ids=["in step", "a stamp each"])
@pytest.mark.parametrize(
    "model",
    [
        random_walk(["x", "y"], period=0.1, velocity_std=1.0),
        constant_velocity(["x", "y"], period=0.1, accel_std=1.0),
        constant_acceleration(["x", "y", "z"], period=0.1, jerk_std=1.0),
    ],
    ids=["walk", "velocity", "acceleration"],
)
def test_a_cycle_of_linear_sensors(rng, model, in_step):
    sensors = [
        Sensor("a", ["x"], 0.5, count=3, bias=0.3, scale=1.1),
        Sensor("unheard", ["y"], 1.0),
        Sensor("b", ["y", "x"], [1.0, 2.0], count=4),
    ]
    network, size, end = Network(model, sensors), len(model.states), 1_700_000_000 * 10**9
    sensor = np.array([0, 0, 2, 4, 5, 7, 7])
    value = rng.normal(size=(7, 2)) * network.present[sensor]
    value[1, 0] = 1e300
    stamp = end - rng.integers(10**8, size=7) * (not in_step)
    root = rng.normal(size=(size, size))
    belief = Belief(rng.normal(size=size), root @ root.T)

    def compute():
        prediction = belief.predicted(model)
        innovations = Cycle.of(network, end, Readings(stamp, sensor, value)).against(prediction)
        updated = prediction.updated(model, innovations, innovations.fit(np.arange(7) != 1))
        whitened = innovations.rows, innovations.jacobian()
        return prediction.covariance, *whitened, updated.state, updated.covariance

    assert_twins(compute, rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize(("size", "rank"), [(1, 1), (5, 5), (5, 0), (5, 3), (40, 40)])
def test_square_roots(rng, size, rank):
    factor = rng.normal(size=(size, rank)) * (np.arange(size) < rank)[:, None]
    covariance = factor @ factor.T
    assert_twins(lambda: [square_root(covariance)], atol=1e-9)
    root = square_root(covariance)
    np.testing.assert_allclose(root @ root.T, covariance, atol=1e-9)


@pytest.mark.parametrize("entry", [-2.0, 1e308, -np.inf, np.nan])
def test_magnitudes(entry):
    belief = Belief(np.array([1.0, -3.0]), np.array([[1.0, entry], [entry, 1.0]]))
    np.testing.assert_equal(both_ways(belief.magnitude), (6 + 2 * abs(entry),) * 2)


@pytest.mark.parametrize(("width", "share"), [(1, 1.0), (1, 0.7), (3, 1.0), (2, 0.2)])
def test_monitors(width, share):
    axes, count = ["x", "y", "z"][:width], 600  # more than one of the kernel's blocks
    model = random_walk(axes, period=0.1, velocity_std=1.0)
    network = Network(model, [Sensor("s", axes, 1.0, count=count)])

    def compute():
        rng, monitors = np.random.default_rng(0), Monitors(network, Thresholds.of(1e-3, network))
        step, alarmed = rng.choice([0, 0, 2, -9, 1e60], (count, width)), []
        for cycle in range(40):
            sensor = np.flatnonzero(rng.random(count) < share)
            shape, stamp = (len(sensor), width), np.full(len(sensor), cycle * 10**8)
            residual = rng.normal(size=shape) + step[sensor] * (cycle > 15)
            weight, spread = 1.0 * (rng.random(shape) < 0.9), rng.uniform(0.1, 2, shape)
            tested = np.square(residual * weight).sum(axis=1), np.count_nonzero(weight, axis=1)
            columns = sensor, stamp, residual.round(), weight, residual, spread, *tested
            allowance = np.full((count, width), 0.1, np.float32)
            alarmed += monitors.update(Samples(sensor, *columns), allowance).tolist()
        table = monitors.of
        assert len(alarmed) > 10
        streaks = monitors.streak, monitors.failing_since
        return alarmed, *streaks, table.statistics, table.stamps, table.value

    assert_twins(compute, rtol=1e-5, atol=1e-5)


@given(st.lists(st.integers(-(2**63), 2**63 - 1) | st.integers(0, 1), max_size=20), st.booleans())
def test_orders(numbers, ordered):
    numbers = np.array(sorted(numbers) if ordered else numbers, np.int64)
    ours, twin = both_ways(lambda: (is_increasing(numbers), all_equal(numbers, 1)))
    assert ours == twin


@given(st.integers(0, 2**32))
def test_attendance_and_windows(seed):
    def compute():
        rng, network = np.random.default_rng(seed), line(9)
        attendance = Attendance(network, EpisodeLog(network))
        windows = WindowBuilder(network.names, "adaptive", 0)
        for end in range(10**9, 9 * 10**9, 4 * 10**8):
            count = rng.integers(25)
            stamp, sensor = end - rng.integers(10**8, size=count), rng.integers(9, size=count)
            readings = Readings.of(stamp, sensor, np.zeros(count)).in_order()
            attendance.note(readings, network.select(readings.sensor))
            attendance.check(end)
            verdict = rng.integers(7, size=count) * (rng.random(count) < 0.3)
            windows.add(end, readings, verdict.astype(np.uint8), 1)
        listed = windows.close(None, ()).listed
        heard = attendance.readings, attendance.last_heard, attendance.interval
        return *heard, windows.faults, listed.sensor, listed.stamp, listed.cycle, listed.verdict

    assert_twins(compute, rtol=1e-12)


def test_a_manoeuvre(rng):
    truth = wander(rng, 150)
    truth[60:] += 0.02 * np.arange(90).reshape(-1, *[1] * (truth.ndim - 1)) ** 2
    values = watch(rng, truth, 40)
    ours, twin = both_ways(lambda: run(line(40), values))
    assert not ours.named
    np.testing.assert_allclose(ours.states, twin.states, atol=1e-8)


@pytest.mark.parametrize("method", ["adaptive", "paper"])
def test_readings_may_have_any_strides_and_narrower_types(rng, method):
    value = rng.normal(size=(40, 1)).astype(np.float32).astype(np.float64)
    plain = Readings.of(10**8, np.arange(40), value)
    strided = Readings(*(np.repeat(a, 2, axis=0)[::2] for a in (plain.stamp, plain.sensor, value)))
    narrow = Readings(plain.stamp, plain.sensor.astype(np.int32), value.astype(np.float32))
    states = [
        Estimator(line(40), Options(method=method, seed=0)).step(10**8, readings).state.tolist()
        for readings in (plain, strided, narrow)
    ]
    assert states[0] == states[1] == states[2]


class WholeNumbers:
    """x' = x + v + w, v' = v + 2w, as a user might write it."""

    states, units, period, heading = ("x", "vx"), ("m", "m/s"), 1.0, None

    def step(self, state):
        transition = np.array([[1, 1], [0, 1]])
        return Transition(transition @ state, transition, np.array([[1], [2]]))

    def coast(self, state, cycles):
        return np.array([[1, cycles], [0, 1]]) @ state

    def motion(self, state):
        jacobians = np.array([[[0, 1, 0], [0, 0, 2]], [[0, 0, 2], [0, 0, 0]]])
        return Motion(jacobians[:, :, :2] @ state, jacobians)


def test_a_model_may_answer_in_integers():
    def compute():
        estimator = Estimator(Network(WholeNumbers(), [Sensor("s", ["x"], 1.0)]), Options(seed=0))
        for second in range(1, 9):
            readings = Readings.of(second * 10**9 - 5 * 10**8, [0], [3 * (second - 0.5)])
            step = estimator.step(second * 10**9, readings)
        np.testing.assert_allclose(step.state, [24, 3], atol=0.1)
        return step.state, step.covariance

    assert_twins(compute, rtol=1e-6)


def test_a_whole_run(rng):
    values = watch(rng, wander(rng, 250), 60)
    values[80:, 1] += 2
    values[80:, 2] = values[80, 2]
    values[80:, 3] += rng.normal(0, 4, 170)
    values[rng.random(values.shape) < 0.002] = np.nan
    ours, twin = both_ways(lambda: run(line(60), values))
    assert ours.named == twin.named == {"s1", "s2", "s3"}
    assert (ours.faulty == twin.faulty).all()
    np.testing.assert_allclose(ours.states, twin.states, atol=1e-8)


def test_a_robot_with_faults(rng):
    network, _, values = drive(rng, [WHEELS, GYRO, COMPASS, fixes(1)], 130)
    values[:10, 0] = 0.0
    values[50:, 2, 0] += 1.5
    values[90:, 3] = values[90, 3]
    values[rng.random(values.shape[:2]) < 0.1] = np.nan
    lead = np.array([0, 20_000_000, 50_000_000, 70_000_000])
    ours, twin = both_ways(lambda: run(network, values, lead=lead))
    assert ours.named == twin.named >= {"compass", "s0"}
    assert (ours.faulty == twin.faulty).all()
    np.testing.assert_allclose(ours.states, twin.states, atol=1e-6)


@pytest.mark.parametrize("states", [(6,), (3, 6)], ids=["one state", "a state each"])
def test_ranges(rng, states):
    model = PlanarModel(period=0.1, accel_std=1.0, yaw_accel_std=1.0)
    tags = Sensor("a", ["range"], 1.0, anchor=rng.normal(size=(2, 3)), count=2, offset=[1, 2, 3])
    network, state = Network(model, [Sensor("p", ["x", "y"], 1.0), tags]), rng.normal(size=states)
    shared = SharedErrors(0.3, 0.05, 1.0)
    both = both_ways(lambda: network.expect(state, slice(None), shared=shared))
    for ours, twin in zip(*both, strict=True):
        np.testing.assert_allclose(ours, twin)


@pytest.mark.parametrize("pools", [[[0, 4]], [[-1, 0]], [[0.0, 1.0]], [0, 1]])
def test_bad_indices_are_refused_not_followed(pools):
    with pytest.raises(ValueError, match=r"wrong type or shape|do not fit"):
        compiled.kernels.pool_statistics(np.zeros((4, 1, 3)), np.array(pools), np.empty(1))


@pytest.mark.parametrize("sensor", [-1, 3])
def test_unknown_sensors_are_refused(sensor):
    network, readings = line(3), Readings.of(0, [sensor], [0.0])
    noise = Noise.of(np.ones((1, 1, 1)), np.ones((1, 1), np.bool_))
    cycle, size = Cycle(network, 0, readings, readings.sensor, noise), len(network.model.states)
    attendance, faulty = Attendance(network, EpisodeLog(network)), np.full(1, 3, np.uint8)
    for call in (
        lambda: cycle.against(Belief(np.zeros(size), np.eye(size))),
        lambda: attendance.note(readings, slice(0, 1)),
        lambda: WindowBuilder(network.names, "adaptive", 0).add(0, readings, faulty, 1),
    ):
        with pytest.raises((ValueError, IndexError), match=r"do not fit|out of bounds"):
            call()
