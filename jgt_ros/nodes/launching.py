"""What the launch files share. Only they import it, since it needs launch_ros."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from launch import LaunchContext
from launch.actions import DeclareLaunchArgument, Shutdown
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from jgt_ros.config import load_config
from jgt_ros.config.build import build_estimator
from jgt_ros.config.parameters import CONFIG_PARAMETER
from jgt_ros.sim.comparison import find_scenario

_SIM_TIME = "use_sim_time"


def common_arguments() -> list[DeclareLaunchArgument]:
    """Declare `namespace` and `use_sim_time`, which the functions below read."""
    return [
        DeclareLaunchArgument(
            "namespace", default_value="", description="Namespace of the nodes and their topics."
        ),
        override_argument(_SIM_TIME, "Take the time from /clock: true or false."),
    ]


def override_argument(name: str, description: str) -> DeclareLaunchArgument:
    """Declare an argument that overrides a setting only when it is given."""
    return DeclareLaunchArgument(
        name, default_value="", description=f"{description} Empty: as in the config."
    )


def config_path(context: LaunchContext) -> Path:
    """Return the file that the argument `config` names: a path, or a shipped scenario."""
    return find_scenario(LaunchConfiguration("config").perform(context)).absolute()


def checked_parameters(context: LaunchContext, keys: Mapping[str, str]) -> dict[str, str]:
    """Return the config's path and its overrides, given the dotted key of each launch argument.

    A bad config ends the launch here, with one line and before any process has started.
    """
    path = config_path(context)
    given = {key: LaunchConfiguration(name).perform(context) for name, key in keys.items()}
    overrides = {key: text for key, text in given.items() if text}
    build_estimator(load_config(path, overrides))
    return {CONFIG_PARAMETER: str(path), **overrides}


def node(
    context: LaunchContext,
    executable: str,
    parameters: Mapping[str, str | bool],
    *,
    essential: bool = True,
    name: str | None = None,
) -> Node:
    """Start a node. An essential one ends the launch when it exits; any other is started again."""
    # Text stays text, since the settings' own types decide what it means.
    values = {key: ParameterValue(each, value_type=type(each)) for key, each in parameters.items()}
    if LaunchConfiguration(_SIM_TIME).perform(context):
        values[_SIM_TIME] = ParameterValue(LaunchConfiguration(_SIM_TIME), value_type=bool)
    return Node(
        package="jgt_ros",
        executable=executable,
        name=name,
        namespace=LaunchConfiguration("namespace"),
        parameters=[values],
        output="screen",
        on_exit=Shutdown(reason=f"the {executable} node has ended") if essential else None,
        respawn=not essential,
        respawn_delay=1.0,
    )
