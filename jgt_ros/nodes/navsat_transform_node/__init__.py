"""Satellite fixes as odometry, for a launch file that has robot_localization's three nodes."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.nodes.navsat_transform_node.node import NavsatTransformNode
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["NavsatTransformNode"]
