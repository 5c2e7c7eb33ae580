"""The fusion node: readings in; estimates, windows and diagnostics out."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.nodes.fusion.node import FusionNode
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["FusionNode"]
