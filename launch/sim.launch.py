"""Simulator, fusion and decoder on the paper's scenario: `ros2 launch jgt_ros sim.launch.py`."""

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration

from jgt_ros.config.loading import count_key
from jgt_ros.nodes.launching import (
    checked_parameters,
    common_arguments,
    config_path,
    node,
    override_argument,
)


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments, and start the nodes once their values are known."""
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "config",
                default_value="paper",
                description="A config file, or a name from config/scenarios/ such as drift.",
            ),
            override_argument("method", "adaptive, paper, one_by_one or none."),
            override_argument("sensors", "How many sensors the entry with `count` has."),
            override_argument("attack_probability", "The chance that a reading is biased."),
            override_argument("bias_variance", "The variance of that bias."),
            override_argument("seed", "Seed of the target, the noise and the faults."),
            *common_arguments(),
            OpaqueFunction(function=_nodes),
        ]
    )


def _nodes(context: LaunchContext) -> list[Action]:
    keys = {
        "method": "method",
        "attack_probability": "simulation.attack_probability",
        "bias_variance": "simulation.bias_variance",
        "seed": "simulation.seed",
    }
    if LaunchConfiguration("sensors").perform(context):
        keys["sensors"] = count_key(config_path(context))
    parameters = checked_parameters(context, keys)
    return [
        node(context, "simulator", parameters),
        node(context, "fusion", parameters),
        node(context, "decoder", {"log_faults": True}, essential=False),
    ]
