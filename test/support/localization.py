"""Parameters as robot_localization's users write them, and a drive of the robot that they serve."""

import cmath
import math

import numpy as np
import pymap3d

from support.inputs import message, quaternion, transforms

STATES = "x y z roll pitch yaw vx vy vz vroll vpitch vyaw ax ay az"
DATUM = 48.0, 11.0, 0.0
CAMERA = 0.6 + 0.2j


def picking(names):
    """Return the fifteen booleans that pick some states."""
    return [state in names.split() for state in STATES.split()]


def filter_of(**parameters):
    """Return a flat filter's parameters. An input is given as its topic and the states to pick."""
    flat = {"frequency": 10.0, "two_d_mode": True}
    for key, value in parameters.items():
        if isinstance(value, tuple):
            flat |= {key: value[0], f"{key}_config": picking(value[1])}
        else:
            flat[key] = value
    return flat


def file_of(**nodes):
    return {name: {"ros__parameters": parameters} for name, parameters in nodes.items()}


class Drive:
    """A weaving drive from the datum. The truth is east + i·north, and a heading from east."""

    def __init__(self, seconds=30, *, heading=0.0, compass_error=0.0, namespace="", stated=True):
        self._rng, self._stated = np.random.default_rng(1), stated
        self.place, self.heading = 0j, heading
        wheel_place, wheel_heading = 0j, 0.0
        mount = "base_link", "camera", (CAMERA.real, CAMERA.imag, 0.3), quaternion()
        self.log = [(100.0, "/tf_static", transforms(mount))]
        for tick in range(seconds * 20 + 1):
            time, speed, turn = 100 + tick / 20, min(tick / 40, 1.0), 0.4 * math.sin(tick / 60)
            if tick:
                self.place += speed / 20 * cmath.exp(1j * (self.heading + turn / 40))
                self.heading += turn / 20
            read_speed, read_turn = self._noisy(speed, 0.02), self._noisy(turn, 0.02)
            wheel_place += read_speed / 20 * cmath.exp(1j * (wheel_heading + read_turn / 40))
            wheel_heading += read_turn / 20
            wheels = self._odometry(time, "base_link", wheel_place, wheel_heading, 0.1)
            wheels.twist.twist.linear.x, wheels.twist.twist.angular.z = read_speed, read_turn
            sent = {"odom": wheels, "imu/data": self._imu(time, compass_error, turn)}
            if tick % 4 == 0:
                sent["gps/fix"] = self._fix(time)
                seen = self.place + CAMERA * cmath.exp(1j * self.heading)
                seen += complex(*self._rng.normal(0, 0.02, 2))
                sent["vo"] = self._odometry(time, "camera", seen, self.heading, 0.02)
            self.log += [(time, f"{namespace}/{topic}", each) for topic, each in sent.items()]

    def _noisy(self, value, std):
        return value + self._rng.normal(0, std)

    def _covariance(self, size, std):
        return np.eye(size) * std**2 * self._stated

    def _odometry(self, time, child, place, heading, std):
        return message(
            "nav_msgs/msg/Odometry",
            stamp=time,
            frame="odom",
            child_frame_id=child,
            pose__pose__position=(place.real, place.imag, 0),
            pose__pose__orientation=quaternion(yaw=heading),
            pose__covariance=self._covariance(6, std),
            twist__covariance=self._covariance(6, 0.02),
        )

    def _imu(self, time, compass_error, turn):
        return message(
            "sensor_msgs/msg/Imu",
            stamp=time,
            frame="base_link",
            orientation=quaternion(yaw=self._noisy(self.heading + compass_error, 0.01)),
            orientation_covariance=self._covariance(3, 0.01),
            angular_velocity=(0, 0, self._noisy(turn, 0.005)),
            angular_velocity_covariance=self._covariance(3, 0.005),
        )

    def _fix(self, time):
        east, north = self._noisy(self.place.real, 0.1), self._noisy(self.place.imag, 0.1)
        latitude, longitude, altitude = pymap3d.enu2geodetic(east, north, 0, *DATUM)
        return message(
            "sensor_msgs/msg/NavSatFix",
            stamp=time,
            frame="base_link",
            latitude=latitude,
            longitude=longitude,
            altitude=altitude,
            position_covariance=self._covariance(3, 0.1),
            position_covariance_type=2 * self._stated,
        )
