"""`odometry/filtered` and `accel/filtered`."""

from __future__ import annotations

from collections import deque

from geometry_msgs.msg import AccelWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node

from jgt_ros.analysis.results import Slots
from jgt_ros.core.arrays import SECOND
from jgt_ros.core.estimator import Step
from jgt_ros.core.models import InertialModel
from jgt_ros.core.models.inertial import ACCELERATION
from jgt_ros.inputs import Pipeline
from jgt_ros.nodes.common import Log
from jgt_ros.nodes.common.conversions import to_header
from jgt_ros.nodes.common.extension import Extension
from jgt_ros.nodes.common.odometry import OdometryMaker

_SPAN = SECOND // 5  # over one cycle, a difference of velocities would be mostly noise


class Filtered(Extension):
    """The acceleration is the change of the body's velocities, as robot_localization's is.

    The inertial model has the linear part as states: the IMU's, without gravity and bias.
    """

    def __init__(self, node: Node, log: Log, pipeline: Pipeline) -> None:
        super().__init__(node, log)
        model, frames = pipeline.network.model, pipeline.config.frames
        self._maker, self._twist = OdometryMaker(model, frames), Slots.of_twist(model)
        self._has_accelerations = isinstance(model, InertialModel)
        self._body = frames.body.lstrip("/")
        self._recent: deque[Step] = deque()
        self._odometry = self.advertise(Odometry, "odometry/filtered")
        self._accelerations = self.advertise(AccelWithCovarianceStamped, "accel/filtered")

    def publish(self, step: Step) -> None:
        """Publish a cycle, once there is an estimate."""
        recent = self._recent
        if not step.initialised or (recent and step.end <= recent[-1].end):
            recent.clear()
        if not step.initialised:
            return
        self._odometry.publish(self._maker.fill(step))
        while len(recent) > 1 and step.end - recent[1].end >= _SPAN:
            recent.popleft()
        if recent and self._accelerations.get_subscription_count():
            self._accelerations.publish(self._acceleration(recent[0], step))
        recent.append(step)

    def _acceleration(self, before: Step, step: Step) -> AccelWithCovarianceStamped:
        seconds = (step.end - before.end) / SECOND
        message = AccelWithCovarianceStamped(header=to_header(step.end, self._body))
        linear, angular = message.accel.accel.linear, message.accel.accel.angular
        change = self._twist.values(step.state - before.state) / seconds
        spread = self._twist.covariance((step.covariance + before.covariance) / seconds**2)
        if self._has_accelerations:
            change[:3], spread[:3, 3:], spread[3:, :3] = step.state[ACCELERATION], 0, 0
            spread[:3, :3] = step.covariance[ACCELERATION, ACCELERATION]
        linear.x, linear.y, linear.z, angular.x, angular.y, angular.z = change.tolist()
        message.accel.covariance = spread.ravel()
        return message
