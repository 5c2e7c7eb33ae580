"""The simulator's publishers of readings."""

from __future__ import annotations

import array
from typing import Any

import numpy as np
from rclpy.event_handler import PublisherEventCallbacks
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSProfile

from jgt_ros import msg
from jgt_ros.config.operation import QosSettings
from jgt_ros.core.readings import Readings
from jgt_ros.inputs.batches import batch_fields
from jgt_ros.nodes.conversions import to_header
from jgt_ros.nodes.simulator_routes import Routes
from jgt_ros.nodes.topics import resolve
from jgt_ros.sim.scenario import Scenario

_DEPTH = 10
_LARGEST_BATCH = 25_000  # readings; one lost datagram costs a best-effort reader the whole batch


class Outlets:
    """Publishes the readings of one shard: each sensor on its topic, or else in batches."""

    def __init__(self, node: Node, scenario: Scenario, routes: Routes) -> None:
        config, sensors = scenario.config, scenario.sensors
        self._node, self._network, self._frame = node, scenario.network, config.frames.world
        self._source = f"{node.get_fully_qualified_name()}/{config.simulation.shard}"
        self._sequence = 0
        self._publishers: dict[str, Publisher[Any]] = {}
        self._of_sensor: dict[int, Publisher[Any]] = {}
        self._routes = routes.own
        self._edges = [[each.first, each.first + len(each.topics)] for each in routes.own]
        self._batched = np.ones(len(self._network), np.bool_)
        for route in routes.own:
            qos = config.sensors[route.entry].qos or config.qos
            for sensor, topic in enumerate(route.topics, route.first):
                self._batched[sensor] = False
                if sensors[0] <= sensor <= sensors[-1]:
                    kind = route.template.message_type
                    self._of_sensor[sensor] = self._publisher(kind, topic, qos)
        self._batches = None
        if self._batched[sensors].any():
            qos = config.batch_qos or config.qos
            self._batches = self._publisher(msg.ReadingBatch, config.batch_topic, qos)
        self._unheard = list(self._publishers)

    def __len__(self) -> int:
        return len(self._publishers)

    def _publisher(self, kind: type, topic: str, wanted: QosSettings) -> Publisher[Any]:
        name = resolve(self._node, topic, "topic")
        if name not in self._publishers:
            # Reliable, which every kind of subscriber can hear.
            durability = DurabilityPolicy[wanted.durability.upper()]
            qos = QoSProfile(depth=max(wanted.depth, _DEPTH), durability=durability)
            events = PublisherEventCallbacks(use_default_callbacks=False)
            self._publishers[name] = self._node.create_publisher(
                kind, topic, qos, event_callbacks=events
            )
        return self._publishers[name]

    def unheard(self) -> list[str]:
        """Return the topics that have not had a subscriber yet."""
        publishers = self._publishers
        self._unheard = [t for t in self._unheard if not publishers[t].get_subscription_count()]
        return self._unheard

    def publish(self, readings: Readings, end: int) -> None:
        """Send one cycle's readings, which are sorted by sensor."""
        if self._batches is not None:
            batched = self._batched[readings.sensor]
            self._publish_batches(
                self._batches, readings if batched.all() else readings[batched], end
            )
        spans = readings.sensor.searchsorted(self._edges).tolist()
        for route, (low, high) in zip(self._routes, spans, strict=True):
            if low < high:
                part = readings[low:high]
                for sensor, data in zip(
                    part.sensor.tolist(), route.template.fill(part), strict=True
                ):
                    self._of_sensor[sensor].publish(data)

    def _publish_batches(self, publisher: Publisher[Any], readings: Readings, end: int) -> None:
        for low in range(0, len(readings), _LARGEST_BATCH):
            part = readings[low : low + _LARGEST_BATCH]
            fields = batch_fields(part, self._network)
            if (part.stamp == end).all():
                fields["stamp_ns"] = array.array("q")  # the header's serves them all
            self._sequence += 1
            header = to_header(end, self._frame)
            publisher.publish(
                msg.ReadingBatch(
                    header=header, source=self._source, sequence=self._sequence, **fields
                )
            )
