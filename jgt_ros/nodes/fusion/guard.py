"""Guard mode: each message that passed is republished, byte for byte, on `<topic>/trusted`."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from rclpy.node import Node
from rclpy.publisher import Publisher

from jgt_ros.core.estimator import Step
from jgt_ros.core.findings import Verdict
from jgt_ros.core.readings import Readings
from jgt_ros.inputs import Skips
from jgt_ros.inputs.intake import Traced
from jgt_ros.inputs.messages.batches import BATCH_TYPE
from jgt_ros.nodes.common.runtime import OUTPUT_QOS
from jgt_ros.nodes.common.subscriptions import Feed

_MOST_HELD = 50_000
_OVERFLOW = "more messages awaited a verdict than the guard can hold; shorten period or lag"

# With the value, a bad message cannot pass on the verdict of a good one that has the same stamp.
_Key: TypeAlias = tuple[int, int, bytes]


@dataclass(slots=True, eq=False)
class _Held:
    topic: str
    data: bytes
    number: int
    since: int
    keys: list[_Key] = field(default_factory=list)
    awaited: set[_Key] = field(default_factory=set)


class Guard:
    """Holds a message until every reading in it has been fused, or one has been left out.

    Its readings are remembered for `patience`, so that a repeat of it does not pass as well.
    """

    def __init__(self, node: Node, skips: Skips, patience: int) -> None:
        self._node, self._skips, self._patience = node, skips, patience
        self._publishers: dict[str, Publisher[Any]] = {}
        self._originals: dict[int, tuple[object, bytes]] = {}
        self._queue: deque[_Held] = deque()
        self._known: dict[_Key, _Held] = {}
        self._count = 0

    def close(self) -> None:
        """Withdraw the trusted topics."""
        while self._publishers:
            self._node.destroy_publisher(self._publishers.popitem()[1])

    def subscribed(self, feed: Feed, message_type: type) -> None:
        """Offer a topic's trusted twin."""
        if earlier := self._publishers.pop(feed.name, None):
            self._node.destroy_publisher(earlier)
        if feed.type_name != BATCH_TYPE:
            name = f"{feed.resolved}/trusted"
            self._publishers[feed.name] = self._node.create_publisher(
                message_type, name, OUTPUT_QOS
            )

    def deserialised(self, message: object, data: bytes) -> None:
        """Keep the bytes of a message that the intake knows only as an object."""
        self._originals[id(message)] = message, data

    def hold(self, traced: Traced, now: int) -> None:
        """Take the messages behind new readings."""
        self._trim(now)
        held: dict[int, _Held] = {}
        for key, origin in zip(_keys(traced.readings), traced.origin.tolist(), strict=True):
            topic, message = traced.messages[origin]
            if topic not in self._publishers or key in self._known or not traced.whole[origin]:
                continue
            if origin not in held:
                data = message if isinstance(message, bytes) else self._originals[id(message)][1]
                held[origin] = _Held(topic, data, self._count + origin, now)
            held[origin].keys.append(key)
            held[origin].awaited.add(key)
            self._known[key] = held[origin]
        self._count += len(traced.messages)
        self._originals.clear()
        self._queue.extend(held.values())

    def release(self, step: Step) -> None:
        """Republish, in their order of arrival, the messages that this cycle has cleared."""
        cleared = []
        for key, verdict in zip(_keys(step.readings), step.verdict.tolist(), strict=True):
            if (held := self._known.get(key)) is None or key not in held.awaited:
                continue
            held.awaited.remove(key)
            if verdict != Verdict.USED:
                held.awaited.clear()
            elif not held.awaited:
                cleared.append(held)
        for held in sorted(cleared, key=lambda each: each.number):
            if publisher := self._publishers.get(held.topic):
                publisher.publish(held.data)
            held.data = b""

    def _trim(self, now: int) -> None:
        """Forget the old. One that was never judged has been counted, as late or misdated."""
        queue = self._queue
        while queue and abs(now - queue[0].since) > self._patience:
            self._forget(queue.popleft())
        while len(queue) > _MOST_HELD:
            held = queue.popleft()
            if held.awaited:
                self._skips.count("guard_overflow", held.topic, 1, _OVERFLOW)
            self._forget(held)

    def _forget(self, held: _Held) -> None:
        for key in held.keys:
            del self._known[key]


def _keys(readings: Readings) -> list[_Key]:
    values = [row.tobytes() for row in readings.value]
    return list(zip(readings.sensor.tolist(), readings.stamp.tolist(), values, strict=True))
