"""Poses counted from the first, and a world that does not face east."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from jgt_ros.core.errors import SetupError
from support.inputs import message, quaternion


def pose(x, y, yaw):
    return message(
        "nav_msgs/msg/Odometry",
        frame="its_own",
        pose__pose__position=(x, y, 0),
        pose__pose__orientation=quaternion(yaw=yaw),
        pose__covariance=np.diag([0.01, 0.04, 1, 1, 1, 0.1]),
    )


def test_a_relative_pose_is_moved_and_turned_with_its_covariance(inlet):
    reader = inlet("x", "y", "yaw", relative=True)
    first = reader.read(pose(5, 5, math.pi / 2), pose(5, 7, math.pi / 2))
    second = reader.read(pose(4, 7, -3))
    assert_allclose(first.value, [[0, 0, 0], [2, 0, 0]], atol=1e-9)
    assert_allclose(second.value, [[2, 1, 1.5 * math.pi - 3]], atol=1e-9)
    assert_allclose(second.covariance[0], np.diag([0.04, 0.01, 0.1]), atol=1e-9)


def test_after_a_restart_the_next_pose_is_the_given_one_seen_from_the_mount(inlet):
    reader = inlet("x", "y", relative=True, offset=[0.5, 0, 0])
    assert_allclose(reader.read(pose(5, 5, 0)).value, [[0.5, 0]])
    reader.intake.origins.restart(10, 20, 0, math.pi / 2)
    assert_allclose(reader.read(pose(6, 5, 0), pose(7, 5, 0)).value, [[10, 20.5], [10, 21.5]])


def test_a_heading_counts_from_the_first_that_an_imu_has_and_its_rate_is_kept(inlet):
    def imu(orientation):
        return message("sensor_msgs/msg/Imu", orientation=orientation, angular_velocity=(0, 0, 2))

    reader = inlet("yaw", "vyaw", relative=True, std=0.1)
    reader.read(imu((0, 0, 0, 0)))
    readings = reader.read(imu(quaternion(yaw=1.0)), imu(quaternion(yaw=1.25)))
    assert_allclose(readings.value, [[0, 2], [0.25, 2]], atol=1e-9)


def test_relative_and_differential_exclude_each_other(inlet):
    with pytest.raises(SetupError, match="keep one"):
        inlet("yaw", relative=True, differential=True)


def test_a_fix_to_the_north_is_ahead_in_a_world_that_faces_north(inlet):
    reader = inlet("x", "y", frames={"datum": [48, 11, 0], "heading": math.pi / 2})
    north = message(
        "sensor_msgs/msg/NavSatFix",
        latitude=48.001,
        longitude=11.0,
        position_covariance=np.diag([1, 4, 9]),
        position_covariance_type=2,
    )
    readings = reader.read(north)
    assert_allclose(readings.value, [[111.2, 0]], atol=0.05)
    assert_allclose(readings.covariance[0], np.diag([4, 1]), atol=1e-9)


def test_an_imu_that_faces_north_has_no_yaw_in_a_world_that_does_too(inlet):
    reader = inlet("yaw", std=0.1, frames={"heading": math.pi / 2})
    north = message("sensor_msgs/msg/Imu", orientation=quaternion(yaw=math.pi / 2))
    assert_allclose(reader.read(north).value, [[0]], atol=1e-9)
