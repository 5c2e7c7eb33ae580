"""From the sensors' topics to an `Intake`. The fusion node and the gateway both use it."""

from __future__ import annotations

import functools
import math
import time
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from rclpy.node import Node
from rclpy.serialization import deserialize_message
from rclpy.subscription import Subscription

from jgt_ros.config.settings.operation import QosSettings
from jgt_ros.inputs import Intake, Skips
from jgt_ros.inputs.messages.batches import BATCH_TYPE
from jgt_ros.inputs.messages.definitions import from_message_class
from jgt_ros.nodes.common import topics
from jgt_ros.nodes.common.logs import Log

_GRACE = 3.0  # seconds for discovery, before a topic counts as unpublished
_SURVEY, _FIRST_SURVEYS = 1.0, 0.2
_SHARE = 0.02  # of a core, at most, for looking after topics that stay quiet
_SHARED_FOR = 10.0
_MOST_EXPLAINED = 20  # nobody reads more suggestions than that

LOST = "lost_message"
_LOST = "messages were lost on the way, or overflowed the queue; check the network and qos.depth"
_FLOOD = "it publishes faster than max_rate, and the excess is dropped unread"


@dataclass(slots=True, eq=False)
class Feed:
    """One topic, and what has become of it."""

    name: str
    """As configured."""
    configured_type: str
    qos: QosSettings
    sensors: Sequence[int] = ()
    optional: bool = False
    """Nobody needs to publish it."""
    resolved: str = ""
    type_name: str = ""
    subscription: Subscription[Any] | None = None
    heard: bool = False
    """Since the last survey."""
    round: int = -1
    allowance: float = math.inf
    """How many more messages are read in that round. Up to a full queue can be saved up."""
    sequence: int | None = None
    shared_until: float = 0.0
    """Till then it seems to have several publishers, whose sequence numbers interleave."""


class Listener(Protocol):
    """Wants to know more of the messages than the intake keeps."""

    def subscribed(self, feed: Feed, message_type: type) -> None:
        """Hear that a topic's type is known."""

    def deserialised(self, message: object, data: bytes) -> None:
        """Hear which bytes a message came from."""


class SensorSubscriptions:
    """Subscribes to each topic once its type is known, and explains those that stay quiet.

    Call `new_round` at a steady pace, and `survey` when there is time to spare.
    """

    def __init__(
        self,
        node: Node,
        feeds: Iterable[Feed],
        intake: Intake,
        skips: Skips,
        *,
        per_round: float,
        log: Log,
        listener: Listener | None = None,
    ) -> None:
        self._node, self._intake, self._skips = node, intake, skips
        self._per_round, self._log, self._listener = per_round, log, listener
        self._clock = node.get_clock()
        self._simulated = self._clock.ros_time_is_active
        self._feeds = list(feeds)
        for feed in self._feeds:
            feed.resolved = topics.resolve(node, feed.name, "topic")
        self.problems: dict[str, str] = {}
        """Why a topic, by its configured name, is not heard."""
        self._round = 0
        self._defined: set[str] = set()
        self._gaps: dict[Feed, int] = {}
        self._due: deque[Feed] = deque()
        self._graph: dict[str, list[str]] = {}
        self._opened = self._surveyed = self._cost = 0.0

    def open(self) -> None:
        """Subscribe to the topics whose type is configured."""
        for feed in self._feeds:
            if feed.configured_type:
                self._subscribe(feed, feed.configured_type)
        self._opened = time.monotonic()

    def close(self) -> None:
        """End all subscriptions."""
        for feed in self._feeds:
            self._unsubscribe(feed)
        self._due.clear()
        self.problems.clear()

    def new_round(self) -> None:
        """Give each topic a fresh allowance of messages."""
        self._round += 1
        self._simulated = self._clock.ros_time_is_active

    def survey(self, seconds: float) -> None:
        """Look up quiet topics in the graph for about this long, and count lost messages."""
        now, work = time.monotonic(), time.thread_time()
        patient = now - self._opened < _GRACE + len(self._feeds) / 100
        rest = _FIRST_SURVEYS if patient else max(_SURVEY, self._cost / _SHARE)
        if not self._due and now - self._surveyed >= rest:
            self._surveyed, self._cost = now, 0.0
            self._count_gaps(now)
            self._list_quiet_feeds(patient=patient)
        elif not self._due:
            return
        while self._due:
            self._inspect(self._due.popleft(), patient=patient)
            if time.monotonic() - now > seconds:
                break
        self._cost += time.thread_time() - work

    def _list_quiet_feeds(self, *, patient: bool) -> None:
        for feed in self._feeds:
            if feed.heard:
                feed.heard = False
                self.problems.pop(feed.name, None)
            elif feed.subscription is None:
                if not feed.configured_type:  # else that type is not installed
                    self._due.append(feed)
            elif not (feed.optional or patient):
                self._due.append(feed)
        if self._due:
            self._graph = dict(self._node.get_topic_names_and_types())

    def _inspect(self, feed: Feed, *, patient: bool) -> None:
        publishers = []
        if feed.resolved in self._graph:
            publishers = self._node.get_publishers_info_by_topic(feed.resolved)
        if not publishers:
            if not patient and not self.problems.get(feed.name, "").startswith("nobody"):
                self._complain(feed, self._explain_unpublished(feed))
            return
        types = sorted({each.topic_type for each in publishers})
        if not feed.configured_type and feed.type_name not in types:
            self._unsubscribe(feed)
            self._subscribe(feed, types[0])
        if feed.subscription:
            self._complain(
                feed, topics.explain_mismatch(feed.resolved, feed.type_name, feed.qos, publishers)
            )

    def _explain_unpublished(self, feed: Feed) -> str:
        if len(self.problems) > _MOST_EXPLAINED:
            return f"nobody publishes {feed.resolved}"
        ours = {each.resolved for each in self._feeds}
        others = {name: types for name, types in self._graph.items() if name not in ours}
        return topics.explain_unpublished(self._node, feed.resolved, others)

    def _complain(self, feed: Feed, problem: str) -> None:
        if not problem:
            self.problems.pop(feed.name, None)
        elif self.problems.get(feed.name) != problem:
            self.problems[feed.name] = problem
            self._log.warning(problem)

    def _subscribe(self, feed: Feed, type_name: str) -> None:
        feed.type_name = type_name
        try:
            message_type = topics.message_class(type_name)
        except topics.TopicError as error:
            self._complain(feed, f"{feed.resolved}: {error}")
            return
        feed.type_name = f"{type_name.partition('/')[0]}/msg/{message_type.__name__}"
        if feed.type_name not in self._defined:
            self._defined.add(feed.type_name)
            self._intake.define(feed.type_name, from_message_class(message_type))
        callback = functools.partial(self._on_message, feed, message_type)
        feed.subscription = topics.subscribe_raw(
            self._node, message_type, feed.name, callback, topics.qos_profile(feed.qos)
        )
        if self._listener:
            self._listener.subscribed(feed, message_type)

    def _unsubscribe(self, feed: Feed) -> None:
        if feed.subscription:
            self._node.destroy_subscription(feed.subscription)
        feed.subscription, feed.type_name, feed.sequence = None, "", None

    def _on_message(
        self, feed: Feed, message_type: type, data: bytes, info: Mapping[str, Any]
    ) -> None:
        sequence, last = info.get("publication_sequence_number"), feed.sequence
        feed.sequence = sequence
        if sequence and last and sequence != last + 1:
            self._note_gap(feed, sequence - last - 1)
        if feed.round != self._round:
            earned = feed.allowance + self._per_round * (self._round - feed.round)
            feed.allowance = min(earned, self._per_round + feed.qos.depth)
            feed.round, feed.heard = self._round, True
        if feed.allowance < 1:
            self._skips.count("flood", feed.name, 1, _FLOOD)
            return
        feed.allowance -= 1
        # The middleware's time of arrival stays true while this node works off a backlog.
        received = 0 if self._simulated else info.get("received_timestamp")
        received = received or self._clock.now().nanoseconds
        try:
            if not self._intake.accept_raw(feed.name, feed.type_name, data, received):
                message = deserialize_message(data, message_type)
                if self._listener:
                    self._listener.deserialised(message, data)
                self._intake.accept(feed.name, feed.type_name, message, received)
        except Exception:  # noqa: BLE001  (bad bytes raise anything from RMWError to MemoryError)
            self._skips.count("malformed", feed.name)

    def _note_gap(self, feed: Feed, missing: int) -> None:
        if missing < 0:
            feed.shared_until = time.monotonic() + _SHARED_FOR
        elif feed.type_name != BATCH_TYPE:  # batches count their own losses
            self._gaps[feed] = self._gaps.get(feed, 0) + missing

    def _count_gaps(self, now: float) -> None:
        gaps, self._gaps = self._gaps, {}
        for feed, missing in gaps.items():
            if now > feed.shared_until:
                self._skips.count(LOST, feed.name, missing, _LOST)
