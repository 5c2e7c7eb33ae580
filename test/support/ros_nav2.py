"""A robot with a receiver, and what the neighbours of its localiser hear."""

import cmath
import importlib

import pymap3d
from nav_msgs.msg import Odometry
from sensor_msgs.msg import NavSatFix

from jgt_ros.nodes.common.odometry import yaw_of
from support.ros import SECOND, stamp, stamp_of
from support.ros_robot import Robot, true_pose

PERIOD, START = SECOND // 10, 100 * SECOND
DATUM = 48.0, 11.0, 500.0


def service(name):
    return getattr(importlib.import_module("robot_localization.srv"), name)


def geo(name, **fields):
    return getattr(importlib.import_module("geographic_msgs.msg"), name)(**fields)


def planar(position, orientation):
    return complex(position.x, position.y), yaw_of(orientation)


def pose_in(odometry):
    return planar(odometry.pose.pose.position, odometry.pose.pose.orientation)


def on_earth(place):
    """Return the latitude and longitude of east + i·north."""
    return tuple(map(float, pymap3d.enu2geodetic(place.real, place.imag, 0, *DATUM)[:2]))


class Stack:
    """Drives `Robot`'s circle from the datum. The IMU's zero is `compass` from east."""

    def __init__(self, system, *, compass=None):
        self.system, self._compass = system, compass
        self._robot = Robot(system.node, START)
        self._needed = [self._robot.publishers[topic] for topic in ("odom", "imu/data")]
        self._fixes = system.publisher(NavSatFix, "gps/fix")
        self._links = system.listen(importlib.import_module("tf2_msgs.msg").TFMessage, "tf")
        self.filtered = system.listen(Odometry, "odometry/filtered")

    def begin(self):
        fixes = [] if self._compass is None else [self._fixes]
        self.system.wait_for_listeners(*self._needed, *fixes)
        self.system.begin(START)

    def cycle(self):
        end = self.system.now + PERIOD
        self._robot.drive_until(end)
        if self._compass is not None:
            fix = NavSatFix(altitude=DATUM[2], position_covariance_type=2)
            fix.header.stamp, fix.status.status = stamp(end), 0
            place = self.truth(end)[0] * cmath.exp(1j * self._compass)
            fix.latitude, fix.longitude = on_earth(place)
            fix.position_covariance[::4] = 0.1**2
            self._fixes.publish(fix)
        return self.system.run_to(end)

    def drive(self, seconds):
        for _ in range(round(seconds * SECOND / PERIOD)):
            self.cycle()

    def next_in(self, heard):
        """Drive until a message is stamped after now, and return it."""
        now = self.system.now
        return self.system.wait(
            lambda: heard and stamp_of(heard[-1]) > now and heard[-1], nudge=self.cycle
        )

    @staticmethod
    def truth(when):
        """Return the pose along the IMU's axes."""
        x, y, yaw = true_pose((when - START) / SECOND)
        return complex(x, y), yaw

    def links(self, parent, child):
        """Return the poses that /tf has had for a pair of frames, by stamp."""
        return {
            stamp_of(link): planar(link.transform.translation, link.transform.rotation)
            for message in self._links
            for link in message.transforms
            if (link.header.frame_id, link.child_frame_id) == (parent, child)
        }

    def in_map(self):
        """Drive until both transforms have a new stamp. Returns it, and the pose that they give."""
        now = self.system.now

        def stamps():
            both = self.links("map", "odom").keys() & self.links("odom", "base_link").keys()
            return [each for each in both if each > now]

        when = max(self.system.wait(stamps, nudge=self.cycle))
        (origin, turn), (place, yaw) = (
            self.links(*pair)[when] for pair in (("map", "odom"), ("odom", "base_link"))
        )
        return when, (origin + cmath.exp(1j * turn) * place, turn + yaw)
