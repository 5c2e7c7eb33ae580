"""An ordinary outdoor robot in plain rclpy: wheels, a gyro and GPS, of which none has a peer."""

import cmath
import math
import random

from nav_msgs.msg import Odometry
from rclpy.time import Time
from sensor_msgs.msg import Imu, NavSatFix

TICK = 50_000_000
TYPES = {"odom": Odometry, "imu/data": Imu, "gps/fix": NavSatFix}
LATITUDE, LONGITUDE = 45.0, 10.0
GPS_STD, GYRO_BIAS = 0.3, 0.02
_METRES_PER_DEGREE = 78_846.84, 111_131.78  # east and north, at that latitude


class Rover:
    """It stands for three seconds, and then weaves. Rates come at 20 Hz, and fixes at 5 Hz."""

    def __init__(self, node, start):
        self._start, self._now, self._noise = start, start, random.Random(4).gauss
        self.publishers = {t: node.create_publisher(kind, t, 100) for t, kind in TYPES.items()}
        self.sent = {topic: [] for topic in TYPES}
        """The stamps."""
        self.path = {start: 0j}
        self.is_gps_frozen, self.gyro_gain = False, 1.0
        self._yaw, self._fix = 0.0, 0j

    def drive_until(self, end):
        while self._now < end:
            place, self._now = self.path[self._now], self._now + TICK
            moving = max((self._now - self._start) / 1e9 - 3, 0.0)
            speed, turn = min(moving, 1.5), 0.3 * math.sin(moving / 2)
            turned = turn * TICK / 1e9
            self.path[self._now] = place + cmath.rect(speed * TICK / 1e9, self._yaw + turned / 2)
            self._yaw += turned
            self._wheels(speed, turn)
            self._gyro(turn)
            if (self._now - self._start) // TICK % 4 == 1:
                self._gps()

    def _wheels(self, speed, turn):
        message = Odometry(child_frame_id="base_link")
        if speed:  # encoders at rest read exactly 0
            twist = message.twist.twist
            twist.linear.x, twist.angular.z = self._noise(speed, 0.02), self._noise(turn, 0.03)
        message.twist.covariance[::7] = 0.05**2
        self._send("odom", "odom", message)

    def _gyro(self, turn):
        message = Imu()
        message.orientation_covariance[0] = -1.0
        message.angular_velocity.z = self._noise(self.gyro_gain * turn + GYRO_BIAS, 0.005)
        message.angular_velocity_covariance[::4] = 0.01**2
        self._send("imu/data", "base_link", message)

    def _gps(self):
        if not self.is_gps_frozen:
            error = complex(self._noise(0, GPS_STD), self._noise(0, GPS_STD))
            self._fix = self.path[self._now] + error
        message = NavSatFix(position_covariance_type=NavSatFix.COVARIANCE_TYPE_DIAGONAL_KNOWN)
        message.status.status = message.status.STATUS_FIX
        message.longitude = LONGITUDE + self._fix.real / _METRES_PER_DEGREE[0]
        message.latitude = LATITUDE + self._fix.imag / _METRES_PER_DEGREE[1]
        message.position_covariance[::4] = GPS_STD**2
        self._send("gps/fix", "base_link", message)

    def _send(self, topic, frame, message):
        message.header.stamp, message.header.frame_id = Time(nanoseconds=self._now).to_msg(), frame
        self.sent[topic].append(self._now)
        self.publishers[topic].publish(message)
