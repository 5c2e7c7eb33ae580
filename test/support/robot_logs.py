"""The messages of a robot's drive whose truth is known."""

import numpy as np

from support.bags import write_mcap
from support.inputs import message, quaternion

ANCHORS = {"n": (-5, -5, 2.5), "e": (25, -5, 0.2), "s": (25, 25, 2.5), "w": (-5, 25, 0.2)}


class Drive:
    """A robot that winds along at about 1 m/s, and the topics that it might record."""

    def __init__(self, seconds=30):
        self.rng = np.random.default_rng(0)
        self.time = np.arange(1, 10 * seconds + 1) / 10
        self.speed, self.turn = 1 + 0.2 * np.sin(self.time / 2), 0.3 * np.sin(self.time / 3)
        self.yaw = 0.5 + 0.9 * (1 - np.cos(self.time / 3))
        step = self.speed * np.exp(1j * self.yaw) / 10
        self.place = 2 + 3j + np.cumsum(step) - step / 2
        self.log = []

    def add(self, topic, kind, *, frame="", rows=slice(None), clock=0.0, **columns):
        for i in np.arange(len(self.time))[rows]:
            fields = {
                path: each[i] if np.ndim(each) > 1 or path in SCALARS else each
                for path, each in columns.items()
            }
            made = message(kind, stamp=100 + self.time[i] + clock, frame=frame, **fields)
            self.log.append((100 + self.time[i], topic, made))
        return self

    def noisy(self, values, std):
        return values + self.rng.normal(0, std, np.shape(values))

    def points(self, turned=0.0, std=0.05):
        place = self.place * np.exp(1j * turned)
        return self.noisy(np.column_stack([place.real, place.imag, 0 * self.time]), std)

    def attitudes(self, turned=0.0, roll=0.0):
        return np.array([quaternion(roll, 0, yaw) for yaw in self.noisy(self.yaw + turned, 0.01)])

    def along(self, axis, values):
        return np.outer(values, np.eye(3)[axis])

    def pose(self, topic, frame="map", *, turned=0.0, points=None, **how):
        return self.add(
            topic,
            "geometry_msgs/msg/PoseStamped",
            frame=frame,
            pose__position=self.points(turned) if points is None else points,
            pose__orientation=self.attitudes(turned),
            **how,
        )

    def odometry(self, topic="/odom", *, slip=1.0, child="base_link", turn=None, **more):
        return self.add(
            topic,
            "nav_msgs/msg/Odometry",
            frame="odom",
            child_frame_id=child,
            pose__pose__position=self.points(2.0, 0),
            pose__pose__orientation=self.attitudes(2.0),
            twist__twist__linear=self.along(0, self.noisy(self.speed, 0.02)),
            twist__twist__angular=self.along(
                2, self.noisy(slip * self.turn, 0.01) if turn is None else turn
            ),
            **more,
        )

    def imu(self, topic="/imu/data", *, turned=0.0, on_its_side=False, turn=None):
        up = 1 if on_its_side else 2
        return self.add(
            topic,
            "sensor_msgs/msg/Imu",
            frame="imu_link",
            orientation=self.attitudes(turned, np.pi / 2 * on_its_side),
            angular_velocity=self.along(up, self.noisy(self.turn, 0.01) if turn is None else turn),
            linear_acceleration=self.along(up, self.noisy(9.8 + 0 * self.time, 0.1)),
        )

    def gps(self, points):
        return self.add(
            "/fix",
            "sensor_msgs/msg/NavSatFix",
            latitude=points[:, 1] / 110_574 + 1,
            longitude=points[:, 0] / 111_303 + 1,
            rows=slice(None, None, 2),
        )

    def ranges(self, anchor):
        x, y, z = ANCHORS[anchor]
        return self.noisy(np.hypot(np.abs(self.place - complex(x, y)), z - 1.0), 0.03)

    def save(self, folder, write=write_mcap):
        return write(folder / "bag", sorted(self.log, key=lambda entry: entry[0]))

    def error(self, outcome):
        estimates = outcome.estimates[20:]
        true = np.interp(estimates["time"] - 100, self.time, self.place)
        return np.abs(estimates["x"] + 1j * estimates["y"] - true).max()


SCALARS = {"latitude", "longitude", "range", "temperature", "data", "range_m", "x", "y", "theta"}
