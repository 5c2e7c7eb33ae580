"""Three sensors that watch one point in a plane: the least that can outvote a fault."""

import random

from geometry_msgs.msg import Point, PointStamped
from std_msgs.msg import Header

from support.ros import SECOND, stamp

PERIOD, START = SECOND // 10, 100 * SECOND
POINT = "geometry_msgs/msg/PointStamped"
SENSORS = {"p": {"count": 3, "type": POINT, "measures": ["x", "y"], "std": 0.1}}
CONFIG = {"seed": 1, "model": {"axes": ["x", "y"]}, "sensors": SENSORS}


def point(when, x, y=0.0, frame="map"):
    return PointStamped(header=Header(stamp=stamp(when), frame_id=frame), point=Point(x=x, y=y))


class Points:
    def __init__(self, system, topics=("p0", "p1", "p2")):
        self._system, self._noise = system, random.Random(0).gauss
        self.publishers = [system.publisher(PointStamped, topic) for topic in topics]

    def connect(self):
        self._system.wait_for_listeners(*self.publishers)
        return self

    def send(self, when, xs=(5.0, 5.0, 5.0)):
        for publisher, x in zip(self.publishers, xs, strict=True):
            publisher.publish(point(when, self._noise(x, 0.1), self._noise(2.0, 0.1)))

    def run(self, cycles=1, xs=(5.0, 5.0, 5.0)):
        """Run cycles in which the sensors read these x, and return the last odometry."""
        for _ in range(cycles):
            self.send(self._system.now + PERIOD, xs)
            odometry = self._system.run_to(self._system.now + PERIOD)
        return odometry
