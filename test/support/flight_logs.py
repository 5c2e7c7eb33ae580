"""The messages of a body that weaves through space, as drivers that state no noise send them."""

import numpy as np
import pymap3d
from scipy.spatial.transform import Rotation

from support.inputs import message

DATUM = 48.0, 11.0, 500.0
RATE = 50


class Flight:
    """It goes round a circle from the datum. `tilt` is in radians, and `climb` in metres."""

    def __init__(self, seconds=12, *, tilt=0.3, climb=0.0, speed=3.0):
        self._rng = np.random.default_rng(1)
        t = np.arange(seconds * RATE) / RATE
        self.time, yaw = 100 + t, 0.3 * t
        circle = speed / 0.3 * np.array([np.sin(yaw), 1 - np.cos(yaw)])
        self.place = np.column_stack([*circle, climb * (1 - np.cos(0.5 * t)) / 2])
        self.angles = np.column_stack([tilt * np.sin(1.3 * t), tilt * np.sin(0.9 * t), yaw])
        self.attitude = Rotation.from_euler("xyz", self.angles)
        self.velocity = np.gradient(self.place, t, axis=0, edge_order=2)
        pushed = np.gradient(self.velocity, t, axis=0) + np.array([0, 0, 9.80665])
        self.force = self.attitude.inv().apply(pushed)
        steps = (self.attitude[:-1].inv() * self.attitude[1:]).as_rotvec() * RATE
        self.rate = (np.vstack([steps[:1], steps]) + np.vstack([steps, steps[-1:]])) / 2

    def noisy(self, values, std):
        return values + self._rng.normal(0, std, np.shape(values))

    def log(self, topic, kind, every, frame="base_link", **columns):
        """Return each so-manieth row as a message. Only a column as long as the flight varies."""
        return [
            (time, topic, message(kind, stamp=time, frame=frame, **self._row(columns, i)))
            for i, time in enumerate(self.time.tolist())
            if i % every == 0
        ]

    def _row(self, columns, i):
        size = (len(self.time),)
        return {
            key: each[i] if np.shape(each)[:1] == size else each for key, each in columns.items()
        }

    def imu(self, topic="/imu", frame="base_link", mount=(0, 0, 0), unit=1.0):
        back = Rotation.from_euler("xyz", mount).inv()
        return self.log(
            topic,
            "sensor_msgs/msg/Imu",
            1,
            frame,
            orientation_covariance=[-1] + [0] * 8,
            angular_velocity=self.noisy(back.apply(self.rate), 0.003),
            linear_acceleration=self.noisy(back.apply(self.force), 0.03) / unit,
        )

    def fix(self, topic="/fix", std=0.3):
        latitude, longitude, altitude = pymap3d.enu2geodetic(*self.noisy(self.place, std).T, *DATUM)
        where = {"latitude": latitude, "longitude": longitude, "altitude": altitude}
        stated = {"position_covariance": np.eye(3) * std**2, "position_covariance_type": 2}
        return self.log(topic, "sensor_msgs/msg/NavSatFix", 10, **where, **stated)

    def fix_velocity(self, topic="/fix_velocity"):
        velocity = self.noisy(self.velocity, 0.05)
        return self.log(topic, "geometry_msgs/msg/TwistStamped", 10, twist__linear=velocity)

    def pressure(self):
        return self.noisy(95_500 * np.exp(-self.place[:, 2] / 8434), 0.5)

    def barometer(self, topic="/baro", unit=1.0):
        kind = "sensor_msgs/msg/FluidPressure"
        return self.log(topic, kind, 5, fluid_pressure=self.pressure() / unit)

    def compass(self, topic="/mag", frame="base_link", unit=1.0):
        field = self.noisy(self.attitude.inv().apply([0, 2e-5, -4e-5]), 2e-7) / unit
        return self.log(topic, "sensor_msgs/msg/MagneticField", 5, frame, magnetic_field=field)

    def range(self, topic, frame="base_link", anchor=None):
        distance = (self.place[:, 2] + 2) / self.attitude.as_matrix()[:, 2, 2]
        if anchor is not None:
            distance = np.linalg.norm(self.place - anchor, axis=1)
        return self.log(topic, "sensor_msgs/msg/Range", 5, frame, range=self.noisy(distance, 0.02))

    def wheels(self, topic="/odom", variance=0.0):
        speed = self.noisy(self.attitude.inv().apply(self.velocity), 0.02) * [1, 0, 0]
        return self.log(
            topic,
            "nav_msgs/msg/Odometry",
            5,
            "odom",
            child_frame_id="base_link",
            twist__twist__linear=speed,
            twist__twist__angular=self.noisy(self.rate, 0.01) * [0, 0, 1],
            twist__covariance=np.eye(6) * variance,
        )

    def pose(self, topic="/mocap", frame="map", axes=(1, 1, 1)):
        turn = Rotation.from_euler("xyz", self.noisy(self.angles, 0.005) * [axes[2], axes[2], 1])
        place = self.noisy(self.place, 0.01) * axes
        kind = "geometry_msgs/msg/PoseStamped"
        return self.log(
            topic, kind, 5, frame, pose__position=place, pose__orientation=turn.as_quat()
        )


def in_order(*logs):
    return sorted((entry for log in logs for entry in log), key=lambda entry: entry[0])
