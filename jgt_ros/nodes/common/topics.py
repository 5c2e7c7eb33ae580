"""What the ROS graph says of a topic, and how to subscribe to its raw bytes."""

from __future__ import annotations

import difflib
import importlib.util
import inspect
import itertools
import posixpath
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription
from rclpy.topic_endpoint_info import TopicEndpointInfo

from jgt_ros.config.settings.operation import QosSettings
from jgt_ros.core.errors import JgtError
from jgt_ros.wording import joined

# Humble has the same classes under another name.
_EVENTS = importlib.import_module(
    "rclpy.event_handler" if importlib.util.find_spec("rclpy.event_handler") else "rclpy.qos_event"
)
_NEAR = 0.6
_LEAST_DEPTH = 10


class TopicError(JgtError):
    """A topic that cannot be subscribed to as configured."""


def resolve(node: Node, topic: str, setting: str) -> str:
    """Return a topic's full name, after the namespace and remaps."""
    try:
        return str(node.resolve_topic_name(topic))
    except (RuntimeError, ValueError) as error:
        raise TopicError(
            f"{setting}: {topic!r} is not a valid ROS topic; use letters, digits, _ and /, "
            "with no digit first"
        ) from error


def message_class(type_name: str) -> Any:  # noqa: ANN401
    """Import a message by a name such as `sensor_msgs/msg/Imu`."""
    if "/" not in type_name:
        raise TopicError(
            f"the type {type_name} lacks its package; write it as in sensor_msgs/msg/Imu, "
            "or leave `type` out"
        )
    package, name = type_name.partition("/")[0], type_name.rpartition("/")[2]
    try:
        return getattr(importlib.import_module(f"{package}.msg"), name)
    except (ImportError, AttributeError, ValueError, TypeError) as error:
        raise TopicError(
            f"the type {type_name} is not installed; check its spelling, and source the workspace "
            f"that holds {package}"
        ) from error


def qos_profile(settings: QosSettings) -> QoSProfile:
    """Convert QoS settings."""
    return QoSProfile(
        depth=settings.depth,
        reliability=ReliabilityPolicy[settings.reliability.upper()],
        durability=DurabilityPolicy[settings.durability.upper()],
    )


def offered_qos(wanted: QosSettings) -> QoSProfile:
    """Return a publisher's QoS: reliable, which every kind of subscriber can hear."""
    durability = DurabilityPolicy[wanted.durability.upper()]
    return QoSProfile(depth=max(wanted.depth, _LEAST_DEPTH), durability=durability)


def publish_lightly(node: Node, message_type: type, topic: str, qos: QoSProfile) -> Publisher[Any]:
    """Create a publisher with no event handlers for the executor to track."""
    events = _EVENTS.PublisherEventCallbacks(use_default_callbacks=False)
    return node.create_publisher(message_type, topic, qos, event_callbacks=events)


def subscribe_raw(
    node: Node,
    message_type: type,
    topic: str,
    callback: Callable[[bytes, Mapping[str, Any]], None],
    qos: QoSProfile,
) -> Subscription[Any]:
    """Subscribe to serialised messages, each with its `MessageInfo` (empty where there is none).

    An executor that deserialises would not survive bytes that do not fit the type.
    """

    def deliver(taken: Any, info: Mapping[str, Any] | None = None) -> None:  # noqa: ANN401
        if type(taken) is tuple:  # EventsExecutor passes the pair as one argument
            callback(*taken)
            return
        callback(taken, info or {})
        # Other executors take one message per topic and turn, so a fast topic would fall behind.
        for _ in range(qos.depth):
            with subscription.handle:
                more = subscription.handle.take_message(message_type, True)
            if more is None:
                return
            callback(*more)

    deliver.__signature__ = _ASKS_FOR_INFO  # type: ignore[attr-defined]
    # Each default event handler is one more entity for the executor to track.
    events = _EVENTS.SubscriptionEventCallbacks(use_default_callbacks=False)
    subscription = node.create_subscription(
        message_type, topic, deliver, qos, raw=True, event_callbacks=events
    )
    return subscription


_ASKS_FOR_INFO = inspect.signature(lambda _data, _info: None)


def explain_unpublished(node: Node, topic: str, graph: Mapping[str, Iterable[str]]) -> str:
    """Say that nobody publishes a topic, and which published ones have a near name."""
    likeness = {name: _likeness(topic, name) for name in graph if name != topic}
    near = sorted((name for name in likeness if likeness[name] >= _NEAR), key=likeness.__getitem__)
    published = (name for name in reversed(near) if node.count_publishers(name))
    offers = [f"{name} ({', '.join(graph[name])})" for name in itertools.islice(published, 3)]
    hint = f"did you mean {' or '.join(offers)}?" if offers else "is its driver running?"
    return f"nobody publishes {topic}; {hint}"


def _likeness(one: str, other: str) -> float:
    """Compare two topics, apart from the namespace that they share."""
    if one.endswith(other) or other.endswith(one):  # the same name in another namespace
        return 1.0
    shared = len(posixpath.commonpath([one, other]).rstrip("/")) + 1
    matcher = difflib.SequenceMatcher(None, one[shared:], other[shared:])
    return matcher.ratio() if matcher.quick_ratio() >= _NEAR else 0.0


def explain_mismatch(
    topic: str, type_name: str, qos: QosSettings, publishers: list[TopicEndpointInfo]
) -> str:
    """Say why none of a topic's publishers can be heard, or nothing if one can."""
    profiles = [each.qos_profile for each in publishers if each.topic_type == type_name]
    if not profiles:
        types = joined(sorted({each.topic_type for each in publishers}))
        return f"{topic} carries {types}, not {type_name}; correct `type`, or leave it out"
    if qos.reliability == "reliable":
        profiles = [each for each in profiles if each.reliability == ReliabilityPolicy.RELIABLE]
        if not profiles:
            return f"{topic} is published best-effort; set qos.reliability: best_effort"
    lasting = any(each.durability == DurabilityPolicy.TRANSIENT_LOCAL for each in profiles)
    if qos.durability == "transient_local" and not lasting:
        return f"{topic} is published volatile; set qos.durability: volatile"
    return ""
