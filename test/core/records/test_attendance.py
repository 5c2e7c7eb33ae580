"""Who is called silent when no timeout is configured."""

import numpy as np

from jgt_ros.core.models import constant_velocity
from jgt_ros.core.network import Network
from jgt_ros.core.readings import Readings
from jgt_ros.core.records.attendance import Attendance
from jgt_ros.core.records.episodes import EpisodeLog
from jgt_ros.core.sensors import Sensor
from support.rig import PERIOD, TICK, line

TIME = np.arange(6000)[:, None] * PERIOD


def beacons(count):
    model = constant_velocity(["x", "y"], period=PERIOD, accel_std=1.0)
    return Network(model, [Sensor("s", ["range"], 0.1, anchor=[0, 0, 0], count=count)])


def silences(network, heard):
    """Return (sensor, start, seconds until it was noticed). `heard` is (cycles, sensors)."""
    log = EpisodeLog(network)
    attendance = Attendance(network, log)
    for cycle, row in enumerate(heard):
        sensors = np.flatnonzero(row)
        stamps = np.full(len(sensors), cycle * TICK)
        attendance.note(Readings(stamps, sensors, np.zeros((len(sensors), 1))), sensors)
        attendance.check(cycle * TICK)
    found = sorted(log.drain(), key=lambda each: (each.start, each.sensor))
    return [(e.sensor, round(e.start / 1e9), round((e.detected - e.start) / 1e9)) for e in found]


def in_turns(count, seconds):
    """Each is in view for some seconds of every 100."""
    return (TIME + 100 / count * np.arange(count)) % 100 < seconds


def test_landmarks_of_which_few_are_in_view_are_never_silent():
    assert silences(beacons(10), in_turns(10, 25)) == []


def test_beacons_that_are_mostly_in_view_are_not_silent_once_that_shows():
    assert max(start for _, start, _ in silences(beacons(10), in_turns(10, 70))) <= 50


def test_a_steady_beacon_among_landmarks_is_missed_at_once():
    heard = in_turns(10, 25)
    heard[:, 0] = TIME[:, 0] < 400
    assert silences(beacons(10), heard) == [("s0", 400, 2)]


def test_a_landmark_in_view_of_a_parked_robot_is_not_taken_for_steady():
    heard = in_turns(10, 25)
    heard[:900] = heard[0]
    heard[900:3000, 0] = False
    assert silences(beacons(10), heard) == []


def test_a_landmark_that_never_returns_is_missed_in_the_end():
    heard = in_turns(10, 25)
    heard[1000:, 0] = False
    assert [each[:2] for each in silences(beacons(10), heard)] == [("s0", 25)]


def test_outages_of_all_anchors_hide_no_silence():
    heard = (TIME % 100 < 40) & np.ones(4, bool)
    heard[5200:, 3] = False
    found = silences(beacons(4), heard)
    assert len(found) == 4 * 6
    assert ("s3", 520, 2) in found


def test_half_of_the_anchors_may_be_dead_from_the_start():
    heard = np.tile([True, True, False, False], (300, 1))
    assert silences(beacons(4), heard) == [("s2", 0, 10), ("s3", 0, 10)]


def test_any_sensor_that_is_mostly_away_is_allowed_its_pauses_after_two():
    heard = np.column_stack([TIME >= 0, TIME % 50 < 10])
    assert [start for _, start, _ in silences(line(2), heard)] == [10, 60]


def test_a_steady_sensor_is_missed_in_every_dropout():
    heard = np.column_stack([TIME >= 0, TIME % 100 < 85])
    assert len(silences(line(2), heard)) == 6
