"""A state of any model as a pose and a twist."""

from __future__ import annotations

import math

import numpy as np
from geometry_msgs.msg import PoseWithCovariance, Quaternion
from nav_msgs.msg import Odometry

from jgt_ros.analysis.results import Slots
from jgt_ros.config.settings.sensors import FrameSettings
from jgt_ros.core.arrays import Floats
from jgt_ros.core.errors import JgtError
from jgt_ros.core.estimator import Step
from jgt_ros.core.models import InertialModel, Model
from jgt_ros.core.models.attitudes import from_quaternions, to_quaternions
from jgt_ros.core.models.inertial import ANGLES
from jgt_ros.core.models.rotations import to_angles
from jgt_ros.nodes.common.conversions import to_time

_Z, _ROLL, _PITCH, _YAW = range(2, 6)
_RVIZ_VARIANCE = np.repeat([0.25, math.radians(15) ** 2], 3)


class PoseError(JgtError):
    """A pose that cannot become the state."""


def quaternion_of(yaw: float, *, roll: float = 0.0, pitch: float = 0.0) -> Quaternion:
    """Return the rotation by a roll, then a pitch, then a yaw."""
    x, y, z, w = to_quaternions(np.array([roll, pitch, yaw])).tolist()
    return Quaternion(x=x, y=y, z=z, w=w)


def orientation_of(pose: Floats) -> Quaternion:
    """Return the rotation of a pose of six numbers."""
    roll, pitch, yaw = pose[ANGLES].tolist()
    return quaternion_of(yaw, roll=roll, pitch=pitch)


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
        position, linear, angular = pose.position, twist.linear, twist.angular
        values, rates = self._pose.values(step.state), self._twist.values(step.state).tolist()
        position.x, position.y, position.z = values[:3].tolist()
        pose.orientation = orientation_of(values)
        linear.x, linear.y, linear.z, angular.x, angular.y, angular.z = rates
        message.pose.covariance = self._pose.covariance(step.covariance).ravel()
        message.twist.covariance = self._twist.covariance(step.covariance).ravel()
        return message


def placed_at(
    model: Model, pose: PoseWithCovariance, state: Floats, covariance: Floats
) -> tuple[Floats, Floats]:
    """Return the state and its covariance with the pose replaced, and the rest kept.

    A variance of zero means "not stated": RViz's default then applies. RViz states no height, so
    z is kept unless it has a variance. An inertial model also takes a height or a tilt that is not
    0, and keeps its tilt likewise.
    """
    position, turn = pose.pose.position, pose.pose.orientation
    values = np.array([position.x, position.y, position.z, 0, 0, yaw_of(turn)])
    variance = np.asarray(pose.covariance).reshape(6, 6).diagonal()
    found = Slots.of_pose(model)
    unstated = {_Z} if not variance[_Z] else set()
    if not (turn.x or turn.y or turn.z or turn.w):
        unstated |= {_ROLL, _PITCH, _YAW}
    elif isinstance(model, InertialModel):
        with np.errstate(all="ignore"):
            rotation = from_quaternions(np.array([[turn.x, turn.y, turn.z, turn.w]]))[0]
        values[ANGLES] = to_angles(rotation)
        if not (turn.x or turn.y or variance[_ROLL] or variance[_PITCH]):
            unstated |= {_ROLL, _PITCH}
    if position.z and isinstance(model, InertialModel):
        unstated.discard(_Z)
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
