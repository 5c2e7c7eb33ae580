"""A ROS node that publishes the thermometers of site.yaml in batches. t17 reads 3 °C high."""

import array
import contextlib
import itertools

import numpy as np
import rclpy
from rclpy.executors import ExternalShutdownException

from jgt_ros.msg import ReadingBatch

SENSORS, PERIOD = 10_000, 0.2
BATCHES = np.array_split(np.arange(SENSORS, dtype=np.uint32), 4)  # each fits one UDP datagram

rclpy.init()
node = rclpy.create_node("hall")
publisher = node.create_publisher(ReadingBatch, "jgt/readings", 10)
rng, sequence = np.random.default_rng(0), itertools.count(1)


def publish() -> None:
    """Send the next batch. Its number lets the fusion node count the lost ones."""
    batch = ReadingBatch(source="hall", sequence=next(sequence), entries=["t"])
    batch.header.stamp = node.get_clock().now().to_msg()
    members = BATCHES[batch.sequence % len(BATCHES)]
    values = rng.normal(20.0, 0.3, len(members)) + 3.0 * (members == 17)
    batch.member = array.array("I", members.tobytes())  # rclpy would check a list number by number
    batch.values = array.array("d", values.tobytes())
    publisher.publish(batch)


node.create_timer(PERIOD / len(BATCHES), publish)  # spread out, so that no buffer overflows
with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
    rclpy.spin(node)
