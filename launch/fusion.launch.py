"""Fusion and decoder on a robot: `ros2 launch jgt_ros fusion.launch.py config:=FILE`."""

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from jgt_ros.nodes.launching import checked_parameters, common_arguments, node, override_argument


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments, and start the nodes once their values are known."""
    return LaunchDescription(
        [
            DeclareLaunchArgument("config", description="The path of the robot's config file."),
            override_argument("method", "adaptive, paper, one_by_one or none."),
            override_argument("seed", "Seed of the pools, to repeat a run."),
            *common_arguments(),
            OpaqueFunction(function=_nodes),
        ]
    )


def _nodes(context: LaunchContext) -> list[Action]:
    parameters = checked_parameters(context, {"method": "method", "seed": "seed"})
    return [node(context, "fusion", parameters), node(context, "decoder", {}, essential=False)]
