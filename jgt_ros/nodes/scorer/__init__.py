"""The node that scores a simulation under `ros2 launch`, and writes its report."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.nodes.scorer.node import main
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["main"]
