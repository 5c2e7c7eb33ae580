"""`ekf_node`, started as a launch file for robot_localization starts it."""

import math

import pytest
from geometry_msgs.msg import AccelWithCovarianceStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from std_srvs.srv import Empty

from jgt_ros.msg import FaultReport
from jgt_ros.nodes.common.odometry import quaternion_of
from support.ros import PATIENCE, SECOND, WARN, System, stamp_of
from support.ros_nav2 import PERIOD, START, Stack, pose_in, service
from support.ros_robot import SPEED, TURN_RATE, Robot

PARAMETERS = """
/**/ekf_filter_node:
    ros__parameters:
        use_sim_time: true
        frequency: 10.0
        sensor_timeout: 0.1
        two_d_mode: true
        odom0: odom
        odom0_config: [false, false, false, false, false, false, true, true, false,
                       false, false, true, false, false, false]
        imu0: imu/data
        imu0_config: [false, false, false, false, false, true, false, false, false,
                      false, false, true, true, false, false]
        imu0_relative: true
"""


def start(system, text=PARAMETERS, **parameters):
    arguments = ["--ros-args", "--params-file", str(system.write(text))]
    return system.start("ekf_node", {"grace": 0.0, **parameters}, arguments=arguments)


def pose_message(place, yaw):
    message = PoseWithCovarianceStamped()
    message.header.frame_id = "odom"
    message.pose.pose.position.x, message.pose.pose.position.y = place.real, place.imag
    message.pose.pose.orientation = quaternion_of(yaw)
    return message


@pytest.fixture(scope="module")
def stack(tmp_path_factory, nav2_environment):
    with System(tmp_path_factory.mktemp("ekf"), nav2_environment) as system:
        start(system)
        running = Stack(system)
        running.begin()
        running.drive(2)
        running.next_in(running.filtered)
        running.first = list(running.filtered)
        yield running


def test_the_odometry_and_the_transform_follow_the_robot(stack):
    last = stack.first[-1]
    assert (last.header.frame_id, last.child_frame_id) == ("odom", "base_link")
    assert stamp_of(stack.first[0]) > START  # nothing before the first reading
    assert pose_in(last) == pytest.approx(stack.truth(stamp_of(last)), abs=0.15)
    twist = last.twist.twist
    assert (twist.linear.x, twist.angular.z) == pytest.approx((SPEED, TURN_RATE), abs=0.1)
    link = stack.system.wait(lambda: stack.links("odom", "base_link").get(stamp_of(last)))
    assert link == pytest.approx(pose_in(last))


def test_it_reports_without_a_decoder_and_names_the_idle_keys_once(stack):
    assert not stack.next_in(stack.system.listen(FaultReport, "jgt/faults")).faulty_sensors
    assert stack.system.log.count("sensor_timeout: ") == 1


def test_a_steady_circle_has_no_acceleration_along_the_body(stack):
    message = stack.next_in(stack.system.listen(AccelWithCovarianceStamped, "accel/filtered"))
    linear = message.accel.accel.linear
    assert message.header.frame_id == "base_link"
    assert 0 < math.hypot(linear.x, linear.y) < 4 * math.sqrt(message.accel.covariance[0]) < 2


def test_the_set_pose_topic_moves_it_at_once_and_the_relative_imu_with_it(stack):
    poses = stack.system.publisher(PoseWithCovarianceStamped, "set_pose")
    stack.system.wait_for_listeners(poses)
    poses.publish(pose_message(50 + 20j, -2.0))
    placed = stack.system.wait(
        lambda: next((e for e in stack.filtered if abs(pose_in(e)[0]) > 10), None),
        nudge=stack.cycle,
    )
    assert pose_in(placed) == pytest.approx((50 + 20j, -2.0), abs=0.3)
    stack.drive(1)
    later = stack.next_in(stack.filtered)
    turned = TURN_RATE * (stamp_of(later) - stamp_of(placed)) / SECOND
    assert pose_in(later)[1] == pytest.approx(pose_in(placed)[1] + turned, abs=0.15)
    assert not stack.system.node.count_subscribers(f"{stack.system.namespace}/initialpose")


def test_toggled_off_it_stands_still_and_goes_on_from_the_pose_that_is_set(stack):
    system, toggle = stack.system, service("ToggleFilterProcessing")
    assert not system.call(toggle, "toggle", on=True).status
    assert system.call(toggle, "toggle", on=False).status
    held = pose_in(stack.next_in(stack.filtered))
    stack.drive(0.5)
    assert pose_in(stack.next_in(stack.filtered)) == held

    system.call(service("SetPose"), "set_pose", pose=pose_message(-30j, 0.0))
    stack.drive(1.5)
    assert pose_in(stack.next_in(stack.filtered)) == (-30j, 0.0)
    assert system.call(toggle, "toggle", on=True).status
    since, moved = system.now, stack.next_in(stack.filtered)
    driven = SPEED * (stamp_of(moved) - since) / SECOND
    assert abs(pose_in(moved)[0] + 30j) == pytest.approx(driven, abs=0.05)


def test_reset_starts_again_from_the_origin(stack):
    stack.system.call(service("SetPose"), "set_pose", pose=pose_message(70 + 0j, 1.0))
    stack.drive(0.3)
    stack.system.call(Empty, "reset")
    since = stack.system.now
    stack.drive(0.5)
    last = stack.next_in(stack.filtered)
    place, yaw = stack.truth(START + stamp_of(last) - since)
    assert pose_in(last) == pytest.approx((place, yaw), abs=0.25)


def test_without_the_optional_types_it_is_enabled_fuses_and_takes_a_pose(tmp_path):
    with System(tmp_path) as system:
        start(system, PARAMETERS.replace("imu0_relative", "disabled_at_startup"))
        robot, filtered = Robot(system.node, START), system.listen(Odometry, "odometry/filtered")
        system.wait_for_status(": Summary", WARN, "not fusing")
        system.call(Empty, "enable")
        system.begin(START)

        def drive():
            robot.drive_until(system.now + PERIOD)
            system.run_to(system.now + PERIOD)

        system.wait(lambda: filtered and filtered[-1].twist.twist.linear.x > 0.9, nudge=drive)

        # The compass is absolute here, so only the position can be set.
        poses = system.publisher(PoseWithCovarianceStamped, "set_pose")
        system.wait_for_listeners(poses)
        poses.publish(pose_message(50 + 0j, -2.0))
        system.wait(lambda: pose_in(filtered[-1])[0].real > 40, nudge=drive)
        for _ in range(70):
            drive()
        heading = Stack.truth(stamp_of(system.odometry[-1]))[1]
        assert math.cos(pose_in(system.odometry[-1])[1] - heading) > 0.99
        assert "imu0" not in system.log.partition("was reset")[2]


def test_a_file_for_a_node_of_another_name_ends_it_with_one_line(system):
    assert start(system, PARAMETERS.replace("ekf_filter_node", "ekf")).wait(PATIENCE) == 1
    (line,) = system.log.splitlines()
    assert f"{system.namespace}/ekf_filter_node was given no input" in line
