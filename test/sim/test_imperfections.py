import numpy as np
import pytest

from jgt_ros.core.errors import SetupError
from jgt_ros.core.readings import Readings
from jgt_ros.sim.clairvoyant import Clairvoyant
from jgt_ros.sim.scenario import Scenario
from support.scenarios import simulated

SECOND = 10**9
PLANE = {"type": "constant_velocity", "axes": ["x", "y"], "accel_std": 0.1}
ANCHORS = np.array([[0, 0, 0], [30, 0, 0], [30, 20, 0], [0, 20, 0]])


def at_rest(habit, count=2000, duration=3.0, **settings):
    """The target stays at 0, so that a reading is its own error. The variance is 4."""
    sensors = {"s": {"count": count, "measures": ["x"], "std": 2.0}}
    rest = {"state": [0, 0], "motion_noise": 0, "duration": duration}
    return simulated(sensors, simulation={**rest, "sensors": {"s": habit}, **settings})


def errors(config, **options):
    return Readings.join([tick.readings for tick in Scenario(config, **options)]).in_order()


def covariance_at(readings, seconds):
    """The mean product of a sensor's errors that are this far apart."""
    key = readings.sensor * 1000 * SECOND + readings.stamp
    _, later, earlier = np.intersect1d(key, key + round(seconds * SECOND), return_indices=True)
    assert len(later) > 2000
    return np.mean(readings.value[later, 0] * readings.value[earlier, 0])


@pytest.mark.parametrize(
    "timing", [{}, {"rate": 2.0}, {"rate": 100.0}, {"loss": 0.6}, {"rate": 50.0, "loss": 0.5}]
)
def test_the_variance_and_correlation_time_hold_at_any_rate_and_loss(timing):
    habit = {"wander_share": 0.6, "wander_time": 0.7, "offset_share": 0.15, **timing}
    readings = errors(at_rest(habit))
    assert covariance_at(readings, 0) == pytest.approx(4, rel=0.05)
    for lag in (0.5, 1.0, 2.0):
        expected = 4 * (0.6 * np.exp(-lag / 0.7) + 0.15)
        assert covariance_at(readings, lag) == pytest.approx(expected, abs=0.2)


def test_wander_steps_from_reading_to_reading_within_a_cycle():
    readings = errors(at_rest({"wander_share": 1.0, "wander_time": 2.0, "rate": 250.0}, 200, 1.0))
    steps = np.diff(readings.value[:, 0].reshape(200, 250))
    expected = 2 * 4 * -np.expm1(-0.004 / 2.0)
    assert steps.var() == pytest.approx(expected, rel=0.03)
    assert steps.var(axis=0).max() < 1.5 * expected  # no leap where a cycle ends


def test_wander_has_its_full_size_from_the_start_and_goes_on_through_skipped_cycles():
    scenario = Scenario(at_rest({"wander_share": 1.0, "wander_time": 1.0}, 20_000))
    first = scenario.step().readings.value[:, 0]
    for _ in range(9):
        scenario.skip()
    later = scenario.step().readings.value[:, 0]
    assert first.var() == pytest.approx(4, rel=0.05)
    assert np.corrcoef(first, later)[0, 1] == pytest.approx(np.exp(-1), abs=0.03)


def test_a_cycle_may_have_no_reading():
    ticks = list(Scenario(at_rest({"wander_share": 0.5, "rate": 1.0}, count=1)))
    assert sorted(len(tick.readings) for tick in ticks) == [0] * 27 + [1] * 3


def test_offsets_are_constant_and_the_same_in_any_shard():
    whole = errors(at_rest({"offset_share": 1.0}, duration=0.3)).value
    assert np.ptp(whole.reshape(-1, 3), axis=1).max() == 0
    assert whole.var() == pytest.approx(4, rel=0.1)
    shards = [at_rest({"offset_share": 1.0}, duration=0.3, shards=3, shard=i) for i in range(3)]
    assert (np.concatenate([errors(each).value for each in shards]) == whole).all()


def test_shards_wander_independently_and_whenever_they_start():
    one, other = (at_rest({"wander_share": 1.0}, duration=0.1, shards=2, shard=i) for i in (0, 1))
    assert abs(np.corrcoef(errors(one).value.T, errors(other).value.T)[0, 1]) < 0.1
    assert (errors(one, start=10**18).value == errors(one).value).all()


def test_slow_errors_keep_a_sensors_r_and_leave_other_sensors_alone():
    sensors = {
        "pair": {"count": 20_000, "measures": ["x", "vx"], "R": [4, 1.5, 1.5, 1]},
        "white": {"count": 20_000, "measures": ["x"], "std": 1.0},
    }
    slow = {"sensors": {"pair": {"wander_share": 0.7, "offset_share": 0.3}}}
    with_slow, without = (Scenario(simulated(sensors, simulation=s)).step() for s in (slow, {}))
    pair, white = np.split(with_slow.readings.value, 2)
    assert np.cov(pair.T).ravel() == pytest.approx([4, 1.5, 1.5, 1], rel=0.05)
    assert (white == without.readings.value[20_000:]).all()
    assert not with_slow.corrupted.any()


def among_anchors(**settings):
    sensors = {
        "A": {"count": 4, "measures": ["range"], "anchor": ANCHORS.ravel().tolist(), "std": 1e-4},
        "gps": {"measures": ["x", "y"], "std": 1e-4},
    }
    shared = {"state": [5, 8, 1, 0], "range_offset": 0.4, "range_scale": 1.05}
    initial = {"state": [5, 8, 1, 0], "variance": [1, 1, 1, 1]}
    return Scenario(simulated(sensors, PLANE, {**shared, **settings}, initial=initial))


@pytest.mark.parametrize("faults", [{}, {"optimist": {"kind": "mistuned", "size": 3.0}}])
def test_ranges_and_nothing_else_share_an_offset_and_a_scale(faults):
    tick = among_anchors(faults=faults).step()
    distance = np.linalg.norm(ANCHORS[:, :2] - tick.state[:2], axis=1)
    assert tick.readings.value[:4, 0] == pytest.approx(1.05 * distance + 0.4, abs=2e-3)
    assert tick.readings.value[4] == pytest.approx(tick.state[:2], abs=2e-3)
    assert not tick.corrupted.any()


def test_the_clairvoyant_filter_knows_what_the_ranges_share():
    scenario = among_anchors(faults={"off": {"kind": "silent", "sensors": ["A1", "gps"]}})
    clairvoyant, tick = Clairvoyant(scenario), scenario.step()
    assert clairvoyant.step(tick)[:2] == pytest.approx(tick.state[:2], abs=1e-3)


def test_settings_that_cannot_hold_are_refused():
    with pytest.raises(SetupError, match=r"simulation\.sensors\.s: .* 1 at most, not 1\.2"):
        Scenario(at_rest({"wander_share": 0.7, "offset_share": 0.5}))
    with pytest.raises(SetupError, match=r"need a sensor with measures: \[range\]"):
        Scenario(at_rest({}, range_scale=1.1))


def test_a_miscalibrated_sensor_is_no_fault_and_does_not_mislead_the_clairvoyant():
    sensors = {"gps": {"measures": ["x", "y"], "std": 1e-3}}
    habits = {"gps": {"scale": [1.1, 1.0], "bias": 0.5}}
    settings = {"state": [10, 20, 0, 0], "motion_noise": 0, "sensors": habits}
    scenario = Scenario(simulated(sensors, PLANE, settings))
    clairvoyant, tick = Clairvoyant(scenario), scenario.step()
    assert tick.readings.value[0] == pytest.approx([11.5, 20.5], abs=0.01)
    assert not tick.corrupted.any()
    assert clairvoyant.step(tick)[:2] == pytest.approx([10, 20], abs=0.01)
    habits["gps"]["bias"] = [1, 2, 3]
    with pytest.raises(SetupError, match=r"simulation\.sensors\.gps: bias has 3 numbers"):
        Scenario(simulated(sensors, PLANE, settings))
