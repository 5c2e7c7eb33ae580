"""Ties a filter's world frame to the earth, and gives it each fix as a position in that frame."""

from __future__ import annotations

import math
import time
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from sensor_msgs.msg import Imu, NavSatFix, NavSatStatus
from std_msgs.msg import Header

from jgt_ros.config.robot_localization.navsat import FIX_TOPIC, ODOMETRY_TOPIC, Navsat
from jgt_ros.config.settings.sensors import FrameSettings
from jgt_ros.core.arrays import SECOND, Floats
from jgt_ros.core.models.attitudes import from_quaternions, to_angle_rows
from jgt_ros.inputs.messages import FrameTree, LocalTangent
from jgt_ros.nodes.common import Log
from jgt_ros.nodes.common.conversions import from_time
from jgt_ros.nodes.common.extension import Extension, installed_type
from jgt_ros.nodes.nav2.earth import Earth, EarthError, describe_datum, is_on_earth

_LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_FARTHEST_APART = 1.0  # seconds
_PATIENCE = 3.0  # seconds for discovery, before it says what it waits for


class NavsatTransform(Extension):
    """With no datum, the world is placed so that a fix and a heading fit the filter's pose."""

    def __init__(
        self, node: Node, log: Log, settings: Navsat, *, delay: float, uses_odometry_yaw: bool
    ) -> None:
        super().__init__(node, log)
        self._settings, self._uses_odometry_yaw = settings, uses_odometry_yaw
        self._due = time.monotonic() + delay
        self._tangent, self._frames = LocalTangent(()), FrameTree(FrameSettings())
        self._odometry: Odometry | None = None
        self._imu: Imu | None = None
        if settings.datum:
            self._set_datum(LocalTangent(settings.datum[:2], settings.datum[2]))
        self._earth = Earth(
            node, log, self._tangent, self._set_datum, is_flat=settings.zero_altitude
        )
        self._positions = self.advertise(Odometry, ODOMETRY_TOPIC)
        self.listen(Odometry, "odometry/filtered", self._on_odometry, qos_profile_sensor_data)
        self.listen(NavSatFix, FIX_TOPIC, self._on_fix, qos_profile_sensor_data)
        if not (uses_odometry_yaw or settings.waits_for_datum):
            self.listen(Imu, "imu", self._on_imu, qos_profile_sensor_data)
        if links := installed_type("tf2_msgs.msg", "TFMessage"):
            self.listen(links, "/tf_static", self._on_static, _LATCHED)

    def _set_datum(self, datum: LocalTangent) -> None:
        # robot_localization takes a datum's heading for an IMU's, and so corrects it too.
        self._tangent.datum = datum.datum
        self._tangent.heading = datum.heading + self._settings.correction

    def _on_static(self, message: Any) -> None:  # noqa: ANN401
        for link in message.transforms:
            self._frames.add(link)

    def _on_imu(self, message: Imu) -> None:
        self._imu = message

    def _on_odometry(self, message: Odometry) -> None:
        position = _position(message)
        linear, angular = message.twist.twist.linear, message.twist.twist.angular
        is_finite = np.isfinite([*position, linear.x, linear.y, linear.z, angular.z]).all()
        if not is_finite or _rotation(message.pose.pose.orientation) is None:
            raise EarthError("it is not finite, or has no orientation")
        self._odometry = message
        if self._earth.wants_fixes:
            header = Header(stamp=message.header.stamp, frame_id=message.child_frame_id)
            covariance = np.reshape(message.pose.covariance, (6, 6))[:3, :3]
            self._earth.publish_fix(header, position, covariance)

    def _on_fix(self, fix: NavSatFix) -> None:
        has_none = fix.status.status == NavSatStatus.STATUS_NO_FIX
        if has_none or not is_on_earth(fix.latitude, fix.longitude):
            return
        if not (fix.latitude or fix.longitude or self._settings.datum):
            return  # what drivers send before a first fix
        odometry = self._odometry
        if odometry is None:
            self._wait_for(self.node.resolve_topic_name("odometry/filtered"))
            return
        attitude = _rotation(odometry.pose.pose.orientation)
        assert attitude is not None
        arm = attitude @ self._antenna(odometry.child_frame_id, fix.header.frame_id)
        if self._tangent.datum is None and not self._place_world(fix, odometry, attitude, arm):
            return
        message = Odometry(header=Header(stamp=fix.header.stamp, frame_id=odometry.header.frame_id))
        place = self._tangent.in_world(fix.latitude, fix.longitude, fix.altitude) - arm
        point = message.pose.pose.position
        point.x, point.y, point.z = *place[:2], 0.0 if self._settings.zero_altitude else place[2]
        if fix.position_covariance_type != NavSatFix.COVARIANCE_TYPE_UNKNOWN:
            axes, covariance = self._tangent.axes(1)[0], np.zeros((6, 6))
            covariance[:3, :3] = axes @ np.reshape(fix.position_covariance, (3, 3)) @ axes.T
            message.pose.covariance = covariance.ravel()
        self._positions.publish(message)

    def _antenna(self, body: str, frame: str) -> Floats:
        if (mount := self._frames.between(body, frame)) is not None:
            return mount[:3, 3]
        self.log.warning(
            f"no static transform links {frame!r} to {body!r}; it is taken to be there"
        )
        return np.zeros(3)

    def _place_world(
        self, fix: NavSatFix, odometry: Odometry, attitude: Floats, arm: Floats
    ) -> bool:
        if self._settings.waits_for_datum:
            self._wait_for("a call of the service datum, since wait_for_datum is set")
            return False
        compass = attitude if self._uses_odometry_yaw else self._compass(odometry.child_frame_id)
        if compass is None or time.monotonic() < self._due:
            return False
        # The robot may be under way, and the three messages are of different moments.
        true_yaw, world_yaw = to_angle_rows(np.array([compass, attitude]))[:, 2]
        linear, angular = odometry.twist.twist.linear, odometry.twist.twist.angular
        if self._imu:
            world_yaw += angular.z * _seconds_after(odometry, self._imu)
        driven = attitude @ (linear.x, linear.y, linear.z) * _seconds_after(odometry, fix)
        heading = math.remainder(true_yaw + self._settings.correction - world_yaw, math.tau)
        altitude = fix.altitude if math.isfinite(fix.altitude) else 0.0
        at_antenna = LocalTangent((fix.latitude, fix.longitude, altitude), heading)
        self._tangent.datum = at_antenna.on_earth(-_position(odometry) - driven - arm)
        self._tangent.heading = heading
        self.log.info(describe_datum(self._tangent))
        return True

    def _compass(self, body: str) -> Floats | None:
        """Return the body's attitude as the IMU has it."""
        imu = self._imu
        if imu is None or imu.orientation_covariance[0] == -1:
            self._wait_for(f"an orientation on {self.node.resolve_topic_name('imu')}")
        elif (rotation := _rotation(imu.orientation)) is None:
            self._wait_for("an orientation that is not zero")
        elif (mount := self._frames.between(body, imu.header.frame_id)) is None:
            self._wait_for(f"a static transform from {body!r} to {imu.header.frame_id!r}")
        else:
            return rotation @ mount[:3, :3].T
        return None

    def _wait_for(self, what: str) -> None:
        if time.monotonic() > self._due + _PATIENCE:
            self.log.warning(f"fixes cannot be placed yet: waiting for {what}")


def _position(odometry: Odometry) -> Floats:
    point = odometry.pose.pose.position
    return np.array([point.x, point.y, point.z])


def _seconds_after(odometry: Odometry, other: Imu | NavSatFix) -> float:
    """Return the time from one stamp to the other; 0 if they are on different clocks."""
    seconds = (from_time(other.header.stamp) - from_time(odometry.header.stamp)) / SECOND
    return seconds if abs(seconds) <= _FARTHEST_APART else 0.0


def _rotation(turn: Any) -> Floats | None:  # noqa: ANN401
    quaternion = np.array([[turn.x, turn.y, turn.z, turn.w]])
    return from_quaternions(quaternion)[0] if 1e-6 < np.abs(quaternion).sum() < 1e6 else None
