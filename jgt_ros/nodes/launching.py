"""What the launch files share. Only they import it, since it needs launch_ros."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch import Action, LaunchContext
from launch.actions import DeclareLaunchArgument, Shutdown
from launch.events.process import ProcessExited
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

from jgt_ros.config import Config, load_config
from jgt_ros.config.parameters import CONFIG_PARAMETER
from jgt_ros.core.errors import SetupError
from jgt_ros.nodes.preflight import check_config
from jgt_ros.nodes.processes import NodeExitedError
from jgt_ros.sim.studies import find_scenario

_SIM_TIME = "use_sim_time"
_FAREWELL = "60"  # seconds after Ctrl-C in which a report can be finished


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


def rviz_argument() -> DeclareLaunchArgument:
    """Declare `rviz`, which `viewer` reads."""
    return DeclareLaunchArgument(
        "rviz",
        default_value="false",
        choices=["true", "false", "True", "False"],
        description="Show the estimate and the sensors in RViz.",
    )


def argument(context: LaunchContext, name: str) -> str:
    """Return the value of a launch argument."""
    return str(LaunchConfiguration(name).perform(context))


def config_path(context: LaunchContext) -> Path:
    """Return the file that the argument `config` names: a path, or a shipped scenario."""
    return find_scenario(argument(context, "config")).absolute()


def checked_parameters(
    context: LaunchContext,
    keys: Mapping[str, str],
    check: Callable[[Config], object] = check_config,
) -> tuple[dict[str, str], Config]:
    """Return the nodes' parameters and their config, given the dotted key of each argument.

    A bad config ends the launch here, with one line and before any process has started.
    """
    path = config_path(context)
    overrides = {key: text for name, key in keys.items() if (text := argument(context, name))}
    check(config := load_config(path, overrides))
    return {CONFIG_PARAMETER: str(path), **overrides}, config


def remappings(text: str) -> list[tuple[str, str]]:
    """Read `FROM:=TO` pairs, with commas or spaces between them."""
    rules = [rule.partition(":=") for rule in text.replace(",", " ").split()]
    for rule in rules:
        if not all(rule):
            raise SetupError(
                f"remappings: {''.join(rule)!r} is not FROM:=TO; write them as in "
                "remappings:=jgt/odometry:=odom,imu:=imu/data"
            )
    return [(old, new) for old, _, new in rules]


def node(
    context: LaunchContext,
    executable: str,
    parameters: Mapping[str, str | bool],
    *,
    essential: bool = True,
    name: str | None = None,
    remaps: Sequence[tuple[str, str]] = (),
    then: Sequence[Action] = (),
) -> Node:
    """Start a node. One that is not essential is started again when it exits.

    An essential one that fails makes the launch fail. If it ends well, the launch does `then`, or
    by default ends too.
    """

    def on_exit(event: ProcessExited, context: LaunchContext) -> list[Action]:
        if context.is_shutdown:
            return []
        if event.returncode:  # only an exception gives the launch a status other than 0
            raise NodeExitedError.of(executable, event.returncode)
        return list(then) or [Shutdown(reason=f"the {executable} node has ended")]

    # Text stays text, since the settings' own types decide what it means.
    values = {key: ParameterValue(each, value_type=type(each)) for key, each in parameters.items()}
    return Node(
        package="jgt_ros",
        executable=executable,
        name=name,
        namespace=LaunchConfiguration("namespace"),
        parameters=[values | _clock(context)],
        remappings=list(remaps),
        output="screen",
        on_exit=on_exit if essential else None,
        respawn=not essential,
        respawn_delay=1.0,
        sigterm_timeout=_FAREWELL,
    )


def viewer(
    context: LaunchContext, config: Config, remaps: Sequence[tuple[str, str]] = ()
) -> list[Action]:
    """Start RViz if it is asked for. Closing it ends nothing else."""
    if argument(context, "rviz").lower() != "true":
        return []
    try:
        get_package_prefix("rviz2")
    except PackageNotFoundError as error:
        raise SetupError(
            "rviz:=true needs the package rviz2; install it, or leave that out"
        ) from error
    layout = [FindPackageShare("jgt_ros"), "/config/jgt.rviz"]
    return [
        Node(
            package="rviz2",
            executable="rviz2",
            namespace=LaunchConfiguration("namespace"),
            arguments=["-d", layout, "-f", config.frames.world.lstrip("/")],
            parameters=[_clock(context)],
            remappings=list(remaps),
        )
    ]


def _clock(context: LaunchContext) -> dict[str, ParameterValue]:
    if not argument(context, _SIM_TIME):
        return {}
    return {_SIM_TIME: ParameterValue(LaunchConfiguration(_SIM_TIME), value_type=bool)}
