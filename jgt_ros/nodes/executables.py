"""Starts a node by name. Needs no ROS, so that it can say what is missing."""

from __future__ import annotations

import importlib
import importlib.util
import os
import sys

from jgt_ros.core.errors import JgtError
from jgt_ros.nodes.stopping import stop

_ALIASES = {"ukf_node": "ekf_node"}


class RosMissingError(JgtError):
    """A node was asked for where ROS 2 is not installed."""


def require_ros() -> None:
    """Say in one line what the nodes lack here, if anything."""
    if importlib.util.find_spec("rclpy") is None:
        raise RosMissingError(
            "the nodes need ROS 2, and rclpy was not found; source a ROS 2 workspace that holds "
            "jgt_ros, or install with pip on Linux x86_64 (replay works without ROS)"
        )
    if importlib.util.find_spec("jgt_ros.msg") is None:
        raise RosMissingError(
            "the messages of jgt_ros have not been built; install it with `pip install .` "
            "(not -e), or build it with colcon and source the workspace"
        )


def run(name: str) -> int:
    """Run `jgt_ros.nodes.NAME` with the process's ROS arguments, and return its exit status."""
    stop.listen()  # before the imports, which take a second
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle BLAS threads would spin on a core
    try:
        require_ros()
    except JgtError as error:
        sys.stderr.write(f"{name}: {error}\n")
        return 1
    package = _ALIASES.get(name, name)
    return int(importlib.import_module(f"jgt_ros.nodes.{package}.node").main())
