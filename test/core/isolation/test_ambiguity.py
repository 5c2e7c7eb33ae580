"""The only speed against the only position: jolts, turns, and what neither can tell."""

import numpy as np
import pytest

from jgt_ros import Estimator, Options, Readings
from jgt_ros.core.findings import Kind
from jgt_ros.core.sensors import Sensor
from support.driving import GYRO, WHEELS, drive, position_error
from support.rig import SEED, TICK, run

GPS = Sensor("gps", ["x", "y"], 0.3, offset=[0.0, 0.0, 0.5])
ROBOT = [WHEELS, GYRO, GPS]


def said(result):
    return {(each.sensor, each.kind) for each in result.faults}


def straight(seconds):
    return 1.0, 0.0 * seconds


def test_fixes_that_drift_along_a_straight_path_are_only_a_conflict(rng):
    network, truth, values = drive(rng, ROBOT, 700, yaw=0.0, motion=straight)
    values[200:, 2, 0] += 0.06 * np.arange(500)
    result = run(network, values)
    assert ("wheels", Kind.CONFLICT) in said(result)
    assert {kind for sensor, kind in said(result) if sensor != "gps"} == {Kind.CONFLICT}
    assert position_error(result, truth)[50:200].max() < 1.0


def test_a_copy_of_the_estimator_comes_to_the_same_conflict(rng):
    """A node goes on with a copy whenever a reading is late."""
    network, _, values = drive(rng, ROBOT, 350, motion=straight)
    values[:, 0, 0] *= 1 + np.clip((np.arange(350) - 150) / 50, 0, 1)
    original = Estimator(network, Options(seed=SEED))
    twin = original.copy()
    for number, row in enumerate(values, 1):
        cycle = number * TICK, Readings.of(number * TICK, range(3), row)
        assert np.array_equal(twin.step(*cycle).state, original.step(*cycle).state)
    assert twin.episodes() == original.episodes()
    assert ("wheels", Kind.CONFLICT) in {(each.sensor, each.kind) for each in twin.episodes()}


def test_a_wrong_speed_is_named_once_the_robot_has_turned(rng):
    def motion(seconds):
        return 1.0, 0.4 * np.clip(seconds - 50, 0, 1)

    network, _, values = drive(rng, ROBOT, 700, motion=motion)
    values[:, 0, 0] *= 1 + np.clip((np.arange(700) - 150) / 50, 0, 1)
    assert {kind for _, kind in said(run(network, values[:500]))} == {Kind.CONFLICT}
    assert ("wheels", Kind.OFFSET) in said(run(network, values))


def test_a_short_spin_is_named_by_its_jolts_on_a_straight_path(rng):
    network, truth, values = drive(rng, ROBOT, 500, motion=straight)
    values[250:300, 0, 0] *= 2
    result = run(network, values)
    (episode,) = [each for each in result.faults if each.kind is not Kind.CONFLICT]
    assert episode.sensor == "wheels"
    assert (episode.start / TICK, episode.end / TICK) == pytest.approx((250, 300), abs=10)
    assert position_error(result, truth)[305:].max() < 0.8


@pytest.mark.parametrize("speed", [0.0, 2.5], ids=["emergency stops", "sprints"])
def test_jolts_that_the_fixes_bear_out_blame_nobody(rng, speed):
    def motion(seconds):
        return (speed if seconds > 20 and seconds % 8 > 5 else 1.0), 0.1

    network, truth, values = drive(rng, ROBOT, 700, motion=motion)
    result = run(network, values)
    assert not result.faults
    assert position_error(result, truth)[100:].max() < 1.0
