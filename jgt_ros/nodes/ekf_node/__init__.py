"""The fusion node under the names, parameters and services of robot_localization."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.nodes.ekf_node.node import EkfNode
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["EkfNode"]
