"""A state of any model as a pose and a twist."""

from __future__ import annotations

import math

import numpy as np
from geometry_msgs.msg import PoseWithCovariance, Quaternion
from nav_msgs.msg import Odometry

from jgt_ros.analysis.results.slots import Slots
from jgt_ros.config.settings.sensors import FrameSettings
from jgt_ros.core.arrays import Floats
from jgt_ros.core.errors import JgtError
from jgt_ros.core.estimator import Step
from jgt_ros.core.models import Model
from jgt_ros.nodes.common.conversions import to_time

_Z, _YAW = 2, 5
_RVIZ_VARIANCE = np.array([0.25, 0.25, 0.25, 0, 0, math.radians(15) ** 2])


class PoseError(JgtError):
    """A pose that cannot become the state."""


def quaternion_of(yaw: float) -> Quaternion:
    """Return the rotation about z."""
    return Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))


def yaw_of(q: Quaternion) -> float:
    """Return the heading of a rotation, which need not be normalised."""
    return math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)


class OdometryMaker:
    """Fills one `nav_msgs/Odometry` again each cycle, which is quicker than building one."""

    def __init__(self, model: Model, frames: FrameSettings) -> None:
        self._pose, self._twist = Slots.of_pose(model), Slots.of_twist(model)
        self._message = Odometry(child_frame_id=frames.body.lstrip("/"))
        self._message.header.frame_id = frames.world.lstrip("/")

    def fill(self, step: Step) -> Odometry:
        """Return the pose in the world frame and the twist in the body frame."""
        message = self._message
        message.header.stamp = to_time(step.end)
        pose, twist = message.pose.pose, message.twist.twist
        position, linear = pose.position, twist.linear
        position.x, position.y, position.z, _, _, yaw = self._pose.values(step.state).tolist()
        pose.orientation = quaternion_of(yaw)
        linear.x, linear.y, linear.z, _, _, twist.angular.z = self._twist.values(
            step.state
        ).tolist()
        message.pose.covariance = self._pose.covariance(step.covariance).ravel()
        message.twist.covariance = self._twist.covariance(step.covariance).ravel()
        return message


def placed_at(
    model: Model, pose: PoseWithCovariance, state: Floats, covariance: Floats
) -> tuple[Floats, Floats]:
    """Return the state and its covariance with the pose replaced, and the rest kept.

    A variance of zero means "not stated": RViz's default then applies. RViz states no height, so
    z is kept unless it has a variance.
    """
    position, turn = pose.pose.position, pose.pose.orientation
    values = np.array([position.x, position.y, position.z, 0, 0, yaw_of(turn)])
    variance = np.asarray(pose.covariance).reshape(6, 6).diagonal()
    found = Slots.of_pose(model)
    unstated = {_Z} if not variance[_Z] else set()
    if not (turn.x or turn.y or turn.z or turn.w):
        unstated.add(_YAW)
    pairs = [
        pair for pair in zip(found.slots, found.states, strict=True) if pair[0] not in unstated
    ]
    if not pairs:
        raise PoseError(f"the model has no x, y or yaw to set, only {', '.join(model.states)}")
    slots, indices = map(list, zip(*pairs, strict=True))
    if not (np.abs(values[slots]) < 1e12).all() or not (np.abs(variance[slots]) < 1e24).all():
        raise PoseError("its pose or its covariance is not finite, or is absurdly large")
    state, covariance = state.copy(), covariance.copy()
    state[indices] = values[slots]
    covariance[indices, :] = covariance[:, indices] = 0
    covariance[indices, indices] = np.where(variance > 0, variance, _RVIZ_VARIANCE)[slots]
    return state, covariance
