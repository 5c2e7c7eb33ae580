"""`navsat_transform_node`: its parameters. What it does is in `transform`."""

from __future__ import annotations

from rclpy.node import Node

from jgt_ros.config.robot_localization import read_navsat
from jgt_ros.config.robot_localization.unused import unused_keys, unused_lines
from jgt_ros.config.robot_localization.values import Values
from jgt_ros.config.wrappers import without_ros_parameters
from jgt_ros.nodes.common import Log, run_node
from jgt_ros.nodes.common.parameters import given_parameters
from jgt_ros.nodes.navsat_transform_node.transform import NavsatTransform


class NavsatTransformNode(Node):
    """Has robot_localization's default name."""

    def __init__(self) -> None:
        super().__init__("navsat_transform_node")
        values, log = Values(without_ros_parameters(given_parameters(self))), Log(self)
        NavsatTransform(
            self,
            log,
            read_navsat(values),
            delay=values.number("delay", 0.0),
            uses_odometry_yaw=values.flag("use_odometry_yaw"),
        )
        values.dismiss("frequency", "each fix is converted as it comes")
        for line in unused_lines(unused_keys(values)):
            log.info(f"no effect here: {line}")


def main() -> int:
    """Run the node until SIGINT or SIGTERM."""
    return run_node("navsat_transform_node", NavsatTransformNode)
