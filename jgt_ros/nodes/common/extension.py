"""How further topics and services join a fusion node, without its cycles knowing of them."""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message

from jgt_ros.core.errors import JgtError
from jgt_ros.core.estimator import Step
from jgt_ros.core.windows import Window
from jgt_ros.nodes.common.logs import Log
from jgt_ros.nodes.common.topics import subscribe_raw


def installed_type(module: str, name: str) -> Any:  # noqa: ANN401
    """Return a message or a service from a package that has no wheel, or None if it is absent."""
    try:
        return getattr(import_module(module), name, None)
    except ImportError:
        return None


class Extension:
    """Owns some endpoints of a node until it is closed. No message or request can end the node."""

    decodes = False
    """Whether it takes the place of a decoder node."""

    def __init__(self, node: Node, log: Log) -> None:
        self.node, self.log = node, log
        self._endpoints: list[tuple[Callable[[Any], object], Any]] = []

    def amend(self, step: Step) -> Step:
        """Return what `/tf` and the extensions are to show of a cycle."""
        return step

    def publish(self, step: Step) -> None:
        """Hear of a cycle, once the node's own topics have it."""

    def pass_on(self, window: Window) -> None:
        """Hear of a window that has become final."""

    def close(self) -> None:
        """Withdraw from the graph."""
        while self._endpoints:
            destroy, endpoint = self._endpoints.pop()
            destroy(endpoint)

    def advertise(self, kind: type, topic: str, qos: QoSProfile | int = 10) -> Any:  # noqa: ANN401
        """Return a publisher."""
        publisher = self.node.create_publisher(kind, topic, qos)
        self._endpoints.append((self.node.destroy_publisher, publisher))
        return publisher

    def listen(self, kind: type, topic: str, take: Callable[[Any], None], qos: QoSProfile) -> None:
        """Subscribe."""

        def on_data(data: bytes, _info: object) -> None:
            try:
                take(deserialize_message(data, kind))
            except Exception as error:  # noqa: BLE001  (bad bytes raise almost anything)
                self.log.warning(f"a message on {topic} is ignored: {error}", topic)

        subscription = subscribe_raw(self.node, kind, topic, on_data, qos)
        self._endpoints.append((self.node.destroy_subscription, subscription))

    def serve(self, kind: type | None, name: str, answer: Callable[[Any, Any], None]) -> None:
        """Offer a service, if its type is installed. `answer` fills in the response."""

        def on_request(request: object, response: object) -> object:
            try:
                answer(request, response)
            except JgtError as error:
                self.log.error(f"{name} is refused: {error}")
            except Exception as error:  # noqa: BLE001
                self.log.unexpected(f"answering {name}", error)
            return response

        if kind is not None:
            service = self.node.create_service(kind, name, on_request)
            self._endpoints.append((self.node.destroy_service, service))
