"""The `jgt` command: one module for each subcommand."""

from jgt_ros.nodes.executables import require_ros

__all__ = ["require_ros"]
