"""A node that sends each reading of a scenario at its stamp, as real drivers do.

The simulator sends a cycle's readings together, which spares their receiver most of its wake-ups.
"""

from __future__ import annotations

import sys
import time

from rclpy.node import Node

from jgt_ros.config import load_config
from jgt_ros.core.arrays import SECOND, nanoseconds
from jgt_ros.nodes.common.runtime import ros_session, stop
from jgt_ros.nodes.common.topics import offered_qos, publish_lightly
from jgt_ros.nodes.simulator.routes import plan_routes
from jgt_ros.sim.scenario import Scenario

_HEAD_START = 0.2  # of the scenario's duration, for making all its messages beforehand


def _play(node: Node, path: str) -> None:
    config = load_config(path)
    routes, period = plan_routes(config).own, nanoseconds(config.period)
    qos = offered_qos(config.qos)
    publishers = [publish_lightly(node, r.template.message_type, r.topics[0], qos) for r in routes]
    start = time.time_ns() + nanoseconds(_HEAD_START * (config.simulation.duration or 0))
    queue = []
    for tick in Scenario(config, start=start // period * period):
        for number, route in enumerate(routes):
            own = tick.readings[tick.readings.sensor == route.first]
            sent = zip(own.stamp.tolist(), route.template.fill(own), strict=True)
            queue += [(stamp, number, data) for stamp, data in sent]
    ready = time.time_ns()
    for stamp, number, data in sorted(each for each in queue if each[0] > ready):
        time.sleep(max(stamp - time.time_ns(), 0) / SECOND)
        if stop.is_set:
            return
        publishers[number].publish(data)


if __name__ == "__main__":
    with ros_session():
        _play(Node("drivers", enable_rosout=False, start_parameter_services=False), sys.argv[1])
