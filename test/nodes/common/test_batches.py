"""A network far too large for topics, fed by batches."""

import array

import numpy as np
from rclpy.serialization import serialize_message

from jgt_ros.msg import ReadingBatch
from support.ros import ERROR, OK, stamp, values_of
from support.ros_points import PERIOD, START

COUNT = 100_000
CONFIG = {
    "seed": 1,
    "batched": ["s"],
    "batch_qos": {"reliability": "reliable"},
    "sensors": {"s": {"count": COUNT, "measures": ["x"], "std": 1.0, "timeout": 1.0}},
}


def test_100000_sensors_need_one_subscription_and_small_diagnostics(system):
    system.start_fusion(CONFIG)
    batches = system.publisher(ReadingBatch, "jgt/readings")
    system.wait_for_listeners(batches)
    system.begin(START)
    topics = system.node.get_subscriber_names_and_types_by_node("jgt_fusion", system.namespace)
    assert len(topics) < 10
    rng = np.random.default_rng(0)

    def run():
        """Only the first 2000 are heard. One of them lies, and the third batch is lost."""
        cycle = (system.now - START) // PERIOD
        values = rng.normal(4.0, 1.0, 2000)
        values[1234] += 30
        batch = ReadingBatch(source="barn", sequence=cycle + 1 + (cycle > 1), entries=["s"])
        batch.header.stamp = stamp(system.now + PERIOD)
        batch.member, batch.values = array.array("I", range(2000)), array.array("d", values)
        batches.publish(batch)
        system.run_to(system.now + PERIOD)

    system.wait_for_status(" s1234", ERROR, "offset +", nudge=run)
    system.wait(lambda: values_of(system.status(": Summary"))["silent"] == "98000", nudge=run)
    latest = system.diagnostics[-1]
    assert latest.status[2].name.endswith(" s1234")
    assert all(each.level != OK for each in latest.status[2:])
    assert len(serialize_message(latest)) < 40_000
    assert values_of(system.status(": Inputs"))["skipped: lost_batch"] == "1"
    assert abs(system.odometry[-1].pose.pose.position.x - 4) < 0.1
    assert len(system.log.splitlines()) < 20
