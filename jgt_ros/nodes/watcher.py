"""The node behind `jgt watch`: it keeps the latest diagnostics of each fusion node."""

from __future__ import annotations

import contextlib
import os
import time
from dataclasses import dataclass

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from jgt_ros.analysis.live.statuses import SUMMARY, Level, Status
from jgt_ros.nodes.common.topics import subscribe_raw

_MOST_NODES = 20
_ESTIMATE = "jgt_ros/msg/Estimate"
_TRANSITION = "lifecycle_msgs/msg/TransitionEvent"
_UNNAMED = "_NODE_NAME_UNKNOWN_"
_MOST_STRANGERS = 1000
_DISCOVERY = 3.5  # seconds; DDS repeats an announcement that was missed after three


@dataclass(frozen=True)
class Bulletin:
    """One message of one fusion node."""

    node: str
    statuses: list[Status]
    """The summary first."""
    received: float
    """On `time.monotonic`."""


class WatcherNode(Node):
    """Listens to `/diagnostics`, where it knows a fusion node by the form of its summary."""

    def __init__(self, namespace: str = "") -> None:
        super().__init__(f"_jgt_watch_{os.getpid()}", enable_rosout=False)
        self._prefix = f"{namespace.strip('/')}/".lstrip("/")
        self.bulletins: dict[str, Bulletin] = {}
        self._created = time.monotonic()
        qos = QoSProfile(depth=50, reliability=ReliabilityPolicy.BEST_EFFORT)
        subscribe_raw(self, DiagnosticArray, "/diagnostics", self._on_data, qos)
        self._topic = self.resolve_topic_name("/diagnostics")
        self._strangers: set[str] = set()
        """Other nodes that have reported, by the name that `diagnostic_updater` puts first."""

    def has_heard_all(self) -> bool:
        """Whether there has been time to discover the fusion nodes, and each has reported."""
        if not self.bulletins or time.monotonic() - self._created < _DISCOVERY:
            return False
        reporters, managed = self._publishers_on([self._topic]), self._publishers_of(_TRANSITION)
        if any(name.endswith(_UNNAMED) for name in reporters):  # its discovery is under way
            return False
        # Until it is configured, a fusion node looks like any other that has a lifecycle.
        unsure = {e for e in reporters & managed if e.rpartition("/")[2] not in self._strangers}
        awaited = self._publishers_of(_ESTIMATE) | unsure
        return all(name in self.bulletins for name in awaited if name.startswith(self._prefix))

    def _publishers_of(self, type_name: str) -> set[str]:
        graph = self.get_topic_names_and_types()
        return self._publishers_on([topic for topic, types in graph if type_name in types])

    def _publishers_on(self, topics: list[str]) -> set[str]:
        return {
            f"{each.node_namespace.strip('/')}/{each.node_name}".lstrip("/")
            for topic in topics
            for each in self.get_publishers_info_by_topic(topic)
        }

    def _on_data(self, data: bytes, _info: object) -> None:
        # The whole robot publishes here, and another node's bad message is no concern of ours.
        with contextlib.suppress(RuntimeError, ValueError, MemoryError):
            self._on_diagnostics(deserialize_message(data, DiagnosticArray))

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        node = message.status[0].hardware_id if message.status else ""
        if not node or message.status[0].name != f"{node}: {SUMMARY}":
            if message.status and len(self._strangers) < _MOST_STRANGERS:
                self._strangers.add(message.status[0].name.partition(":")[0].rpartition("/")[2])
            return
        known = node in self.bulletins or len(self.bulletins) < _MOST_NODES
        if known and node.startswith(self._prefix):
            statuses = [
                Status(
                    each.name.removeprefix(f"{node}: "),
                    Level(min(ord(each.level), Level.ERROR)),
                    each.message,
                    {pair.key: pair.value for pair in each.values},
                )
                for each in message.status
            ]
            self.bulletins[node] = Bulletin(node, statuses, time.monotonic())
