"""What the ROS graph shows of a localiser: whether it is there, and the pose it has latched."""

from __future__ import annotations

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from jgt_ros.analysis.localisers import LOOK, Localisers
from jgt_ros.core.arrays import SECOND, nanoseconds
from jgt_ros.core.estimator import Step
from jgt_ros.inputs.pipeline import Pipeline
from jgt_ros.nodes.common.conversions import to_time
from jgt_ros.nodes.common.logs import Log
from jgt_ros.nodes.common.subscriptions import Feed, Listener
from jgt_ros.nodes.common.topics import message_class, subscribe_raw

_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


@dataclass(slots=True)
class _Recall:
    """A second subscription to a topic, which also gets what was published before it."""

    subscription: Any = None
    data: bytes = b""
    heard_at: int = 0


class Parked:
    """Starts from the pose that a localiser has latched, and lets it be quiet at rest."""

    def __init__(
        self, node: Node, pipeline: Pipeline, feeds: list[Feed], log: Log, listener: Listener | None
    ) -> None:
        self._node, self._pipeline, self._log, self._listener = node, pipeline, log, listener
        self._localisers = Localisers(pipeline)
        self._feeds = self._localisers.candidates(feeds)
        self._in_flight = nanoseconds(pipeline.config.period + pipeline.config.grace)
        self._recalls: dict[Feed, _Recall] = {}
        self._on_motion: list[int] = []
        """The sensors that are expected to publish only on the move."""
        self._looked, self._allowed_at = (0.0, 0), 0

    def close(self) -> None:
        """End the subscriptions."""
        while self._recalls:
            self._unsubscribe(self._recalls.popitem()[1])

    def allow_silence(self, now: int, step: Step | None) -> None:
        """Call before cycles are run: while the robot rests, a localiser is not missed."""
        if not (step and self._on_motion) or abs(now - self._allowed_at) < LOOK:
            return
        if self._localisers.rests(step.state):
            self._allowed_at = now
            self._localisers.allow_silence(self._on_motion, now)

    def look(self, now: int) -> None:
        """Call when there is time to spare: see how the poses are published."""
        wall = time.monotonic()
        waited = max((wall - self._looked[0]) * SECOND, abs(now - self._looked[1]))
        if not self._feeds or waited < LOOK:
            return
        self._looked, self._on_motion = (wall, now), []
        table = self._pipeline.health()
        for feed in self._feeds:
            sensors = list(feed.sensors)
            publishers = self._node.get_publishers_info_by_topic(feed.resolved)
            offers = [each.qos_profile for each in publishers if each.topic_type == feed.type_name]
            is_latched = any(map(_is_latched, offers))
            if not table.readings[sensors].any():
                if is_latched and feed.subscription:
                    self._recall(feed, now)
                continue
            self._unsubscribe(self._recalls.get(feed))
            if offers:
                self._on_motion += self._localisers.on_motion(
                    feed, feed.type_name, table, is_latched=is_latched
                )

    def _recall(self, feed: Feed, now: int) -> None:
        if (recall := self._recalls.get(feed)) is None:
            recall = self._recalls[feed] = _Recall()

            def keep(data: bytes, _info: Mapping[str, Any]) -> None:
                recall.data, recall.heard_at = data, self._node.get_clock().now().nanoseconds

            kind = message_class(feed.type_name)
            recall.subscription = subscribe_raw(self._node, kind, feed.name, keep, _LATCHED)
        # A fresh message comes the usual way too, and will have been fused by then.
        elif recall.data and abs(now - recall.heard_at) > self._in_flight:
            self._take_as_new(feed, recall.data, now)
            self._unsubscribe(recall)

    def _take_as_new(self, feed: Feed, data: bytes, now: int) -> None:
        """Its publisher is alive and has not replaced it, so it holds now as it did then."""
        try:
            message = deserialize_message(data, message_class(feed.type_name))
        except Exception:  # noqa: BLE001  (bad bytes raise almost anything)
            self._pipeline.skips.count("malformed", feed.name)
            return
        if hasattr(message, "header"):
            message.header.stamp = to_time(now + self._pipeline.clock_offset)
        if self._listener:
            self._listener.deserialised(message, data)
        self._pipeline.intake.accept(feed.name, feed.type_name, message, now)
        self._log.notice(f"{feed.resolved} has latched a pose, which is taken to hold now")

    def _unsubscribe(self, recall: _Recall | None) -> None:
        if recall and recall.subscription:
            self._node.destroy_subscription(recall.subscription)
            recall.subscription, recall.data = None, b""


def _is_latched(offer: QoSProfile) -> bool:
    is_kept = offer.durability == DurabilityPolicy.TRANSIENT_LOCAL
    return bool(is_kept and offer.reliability == ReliabilityPolicy.RELIABLE)
