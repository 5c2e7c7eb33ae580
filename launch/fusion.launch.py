"""Fusion and decoder on a robot: `ros2 launch jgt_ros fusion.launch.py config:=FILE`."""

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from jgt_ros.config.loading import NODE_KEY
from jgt_ros.nodes.launching import (
    argument,
    checked_parameters,
    common_arguments,
    node,
    override_argument,
    remappings,
    rviz_argument,
    viewer,
)


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments, and start the nodes once their values are known."""
    return LaunchDescription(
        [
            DeclareLaunchArgument("config", description="The path of the robot's config file."),
            DeclareLaunchArgument(
                "node",
                default_value="",
                description="The filter to take, if robot_localization's file has several.",
            ),
            override_argument("method", "adaptive, paper, one_by_one or none."),
            override_argument("seed", "Seed of the pools, to repeat a run."),
            override_argument("out", "A folder for the result files and report.html."),
            DeclareLaunchArgument(
                "remappings",
                default_value="",
                description="Such as jgt/odometry:=odometry/filtered,imu:=imu/data.",
            ),
            rviz_argument(),
            *common_arguments(),
            OpaqueFunction(function=_nodes),
        ]
    )


def _nodes(context: LaunchContext) -> list[Action]:
    keys = {"node": NODE_KEY, "method": "method", "seed": "seed", "out": "out"}
    parameters, config = checked_parameters(context, keys)
    remaps = remappings(argument(context, "remappings"))
    return [
        *viewer(context, config, remaps),
        node(context, "fusion", parameters, remaps=remaps),
        node(context, "decoder", {}, essential=False, remaps=remaps),
    ]
