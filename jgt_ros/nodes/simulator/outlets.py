"""The simulator's publishers of readings."""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from rclpy.node import Node
from rclpy.publisher import Publisher

from jgt_ros.config.settings.operation import QosSettings
from jgt_ros.core.readings import Readings
from jgt_ros.inputs.timing.latency import backdated, latencies
from jgt_ros.msg import ReadingBatch
from jgt_ros.nodes.common.batches import BatchMaker
from jgt_ros.nodes.common.topics import offered_qos, publish_lightly, resolve
from jgt_ros.nodes.simulator.routes import Routes
from jgt_ros.sim import Scenario

_BURST = 100  # messages
_BREATH = 1e-4  # seconds; even a simulator that is behind lets the receivers run

_Delivery: TypeAlias = "tuple[Publisher[Any], object]"


class Outlets:
    """Publishes the readings of one shard: each sensor on its topic, or else in batches."""

    def __init__(self, node: Node, scenario: Scenario, routes: Routes) -> None:
        config, sensors = scenario.config, scenario.sensors
        self._node = node
        latency = latencies(config, scenario.network)
        self._earliness = None if latency is None else -latency
        source = f"{node.get_fully_qualified_name()}/{config.simulation.shard}"
        self._maker = BatchMaker(scenario.network, source, config.frames.world)
        self._publishers: dict[str, Publisher[Any]] = {}
        self._of_sensor: dict[int, Publisher[Any]] = {}
        self._routes = routes.own
        self._edges = [[each.first, each.first + len(each.topics)] for each in routes.own]
        self._batched = np.ones(len(scenario.network), np.bool_)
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
            self._batches = self._publisher(ReadingBatch, config.batch_topic, qos)
        self._unheard = list(self._publishers)

    def __len__(self) -> int:
        return len(self._publishers)

    def _publisher(self, kind: type, topic: str, wanted: QosSettings) -> Publisher[Any]:
        name = resolve(self._node, topic, "topic")
        if name not in self._publishers:
            self._publishers[name] = publish_lightly(self._node, kind, topic, offered_qos(wanted))
        return self._publishers[name]

    def unheard(self) -> list[str]:
        """Return the topics that have not had a subscriber yet."""
        publishers = self._publishers
        self._unheard = [t for t in self._unheard if not publishers[t].get_subscription_count()]
        return self._unheard

    def publish(self, readings: Readings, end: int, within: float) -> None:
        """Send one cycle's readings, which are sorted by sensor, spread over some seconds.

        The transport's queues hold a few hundred messages, so one large burst would overflow them.
        """
        readings = backdated(readings, self._earliness)  # the fusion node takes `latency` off again
        begun, bursts = time.monotonic(), [*self._batch_bursts(readings, end)]
        messages = self._messages(readings)
        bursts += [messages[at : at + _BURST] for at in range(0, len(messages), _BURST)]
        for number, burst in enumerate(bursts):
            if number:
                time.sleep(max(begun + within * number / len(bursts) - time.monotonic(), _BREATH))
            for publisher, message in burst:
                publisher.publish(message)

    def _messages(self, readings: Readings) -> list[_Delivery]:
        messages: list[_Delivery] = []
        spans = readings.sensor.searchsorted(self._edges).tolist()
        for route, (low, high) in zip(self._routes, spans, strict=True):
            if low < high:
                part = readings[low:high]
                publishers = [self._of_sensor[sensor] for sensor in part.sensor.tolist()]
                messages += zip(publishers, route.template.fill(part), strict=True)
        return messages

    def _batch_bursts(self, readings: Readings, end: int) -> Iterator[list[_Delivery]]:
        if self._batches is None:
            return
        batched = self._batched[readings.sensor]
        readings = readings if batched.all() else readings[batched]
        for batch in self._maker.make(readings, end):
            yield [(self._batches, batch)]
