"""A turning robot and its drivers, in plain rclpy. It uses nothing of this package."""

import math
import random

from geometry_msgs.msg import PointStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from rclpy.serialization import serialize_message
from rclpy.time import Time
from sensor_msgs.msg import Imu

SPEED, TURN_RATE = 1.0, 0.5
TICK = 10_000_000
TYPES = {
    "odom": Odometry,
    "imu/data": Imu,
    "mocap": PoseWithCovarianceStamped,
    "uwb": PointStamped,
    "lidar": Odometry,
}


def true_pose(seconds):
    yaw, radius = TURN_RATE * seconds, SPEED / TURN_RATE
    return radius * math.sin(yaw), radius * (1 - math.cos(yaw)), yaw


class Robot:
    """The wheels at 20 Hz, a best-effort IMU at 50 Hz, and three positions at 10 Hz."""

    def __init__(self, node, start):
        self._start, self._now, self._noise = start, start, random.Random(4).gauss
        self.publishers = {
            topic: node.create_publisher(
                kind, topic, qos_profile_sensor_data if kind is Imu else 100
            )
            for topic, kind in TYPES.items()
        }
        self.sent = {topic: {} for topic in TYPES}
        """The bytes of each message, by its stamp."""
        self.uwb_error = 0.0
        self.lidar_works = True

    def drive_until(self, end):
        while self._now < end:
            self._now += TICK
            tick = (self._now - self._start) // TICK
            if tick % 5 == 0:
                self._wheels()
            if tick % 2 == 0:
                self._imu()
            if tick % 10 == 3:
                self._mocap()
            if tick % 10 == 6:
                self._uwb()
            if tick % 10 == 9 and self.lidar_works:
                self._lidar()

    def _pose(self):
        return true_pose((self._now - self._start) / 1e9)

    def _place(self, point, std):
        x, y, _ = self._pose()
        point.x, point.y = self._noise(x, std), self._noise(y, std)

    def _wheels(self):
        message = Odometry(child_frame_id="base_link")
        twist = message.twist.twist
        twist.linear.x, twist.linear.y = self._noise(SPEED, 0.03), self._noise(0, 0.03)
        twist.angular.z = self._noise(TURN_RATE, 0.03)
        message.twist.covariance[::7] = 0.03**2
        self._send("odom", "odom", message)

    def _imu(self):
        message = Imu()
        yaw = self._noise(self._pose()[2], 0.02)
        message.orientation.z, message.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        message.angular_velocity.z = self._noise(TURN_RATE, 0.01)
        message.orientation_covariance[::4] = 0.02**2
        message.angular_velocity_covariance[::4] = 0.01**2
        self._send("imu/data", "base_link", message)

    def _mocap(self):
        message = PoseWithCovarianceStamped()
        self._place(message.pose.pose.position, 0.05)
        message.pose.covariance[::7] = 0.05**2
        self._send("mocap", "map", message)

    def _uwb(self):
        message = PointStamped()
        self._place(message.point, 0.1)
        message.point.x += self.uwb_error
        self._send("uwb", "map", message)

    def _lidar(self):
        message = Odometry(child_frame_id="base_link")
        self._place(message.pose.pose.position, 0.05)
        message.pose.covariance[::7] = 0.05**2
        self._send("lidar", "map", message)

    def _send(self, topic, frame, message):
        message.header.stamp, message.header.frame_id = Time(nanoseconds=self._now).to_msg(), frame
        self.sent[topic][self._now] = data = serialize_message(message)
        self.publishers[topic].publish(data)
