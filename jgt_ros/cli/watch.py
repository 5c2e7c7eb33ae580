"""`jgt watch`: a live table of sensor health, worst first."""

from __future__ import annotations

import argparse
import time
from typing import TYPE_CHECKING

from jgt_ros.core.errors import JgtError

if TYPE_CHECKING:
    from rich.console import RenderableType

    from jgt_ros.nodes.watcher import WatcherNode

_REFRESH = 0.25
_PATIENCE = 10.0
_FRAME_LINES = 8
_NOTHING = "no fusion node is heard on /diagnostics; is one running, with this ROS_DOMAIN_ID?"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("--namespace", default="", metavar="NAME", help="only this robot")
    parser.add_argument(
        "--once",
        action="store_true",
        help="print one table and end, as also happens when the output is not a terminal",
    )
    parser.add_argument(
        "--ros-args", nargs=argparse.REMAINDER, default=[], help="such as -r /diagnostics:=TOPIC"
    )


def run(args: argparse.Namespace) -> int:
    """Show the table until Ctrl-C."""
    from jgt_ros.nodes import require_ros

    require_ros()
    from rich.console import Console
    from rich.live import Live

    from jgt_ros.nodes.common.runtime import ros_session, spin, stop
    from jgt_ros.nodes.watcher import WatcherNode

    console = Console()
    with ros_session(["jgt", "--ros-args", *args.ros_args]):
        node = WatcherNode(args.namespace)
        if args.once or not console.is_terminal:
            deadline = time.monotonic() + _PATIENCE
            spin(node, until=lambda: node.has_heard_all() or time.monotonic() > deadline)
            if not node.bulletins and not stop.is_set:
                raise JgtError(_NOTHING)
            console.print(_screen(node, rows=10_000))
            return 0
        with Live(
            console=console,
            get_renderable=lambda: _screen(node, rows=console.height),
            refresh_per_second=1 / _REFRESH,
            screen=True,
        ):
            spin(node)
    return 0


def _screen(node: WatcherNode, *, rows: int) -> RenderableType:
    from rich.console import Group

    from jgt_ros.analysis.live import render

    bulletins = sorted(node.bulletins.copy().values(), key=lambda each: each.node)
    if not bulletins:
        return f"Waiting: {_NOTHING}"
    most_rows, now = max(rows // len(bulletins) - _FRAME_LINES, 1), time.monotonic()
    return Group(
        *(render(e.node, e.statuses, age=now - e.received, most_rows=most_rows) for e in bulletins)
    )
