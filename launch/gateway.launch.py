"""A host's gateway: `ros2 launch jgt_ros gateway.launch.py config:=FILE sensors:=s0..s999`."""

import re
import socket

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration

from jgt_ros.config.build import build_estimator
from jgt_ros.nodes.launching import checked_parameters, common_arguments, node, override_argument


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments, and start the node once their values are known."""
    host = re.sub(r"\W", "_", socket.gethostname(), flags=re.ASCII)
    return LaunchDescription(
        [
            DeclareLaunchArgument("config", description="The fusion node's config file."),
            override_argument("sensors", "Those on this host, as in gps,imu or s0..s999."),
            DeclareLaunchArgument(
                "name", default_value=f"jgt_gateway_{host}", description="The node's name."
            ),
            *common_arguments(),
            OpaqueFunction(function=_nodes),
        ]
    )


def _nodes(context: LaunchContext) -> list[Action]:
    parameters, _ = checked_parameters(context, {"sensors": "gateway_sensors"}, build_estimator)
    return [node(context, "gateway", parameters, name=LaunchConfiguration("name").perform(context))]
