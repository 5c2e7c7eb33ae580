"""Many cycles in one call give what one cycle at a time gives, and the kernels what numpy gives."""

from dataclasses import asdict, replace
from itertools import pairwise

import numpy as np
import pytest

from jgt_ros import Estimator, Options, Readings, Sensor, Verdict
from jgt_ros.core import compiled
from jgt_ros.core.records import Cycles
from support.driving import COMPASS, GYRO, LOCALISER, WHEELS, drive, fixes
from support.flying import Trip, car, drone
from support.rig import SEED, TICK, line, wander, watch

needs_kernels = pytest.mark.skipif(compiled.kernels is None, reason="the kernels are not built")


def as_cycles(values, covariance=None):
    """NaN is no reading. Each sensor has a phase of its own."""
    cycles = []
    for number, row in enumerate(values.reshape(*values.shape[:2], -1), 1):
        heard = np.flatnonzero(~np.isnan(row[:, 0]))
        own = None if covariance is None else covariance[number - 1, heard]
        cycles.append(
            (number * TICK, Readings(number * TICK - 999 * heard, heard, row[heard], own))
        )
    return cycles


def troubled_robot(rng, length=700):
    """It has outliers, a jump, a frozen gyro, a slip, a silence, an outage and a change of mode."""
    network, _, values = drive(rng, [WHEELS, GYRO, fixes(1)], length)
    covariance = np.full((*values.shape, 3), np.nan)
    covariance[:, 2] = np.diag([0.09, 0.09, 1.0]) + 0.02 * (1 - np.eye(3))
    covariance[500:, 2] *= 3
    values[1::2, 2] = values[5::37] = values[440:470, 2] = values[640:660] = np.nan
    values[60::90, 2, 0] += 9.0
    values[150:220, 2, 1] += 15.0
    values[280:330, 1] = values[280, 1]
    values[380:400, 0, 0] += 1.5
    return network, as_cycles(values, covariance)


def rival_positions(rng, length=300):
    network, _, values = drive(rng, [WHEELS, COMPASS, LOCALISER, fixes(1)], length)
    values[100:, 3, 0] += 1.0
    values[:40, 2] = np.nan
    return network, as_cycles(values)


def understated_gyro(rng):
    network, _, values = drive(rng, [WHEELS, GYRO, Sensor("loud", ["vyaw"], 0.01)], 300)
    values[:, 2, 0] += rng.normal(0, 0.05, 300)
    return network, as_cycles(values)


def like_sensors(rng):
    values = watch(rng, wander(rng, 60), 5)
    values[30:, 2] += 8.0
    return line(5), as_cycles(values)


def of_trip(trip):
    return lambda _: (trip().estimator().network, trip().cycles())


def troubled_car():
    trip = Trip(car(1), ("imu", "gps", "wheels", "baro"), 50.0, period=0.05)
    trip.add("gps", 0, 25.0, 25.0, 32.0).add("wheels", 0, 3.0, 20.0, 20.1).silence("baro", 0, 12)
    for name in trip.names:
        trip.silence(name, 40.0, 40.3)
    return trip.silence("wheels", 42, 46)


def three_imus():
    return Trip(drone(2), ("imu", "imu2", "imu3", "gps", "mag"), 25.0).add("imu2", 3, 3.0, 15.0)


def without_a_world():
    return Trip(car(3), ("imu", "wheels"), 15.0, period=0.25)


def joined(cycles):
    ends, parts = zip(*cycles, strict=True)
    return Cycles.of(ends, Readings.join(parts))


def assert_same(one, other):
    np.testing.assert_equal(*([asdict(each) for each in side] for side in (one, other)))


@pytest.mark.parametrize(
    ("make", "arguments"),
    [
        (troubled_robot, {}),
        (troubled_robot, {"continuous": True}),
        (rival_positions, {}),
        (understated_gyro, {}),
        (like_sensors, {}),
        (of_trip(troubled_car), {}),
        (of_trip(troubled_car), {"method": "none"}),
        (of_trip(three_imus), {"continuous": True}),
        (of_trip(without_a_world), {}),
        (of_trip(without_a_world), {"method": "paper"}),
    ],
)
def test_cycles_run_together_give_exactly_what_they_give_one_by_one(rng, make, arguments):
    network, cycles = make(rng)
    options = Options(seed=SEED, method=arguments.get("method", "adaptive"))
    single, bulk = (
        Estimator(network, options, continuous="continuous" in arguments) for _ in range(2)
    )
    cuts = [0, *np.sort(rng.choice(range(1, len(cycles)), 6, replace=False)), len(cycles)]
    for number, (first, stop) in enumerate(pairwise(cuts)):
        for each in (single, bulk):
            if number == 3:
                each.restore(np.arange(len(network)))
            elif number == 5:
                each.reset()
        steps = [single.step(*cycle) for cycle in cycles[first:stop]]
        together = bulk.run(joined(cycles[first:stop]))
        for name in ("state", "covariance", "initialised", "resets", "position_bound", "tests"):
            np.testing.assert_array_equal(
                getattr(together, name), [getattr(step, name) for step in steps], name
            )
        np.testing.assert_array_equal(together.verdict, np.concatenate([s.verdict for s in steps]))
        residual, std = map(np.concatenate, zip(*[step.residuals() for step in steps], strict=True))
        np.testing.assert_equal([together.residual, together.std], [residual, std])
        np.testing.assert_allclose(together.consistency, [step.consistency() for step in steps])
        assert_same(together.moves, [step.reset for step in steps if step.reset])
        assert_same(together.windows, [step.window for step in steps if step.window])
        assert_same(together.learnt.values(), [steps[index].learnt for index in together.learnt])
        assert len(together.learnt) == len({id(step.learnt) for step in steps if step.learnt})
        assert_same([bulk.health()], [single.health()])


def test_batches_do_not_matter_when_a_review_is_put_off_for_a_thousand_cycles():
    trip = Trip(car(3), ("imu",), 9.0, period=0.005).silence("imu", 2.2, 2.8)
    single, bulk, cycles = trip.estimator(), trip.estimator(), trip.cycles()
    for first, stop in pairwise([0, *range(400, 1500, 150), len(cycles)]):
        for each in (single, bulk):
            each.restore(np.array([0]))  # which begins the second anew
        expected = [single.step(*cycle).covariance for cycle in cycles[first:stop]]
        np.testing.assert_array_equal(bulk.run(joined(cycles[first:stop])).covariance, expected)


@needs_kernels
@pytest.mark.parametrize("make", [troubled_robot, rival_positions])
def test_skimming_a_robot_changes_nothing(rng, make, monkeypatch):
    network, cycles = make(rng)
    skim_bank, skimmed = compiled.kernels.skim_bank, []

    def counted(*arguments):
        done, stage = skim_bank(*arguments)
        skimmed.append(done - arguments[-3])
        return done, stage

    runs = []
    for kernel in (counted, lambda *arguments: (arguments[-3], 0)):
        monkeypatch.setattr(compiled.kernels, "skim_bank", kernel)
        runs.append(Estimator(network, Options(seed=SEED)).run(joined(cycles)))
    fast, plain = runs
    assert sum(skimmed) > len(cycles) / 5
    np.testing.assert_array_equal(fast.state, plain.state)
    np.testing.assert_array_equal(fast.verdict, plain.verdict)
    np.testing.assert_allclose(fast.position_bound, plain.position_bound, rtol=1e-12)
    assert_same(fast.windows, plain.windows)


@needs_kernels
@pytest.mark.parametrize(
    "make",
    [lambda rng: rival_positions(rng, 60), of_trip(lambda: Trip(car(3), ("imu", "wheels"), 4.0))],
)
def test_numpy_runs_many_cycles_as_the_kernels_do(rng, make, monkeypatch):
    network, cycles = make(rng)
    fast = Estimator(network, Options(seed=SEED)).run(joined(cycles))
    monkeypatch.setattr(compiled, "kernels", None)
    plain = Estimator(network, Options(seed=SEED)).run(joined(cycles))
    np.testing.assert_allclose(plain.state, fast.state, atol=1e-6)
    np.testing.assert_allclose(plain.position_bound, fast.position_bound, rtol=1e-5)
    np.testing.assert_array_equal(plain.verdict, fast.verdict)


def in_a_packed_record(array):
    records = np.zeros(len(array), [("flag", np.uint8), ("own", array.dtype, array.shape[1:])])
    records["own"] = array
    return records["own"]


def in_32_bits(array):
    return array.astype(f"{array.dtype.kind}4")


@pytest.mark.parametrize("stored", [in_a_packed_record, in_32_bits])
@pytest.mark.parametrize("field", ["stamp", "sensor", "value", "covariance"])
@pytest.mark.parametrize("make", [like_sensors, lambda rng: rival_positions(rng, 5)])
def test_readings_may_be_stored_in_any_way(rng, make, field, stored):
    network, cycles = make(rng)
    cycles, plain, single, bulk = cycles[:5], *(Estimator(network, Options(seed=1)) for _ in "abc")

    def stated(readings):
        return replace(readings, covariance=np.tile(np.eye(network.width), (len(readings), 1, 1)))

    def odd(readings):
        return replace(readings, **{field: stored(getattr(readings, field))})

    expected = [plain.step(end, stated(each)).state for end, each in cycles]
    states = [single.step(end, odd(stated(each))).state for end, each in cycles]
    together = joined(cycles)
    steps = bulk.run(Cycles.of(together.ends, odd(stated(together.readings))))
    np.testing.assert_allclose([states, steps.state], [expected, expected], atol=1e-4)


def test_an_excluded_sensor_stays_out_of_cycles_that_are_run_together(rng):
    network, cycles = rival_positions(rng, 30)
    estimator = Estimator(network)
    estimator.exclude(np.array([1]))
    steps = estimator.run(joined(cycles))
    assert ((steps.verdict == Verdict.EXCLUDED) == (steps.cycles.readings.sensor == 1)).all()


def test_a_reading_after_the_last_cycle_is_refused():
    with pytest.raises(ValueError, match="after the end of the last cycle"):
        Cycles.of([TICK], Readings.of(TICK + 1, [0], [1.0]))


def test_cycles_with_a_gap_between_them_are_refused(rng):
    network, cycles = rival_positions(rng, 5)
    with pytest.raises(ValueError, match="one period after"):
        Estimator(network).run(joined(cycles[::2]))
