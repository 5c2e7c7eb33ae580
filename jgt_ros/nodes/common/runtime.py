"""How every node starts, spins and stops."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import rclpy
from rclpy.exceptions import InvalidParameterTypeException
from rclpy.executors import Executor, SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation as rcl
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from jgt_ros.core.errors import JgtError
from jgt_ros.nodes.stopping import stop
from jgt_ros.wording import printable

__all__ = ["KEPT_QOS", "OUTPUT_QOS", "make_executor", "ros_session", "run_node", "spin", "stop"]

OUTPUT_QOS = QoSProfile(depth=100, reliability=ReliabilityPolicy.RELIABLE)
"""Of the jgt/ topics. A reliable writer that keeps only the last never waits for a reader."""

KEPT_QOS = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
"""For what a reader that is discovered late must still get, if it asks for it."""

_Node = TypeVar("_Node", bound=Node)
_WAKE = 0.1  # seconds between looks at the stop request


class RosArgumentsError(JgtError):
    """rcl refused the command line or a parameter file."""


@contextlib.contextmanager
def ros_session(arguments: Sequence[str] | None = None) -> Iterator[None]:
    """Start and end rclpy. SIGINT and SIGTERM only set `stop`, so shutdown can still publish."""
    stop.listen()
    try:
        rclpy.init(
            args=None if arguments is None else list(arguments),
            signal_handler_options=SignalHandlerOptions.NO,
        )
    except (rcl.RCLError, rcl.UnknownROSArgsError) as error:
        cause = " ".join(str(error).split(", at ")[0].split())
        raise RosArgumentsError(
            f"{cause}; a config file that ROS refuses can be given as -p config:=FILE"
        ) from error
    try:
        yield
    finally:
        rclpy.try_shutdown()


def make_executor() -> Executor:
    """Return the executor whose cost does not grow with the number of topics, if there is one."""
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:
        return SingleThreadedExecutor()
    return EventsExecutor()


def spin(node: Node, until: Callable[[], bool] | None = None) -> None:
    """Run a node's callbacks until `stop` is set, or `until()` holds."""
    executor = make_executor()
    executor.add_node(node)
    try:
        # EventsExecutor.spin() ignores signals.
        while not stop.is_set and not (until and until()):
            executor.spin_once(_WAKE)
    finally:
        executor.remove_node(node)
        executor.shutdown()


def run_node(
    name: str,
    create: Callable[[], _Node],
    arguments: Sequence[str] | None = None,
    *,
    run: Callable[[_Node], None] = spin,
) -> int:
    """Be a node's `main`: create it, run it, and destroy it. Returns the exit status."""
    try:
        with ros_session(arguments):
            node = create()
            try:
                run(node)
            finally:
                node.destroy_node()
    except (JgtError, OSError, InvalidParameterTypeException) as error:
        sys.stderr.write(f"{name}: {printable(str(error))}\n")
        return 1
    return 0
