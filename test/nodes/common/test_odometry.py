import math
from types import SimpleNamespace

import numpy as np
import pytest
from geometry_msgs.msg import PoseWithCovariance
from scipy.spatial.transform import Rotation

from jgt_ros.config.settings.sensors import FrameSettings
from jgt_ros.core.models import InertialModel, constant_velocity, random_walk
from jgt_ros.core.models.planar import PlanarModel
from jgt_ros.nodes.common.odometry import OdometryMaker, PoseError, placed_at, quaternion_of, yaw_of

PLANAR = PlanarModel(period=0.1, accel_std=1, yaw_accel_std=1)
INERTIAL = InertialModel(period=0.1)


def odometry_of(model):
    size = len(model.states)
    state, covariance = 1.0 + np.arange(size), np.diag(1.0 + np.arange(size)) + 0.5
    step = SimpleNamespace(end=10**9, state=state, covariance=covariance)
    return OdometryMaker(model, FrameSettings(world="/map")).fill(step)


def test_a_planar_state_fills_the_right_places_of_an_odometry():
    odometry = odometry_of(PLANAR)
    pose, twist = odometry.pose, odometry.twist
    assert (pose.pose.position.x, pose.pose.position.y, odometry.header.frame_id) == (1, 2, "map")
    assert yaw_of(pose.pose.orientation) == pytest.approx(3)
    assert (twist.twist.linear.x, twist.twist.linear.y, twist.twist.angular.z) == (4, 5, 6)
    assert pose.covariance[::7].tolist() == [1.5, 2.5, 1e6, 1e6, 1e6, 3.5]
    assert twist.covariance[::7].tolist() == [4.5, 5.5, 1e6, 1e6, 1e6, 6.5]
    assert (pose.covariance[5], pose.covariance[2]) == (0.5, 0)


def test_a_model_without_a_heading_keeps_the_axes_of_the_world():
    odometry = odometry_of(constant_velocity(["z", "x"], period=0.1, accel_std=1))
    position, linear = odometry.pose.pose.position, odometry.twist.twist.linear
    assert (position.x, position.y, position.z, linear.x, linear.z) == (2, 0, 1, 4, 3)
    assert odometry.pose.pose.orientation.w == 1


def test_a_given_pose_replaces_the_pose_and_keeps_the_velocities():
    pose = PoseWithCovariance()
    pose.pose.position.x, pose.pose.orientation, pose.covariance[0] = 7.0, quaternion_of(-2), 9.0
    state, covariance = placed_at(PLANAR, pose, np.ones(6), np.eye(6) + 0.5)
    assert state == pytest.approx([7, 0, -2, 1, 1, 1])
    assert covariance.diagonal() == pytest.approx([9, 0.25, math.radians(15) ** 2, 1.5, 1.5, 1.5])
    assert not covariance[:3, 3:].any()


def test_a_pose_means_nothing_to_a_thermometer():
    model = random_walk(["temperature"], period=1, velocity_std=1)
    with pytest.raises(PoseError, match="only temperature"):
        placed_at(model, PoseWithCovariance(), np.zeros(1), np.eye(1))


def test_an_inertial_state_fills_the_whole_odometry():
    odometry = odometry_of(INERTIAL)
    turn, angular = odometry.pose.pose.orientation, odometry.twist.twist.angular
    expected = Rotation.from_euler("xyz", [4, 5, 6]).as_matrix()
    assert Rotation.from_quat([turn.x, turn.y, turn.z, turn.w]).as_matrix() == pytest.approx(
        expected
    )
    assert (odometry.pose.pose.position.z, angular.x, angular.y, angular.z) == (3, 10, 11, 12)
    variances = [*odometry.pose.covariance[::7], *odometry.twist.covariance[::7]]
    assert variances == (1.5 + np.arange(12)).tolist()


def test_a_flat_pose_keeps_the_height_and_tilt_of_a_body_and_a_whole_one_sets_them():
    pose, before = PoseWithCovariance(), (np.full(15, 0.5), np.eye(15))
    pose.pose.orientation = quaternion_of(-2)
    assert placed_at(INERTIAL, pose, *before)[0][:6] == pytest.approx([0, 0, 0.5, 0.5, 0.5, -2])
    pose.pose.position.z, pose.pose.orientation = 9.0, quaternion_of(-2, roll=3, pitch=-1)
    state, covariance = placed_at(INERTIAL, pose, *before)
    assert state[:7] == pytest.approx([0, 0, 9, 3, -1, -2, 0.5])
    assert covariance.diagonal()[3:6] == pytest.approx(math.radians(15) ** 2)
