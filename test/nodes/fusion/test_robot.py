"""A robot's own drivers, end to end: one position source jumps, and then another goes silent."""

import math
from types import SimpleNamespace

import pytest
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import Imu

from jgt_ros.nodes.common.odometry import yaw_of
from support.ros import ERROR, OK, SECOND, System, stamp_of, status_in, values_of
from support.ros_robot import SPEED, TURN_RATE, TYPES, Robot, true_pose
from support.ros_windows import listen_to_every_report

CONFIG = """
period: 0.1
seed: 1
guard: true
model: {type: planar}
sensors:
  wheels: {topic: odom, measures: [vx, vy, vyaw]}
  imu: {topic: imu/data, measures: [yaw, vyaw]}
  mocap: {measures: [x, y]}
  uwb: {measures: [x, y], std: 0.1}
  lidar: {measures: [x, y], timeout: 0.5}
"""
PERIOD, START = SECOND // 10, 100 * SECOND
JUMP, SILENCE, END = (START + seconds * SECOND for seconds in (4, 7, 10))


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    with System(tmp_path_factory.mktemp("robot")) as system:
        system.start_fusion(CONFIG)
        system.start("decoder")
        robot = Robot(system.node, START)
        reports = listen_to_every_report(system)
        trusted = {t: system.listen(kind, f"{t}/trusted", raw=True) for t, kind in TYPES.items()}
        system.wait_for_listeners(*robot.publishers.values())
        system.wait(lambda: all(each.get_publisher_count() for each in system.node.subscriptions))
        system.begin(START)
        for end in range(START + PERIOD, END + 1, PERIOD):
            robot.uwb_error, robot.lidar_works = 3.0 * (end > JUMP), end <= SILENCE
            robot.drive_until(end)
            system.run_to(end)
        system.wait(lambda: reports and stamp_of(reports[-1]) > END - SECOND)
        system.wait(lambda: stamp_of(system.diagnostics[-1]) >= END - SECOND)
        system.wait(
            lambda: stamp_of(deserialize_message(trusted["imu/data"][-1], Imu)) > END - PERIOD
        )
        yield SimpleNamespace(system=system, robot=robot, reports=reports, trusted=trusted)


def troubles(run, sensor):
    statuses = ((stamp_of(each), status_in(each, f" {sensor}")) for each in run.system.diagnostics)
    return [(when, s) for when, s in statuses if when > START + SECOND and s.level != OK]


def test_the_jump_is_named_within_a_second_and_then_diagnosed(run):
    (first, _), *_, (_, last) = troubles(run, "uwb")
    assert JUMP < first <= JUMP + SECOND
    assert last.level == ERROR
    assert last.message.startswith("quarantined: offset +")
    assert float(values_of(last)["test ratio"]) > 1
    assert "uwb: offset +" in run.system.log


def test_the_silence_is_named_within_a_second_of_its_timeout(run):
    (first, status), *_ = troubles(run, "lidar")
    assert SILENCE + SECOND // 2 - PERIOD < first <= SILENCE + SECOND // 2 + SECOND
    assert (status.level, status.message) == (ERROR, "silent since 107.0 s")


@pytest.mark.parametrize(("sensor", "rate"), [("wheels", 20), ("imu", 50), ("mocap", 10)])
def test_a_healthy_sensor_is_never_blamed_and_shows_its_rate(run, sensor, rate):
    assert not troubles(run, sensor)
    shown = values_of(run.system.status(f" {sensor}"))["rate (Hz)"]
    assert float(shown) == pytest.approx(rate, rel=0.2)


def test_the_estimate_holds_and_comes_every_cycle(run):
    path = [each for each in run.system.odometry if stamp_of(each) > START + SECOND]
    assert [stamp_of(each) for each in path] == list(range(START + 11 * PERIOD, END + 1, PERIOD))
    for odometry in path:
        x, y, yaw = true_pose((stamp_of(odometry) - START) / SECOND)
        pose, twist = odometry.pose.pose, odometry.twist.twist
        assert math.hypot(pose.position.x - x, pose.position.y - y) < 0.1
        assert abs(math.remainder(yaw_of(pose.orientation) - yaw, math.tau)) < 0.05
        assert (twist.linear.x, twist.angular.z) == pytest.approx((SPEED, TURN_RATE), abs=0.2)
    assert (path[-1].header.frame_id, path[-1].child_frame_id) == ("map", "base_link")
    assert 0 < path[-1].pose.covariance[0] < 0.05**2


@pytest.mark.parametrize("topic", TYPES)
def test_trusted_topics_carry_the_good_messages_unchanged_and_no_bad_one(run, topic):
    sent = run.robot.sent[topic]
    passed = {stamp_of(deserialize_message(d, TYPES[topic])): d for d in run.trusted[topic]}
    assert len(passed) == len(run.trusted[topic])
    # DDS pads a message to a multiple of four bytes.
    assert all(data[: len(sent[when])] == sent[when] for when, data in passed.items())
    good = {when for when in sent if topic != "uwb" or when < JUMP}
    assert set(passed) <= good
    assert len(passed) > 0.9 * len(good)


def test_the_fault_reports_agree(run):
    assert run.reports[-1].faulty_sensors == ["uwb"]
    assert "lidar: silent since 107.0 s" in run.reports[-1].findings


def test_the_log_gives_the_seed_and_the_limits(run):
    assert "set seed: 1" in run.system.log
    assert "x: 3 sensors; can detect 2 faulty and name 1" in run.system.log
