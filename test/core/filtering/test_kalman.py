"""The filter and the pooled statistic, against textbook forms."""

from fractions import Fraction

import numpy as np
import pytest
from filterpy.kalman import KalmanFilter
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag

from jgt_ros import Estimator, LinearModel, Network, Options, Readings, Sensor
from jgt_ros.core.filtering.belief import Belief, Cycle
from jgt_ros.core.models import constant_acceleration, constant_velocity
from support.rig import PERIOD, TICK, line

seeds = st.integers(0, 2**32)


def random_covariance(rng, size, rank=None):
    root = rng.normal(size=(size, rank or size + 2))
    return root @ root.T


def random_system(rng):
    """Return F, Γ, Q, and a network of sensors with mixed dimensions."""
    size, noises = rng.integers(1, 6, 2)
    transition = rng.normal(size=(size, size)) / size**0.5
    gain, noise = rng.normal(size=(size, noises)), random_covariance(rng, noises)
    states = [f"q{i}" for i in range(size)]
    model = LinearModel(states, period=PERIOD, transition=transition, gain=gain, noise=noise)
    sensors = [
        Sensor(f"s{i}", matrix=rng.normal(size=(n, size)), covariance=random_covariance(rng, n))
        for i, n in enumerate(rng.integers(1, 4, 5))
    ]
    return transition, gain @ noise @ gain.T, Network(model, sensors)


def random_readings(rng, network, count, stamp=TICK):
    sensor = np.sort(rng.integers(len(network), size=count))
    value = rng.normal(0, 3, (count, network.width)) * network.present[sensor]
    return Readings.of(stamp, sensor, value)


def stacked(network, readings):
    """Return z, H and R of several readings as one."""
    layouts = [network.layout(sensor) for sensor in readings.sensor]
    return (
        readings.value[network.present[readings.sensor]],
        np.vstack([layout.matrix for layout in layouts]),
        block_diag(*(layout.covariance for layout in layouts)),
    )


@given(seeds, st.booleans(), st.sampled_from([1e-4, 1.0, 1e7]))
def test_the_pooled_statistic_equals_that_of_an_explicit_s(seed, singular, scale):
    rng = np.random.default_rng(seed)
    network = random_system(rng)[2]
    size = len(network.model.states)
    covariance = random_covariance(rng, size, max(size - 1, 1) if singular else None) * scale
    prediction = Belief(rng.normal(size=size), covariance)
    readings = random_readings(rng, network, 9)
    pools = np.array([rng.permutation(10)[:4] for _ in range(6)])  # 9 stands for no reading
    found = Cycle.of(network, TICK, readings).against(prediction).pool_statistics(pools)
    for pool, statistic in zip(pools, found, strict=True):
        value, matrix, noise = stacked(network, readings[pool[pool < 9]])
        innovation = value - matrix @ prediction.state
        explicit = innovation @ np.linalg.solve(matrix @ covariance @ matrix.T + noise, innovation)
        assert statistic == pytest.approx(explicit, rel=1e-5, abs=1e-6)


def test_a_huge_covariance_far_from_the_origin_does_not_cancel():
    values = [1e7 + 0.01, 1e7 - 0.02, 1e7 + 0.005]
    cycle = Cycle.of(line(3, std=0.01), TICK, Readings.of(TICK, [0, 1, 2], values))
    innovations = cycle.against(Belief(np.zeros(2), np.diag([1e14, 1.0])))
    whitened, prior = [Fraction(value) * 100 for value in values], Fraction(10) ** 18
    exact = sum(y * y for y in whitened) - sum(whitened) ** 2 / (1 / prior + 3)
    assert innovations.pool_statistics(np.array([[0, 1, 2]])) == pytest.approx(float(exact), 1e-5)


@given(seeds)
def test_a_single_test_holds_a_reading_against_the_fit_of_the_others(seed):
    rng = np.random.default_rng(seed)
    network = random_system(rng)[2]
    size = len(network.model.states)
    readings, prediction = random_readings(rng, network, 5), Belief(np.zeros(size), np.eye(size))
    innovations, used = Cycle.of(network, TICK, readings).against(prediction), rng.random(5) < 0.7
    for i, statistic in enumerate(innovations.compare(innovations.fit(used)).statistic):
        fit = innovations.fit(used & (np.arange(5) != i))
        others = prediction.updated(network.model, innovations, fit)
        value, matrix, noise = stacked(network, readings[i : i + 1])
        residual, spread = value - matrix @ others.state, matrix @ others.covariance @ matrix.T
        assert statistic == pytest.approx(
            residual @ np.linalg.solve(spread + noise, residual), 0.02
        )


@given(seeds)
def test_the_filter_equals_filterpys(seed):
    rng = np.random.default_rng(seed)
    transition, noise, network = random_system(rng)
    size = len(transition)
    state, covariance = rng.normal(size=size), random_covariance(rng, size)
    ours = Estimator(network, Options(method="none"), initial=(state, covariance))
    for cycle, count in enumerate([3, 0, 1, 8, 0, 0, 2], 1):
        readings = random_readings(rng, network, count, cycle * TICK)
        value, matrix, r = stacked(network, readings) if count else (None, None, None)
        theirs = KalmanFilter(size, len(value) if count else 1)
        theirs.x, theirs.P, theirs.F, theirs.Q = state, covariance, transition, noise
        theirs.predict()
        if count:
            theirs.update(value, r, matrix)
        state, covariance, step = theirs.x, theirs.P, ours.step(cycle * TICK, readings)
        np.testing.assert_allclose(step.state, state, rtol=1e-6, atol=1e-7)
        np.testing.assert_allclose(step.covariance, covariance, rtol=1e-6, atol=1e-7)


def test_a_readings_own_covariance_replaces_the_configured_one():
    model = constant_velocity(["x", "y"], period=PERIOD, accel_std=0.0)
    estimator = Estimator(
        Network(model, [Sensor("s", ["x", "y"], 1.0, count=2)]),
        Options(method="none"),
        initial=(np.zeros(4), [1, 1, 0, 0]),
    )
    covariances = [[[0.5, 0], [0, np.inf]], np.full((2, 2), np.nan)]
    step = estimator.step(TICK, Readings.of(TICK, [0, 1], [[4, 999], [4, 4]], covariances))
    np.testing.assert_allclose(step.state[:2], [3, 2])
    np.testing.assert_allclose(step.covariance.diagonal()[:2], [1 / 4, 1 / 2])


@pytest.mark.parametrize("turn", [0.0, 0.7])
def test_a_reading_is_held_against_the_state_at_its_own_stamp(turn):
    rotation = [[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]]
    model = constant_acceleration(["x"], period=PERIOD, jerk_std=1.0)
    state, expected = np.array([5.0, 20.0, 100.0]), 5 - 20 * 0.04 + 100 * 0.04**2 / 2
    if turn:
        model = LinearModel(["x", "y"], period=PERIOD, transition=rotation, noise=[1, 1])
        state, expected = np.array([0.0, 1.0]), np.sin(-0.4 * turn)
    readings = Readings.of(TICK - 40_000_000, 0, expected)
    cycle = Cycle.of(Network(model, [Sensor("s", ["x"], 1.0)]), TICK, readings)
    assert cycle.linearise(state)[0] == pytest.approx(0, abs=1e-9)


def test_precise_readings_within_a_cycle_may_follow_its_acceleration():
    model = constant_velocity(["x"], period=PERIOD, accel_std=5.0)
    estimator = Estimator(Network(model, [Sensor("s", ["vx"], 1e-3)]), initial=([0, 0], [0, 0]))
    stamps = np.arange(1, 21) * TICK // 20
    step = estimator.step(TICK, Readings.of(stamps, np.zeros(20), 4.0 * stamps / 1e9))
    assert not step.verdict.any()
    np.testing.assert_allclose(step.state, [0.02, 0.4], atol=1e-5)


@pytest.mark.parametrize("cycles", [2, 7, 1000])
def test_a_long_prediction_equals_many_short_ones(cycles):
    model = constant_acceleration(["x", "y"], period=PERIOD, jerk_std=0.3)
    start = slow = Belief(np.arange(6.0), np.eye(6))
    for _ in range(cycles):
        slow = slow.predicted(model)
    fast = start.predicted(model, cycles)
    np.testing.assert_allclose(fast.state, slow.state)
    np.testing.assert_allclose(fast.covariance, slow.covariance)


def test_the_covariance_stays_symmetric_and_positive_when_ill_conditioned(rng):
    """The benchmark's soak holds the same over a million cycles."""
    model = constant_acceleration(["x", "y"], period=PERIOD, jerk_std=1e-4)
    sensor = Sensor("s", matrix=[1, 1, 0, 0, 0, 0], std=1e-5)
    options, initial = Options(method="none"), (np.zeros(6), np.full(6, 1e6))
    estimator = Estimator(Network(model, [sensor]), options, initial=initial)
    for cycle in range(1, 3000):
        readings = Readings.of(cycle * TICK, 0, rng.normal(0, 1e-5)) if cycle % 7 else None
        covariance = estimator.step(cycle * TICK, readings).covariance
        assert (covariance == covariance.T).all()
        assert np.linalg.eigvalsh(covariance)[0] > -1e-14 * covariance.max()
