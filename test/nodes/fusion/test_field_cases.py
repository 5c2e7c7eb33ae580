"""Situations of a running robot that have broken fusion nodes for their users."""

import importlib
import itertools
import math
import subprocess
import sys

import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu
from std_srvs.srv import Trigger

from jgt_ros.msg import Estimate, Window
from jgt_ros.nodes.common.odometry import quaternion_of, yaw_of
from support.ros import ERROR, PATIENCE, SECOND, WARN, System, stamp, stamp_of
from support.ros_links import LATCHED, link
from support.ros_points import CONFIG, PERIOD, START, Points

ROBOT = """
model: {type: planar}
sensors:
  wheels: {topic: odom, type: nav_msgs/msg/Odometry, measures: [vx, vy, vyaw]}
"""


@pytest.fixture
def system(tmp_path, tf_environment):
    with System(tmp_path, tf_environment) as running:
        running.tf_type = importlib.import_module("tf2_msgs.msg").TFMessage
        running.tf = running.listen(running.tf_type, "tf")
        yield running


def links_from(system, parent):
    return [e for each in system.tf for e in each.transforms if e.header.frame_id == parent]


def wheels_at(when, speed):
    """As a differential drive's driver has it: `vy` is marked unused."""
    message = Odometry(child_frame_id="base_link")
    message.header.stamp, message.header.frame_id = stamp(when), "odom"
    message.twist.twist.linear.x = speed and speed + 0.01 * math.sin(when // PERIOD)
    message.twist.covariance[::7] = 1e-3, 1e6, 1e6, 1e6, 1e6, 1e-3
    return message


def test_unused_components_do_not_hold_back_tf_and_what_does_is_named(system):
    more = """
  imu: {type: sensor_msgs/msg/Imu, measures: [yaw], std: 0.1}
  gyro: {type: sensor_msgs/msg/Imu, measures: [vyaw], std: 0.1}
  amcl: {type: geometry_msgs/msg/PoseWithCovarianceStamped, measures: [x, y], std: 0.1}
"""
    system.start_fusion(ROBOT + more.lstrip("\n"), publish_tf="world_to_body")
    wheels, imu = system.publisher(Odometry, "odom"), system.publisher(Imu, "imu")
    amcl = system.publisher(PoseWithCovarianceStamped, "amcl")
    system.wait_for_listeners(wheels, imu, amcl)
    system.begin(START)

    def drive():
        no_heading = Imu()
        no_heading.header.stamp, no_heading.orientation.w = stamp(system.now + PERIOD), 0.0
        imu.publish(no_heading)
        wheels.publish(wheels_at(system.now + PERIOD, 0.0))
        system.run_to(system.now + PERIOD)

    why = "waiting for readings that fix the state (x, y): no usable reading has come from amcl"
    system.wait(lambda: f"no estimate and no /tf yet: {why}" in system.log, nudge=drive)
    system.wait(lambda: why in system.status(": Summary").message, nudge=drive)
    assert not system.tf

    pose = PoseWithCovarianceStamped()
    pose.header.stamp, pose.pose.pose.position.x = stamp(system.now + PERIOD), 3.0
    amcl.publish(pose)
    first = system.wait(lambda: links_from(system, "map"), nudge=drive)[0]
    assert first.transform.translation.x == pytest.approx(3, abs=0.1)


def test_odom_to_base_link_goes_on_through_an_operators_reset(system):
    system.start_fusion(ROBOT, publish_tf="world_to_body", **{"frames.world": "odom"})
    wheels, estimates = system.publisher(Odometry, "odom"), system.listen(Estimate, "jgt/estimate")
    system.wait_for_listeners(wheels)
    system.begin(START)
    for cycle in range(80):
        if cycle == 40:
            assert system.call(Trigger, "jgt/reset").success
        wheels.publish(wheels_at(system.now + PERIOD, 1.0))
        system.run_to(system.now + PERIOD)
    system.wait(lambda: system.tf and stamp_of(system.tf[-1].transforms[0]) == system.now)
    system.wait(lambda: estimates and estimates[-1].reset_cause == "operator")
    for old, new in itertools.pairwise(links_from(system, "odom")):
        driven = (stamp_of(new) - stamp_of(old)) / SECOND
        moved = new.transform.translation.x - old.transform.translation.x
        assert moved == pytest.approx(driven, abs=0.06)
    assert new.transform.translation.x == pytest.approx(8, abs=0.3)


def test_a_parked_robot_is_placed_by_the_one_pose_that_amcl_has_latched(system):
    pose = PoseWithCovarianceStamped()
    pose.header.stamp, pose.header.frame_id = stamp(START - 60 * SECOND), "map"
    pose.pose.pose.position.x, pose.pose.pose.orientation = 4.0, quaternion_of(0.5)
    pose.pose.covariance[::7] = 0.01
    system.publisher(PoseWithCovarianceStamped, "amcl_pose", LATCHED).publish(pose)
    config = ROBOT + "  amcl: {topic: amcl_pose, measures: [x, y, yaw]}"
    system.start_fusion(config, publish_tf="map_to_odom")
    wheels, moving = system.publisher(Odometry, "odom"), system.publisher(system.tf_type, "tf")
    system.wait_for_listeners(wheels, moving)
    system.begin(START)

    def run(speed=0.0):
        when = system.now + PERIOD
        moving.publish(system.tf_type(transforms=[link("odom", "base_link", when)]))
        wheels.publish(wheels_at(when, speed))
        system.run_to(when)

    system.wait(lambda: links_from(system, "map"), nudge=run)
    placed = system.now
    while system.now < placed + 15 * SECOND:
        run()
    system.wait(lambda: stamp_of(system.diagnostics[-1]) > placed + 15 * SECOND, nudge=run)
    later = [each for each in system.diagnostics if stamp_of(each) > placed]
    assert not [each.message for e in later for each in e.status if each.level == ERROR]
    last = links_from(system, "map")[-1]
    assert (last.child_frame_id, stamp_of(last) > placed + 14 * SECOND) == ("odom", True)
    place = last.transform.translation.x, yaw_of(last.transform.rotation)
    assert place == pytest.approx((4, 0.5), abs=0.05)

    for _ in range(120):  # on the move, it is missed
        run(0.5)
    system.wait_for_status(" amcl", ERROR, "silent", nudge=lambda: run(0.5))


def test_nobody_is_silent_for_the_time_that_the_node_was_inactive(system):
    def change(label):
        transition = Transition(label=label)
        assert system.call(ChangeState, "jgt_fusion/change_state", transition=transition).success

    system.start_fusion(CONFIG)
    points, windows = Points(system).connect(), system.listen(Window, "jgt/window")
    system.begin(START)
    points.run(30)
    change("deactivate")
    system.wait(lambda: not any(each.get_subscription_count() for each in points.publishers))
    later = system.now + 8 * SECOND
    system.wait(
        lambda: stamp_of(system.diagnostics[-1]) == later, nudge=lambda: system.set_clock(later)
    )
    change("activate")
    points.connect().run(20)
    system.wait(lambda: windows and stamp_of(windows[-1]) > later + SECOND)
    assert not any(each.episodes.id for each in windows)
    assert "silent" not in system.log

    system.run_to(system.now + 5 * SECOND)
    system.wait_for_status(" p0", ERROR, "silent")


def test_two_nodes_are_both_watched_and_one_in_a_namespace_can_hear_rviz(system):
    system.start_fusion(
        CONFIG,
        remaps={"/initialpose": f"{system.namespace}/rviz"},
        initialpose_topic="/initialpose",
    )
    second = {"config": system.write(CONFIG, "second.yaml"), "autostart": False}
    system.start("fusion", second, remaps={"__node": "second"})
    rviz = system.publisher(PoseWithCovarianceStamped, "rviz")
    system.wait_for_listeners(rviz)
    system.begin(START)
    pose = PoseWithCovarianceStamped()
    pose.header.frame_id, pose.pose.pose.position.x = "map", 40.0
    rviz.publish(pose)
    system.wait(
        lambda: system.odometry[-1].pose.pose.position.x == 40,
        nudge=lambda: system.run_to(system.now + PERIOD),
    )

    system.wait_for_status("second: Summary", WARN)
    remap = f"/diagnostics:={system.namespace}/diagnostics"
    command = [sys.executable, "-m", "jgt_ros", "watch", "--once", "--ros-args", "-r", remap]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, check=True)
    for name in ("jgt_fusion", "second"):
        assert f"{system.namespace[1:]}/{name}" in shown.stdout
