"""The heartbeat by which Nav2's lifecycle manager knows that a node lives.

bondpy beats from a thread of its own, and so would go on for a node whose executor hangs. This
sends the same messages from the executor.
"""

from __future__ import annotations

import uuid
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from jgt_ros.nodes.common.extension import installed_type

_PERIOD, _TIMEOUT = 0.1, 4.0  # seconds, as Nav2's own nodes have them


class Bond:
    """One end of a bond named after the node. Without the package `bond` it does nothing."""

    def __init__(self, node: Node) -> None:
        self._node, self._type = node, installed_type("bond.msg", "Status")
        # Made early, since the manager allows only two seconds after it has activated a node.
        self._publisher = self._type and node.create_publisher(self._type, "bond", 5)
        self._timer: Any = None
        self._instance = ""

    def make(self) -> None:
        """Begin to beat, as a new instance."""
        if self._publisher and not self._timer:
            self._instance, steady = str(uuid.uuid4()), Clock(clock_type=ClockType.STEADY_TIME)
            self._timer = self._node.create_timer(_PERIOD, self._beat, clock=steady)

    def end(self) -> None:
        """Tell the other end that the bond is broken."""
        if self._timer:
            self._node.destroy_timer(self._timer)
            self._timer = None
            self._beat()

    def _beat(self) -> None:
        status = self._type(id=self._node.get_name(), instance_id=self._instance)
        status.header.stamp = self._node.get_clock().now().to_msg()
        status.active = self._timer is not None
        status.heartbeat_period, status.heartbeat_timeout = _PERIOD, _TIMEOUT
        self._publisher.publish(status)
