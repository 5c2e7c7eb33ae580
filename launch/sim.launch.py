"""A simulated scenario, fused, decoded and scored: `ros2 launch jgt_ros sim.launch.py`."""

from dataclasses import replace

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown, TimerAction

from jgt_ros.analysis.errors import ResultsError
from jgt_ros.analysis.live.rolling import RollingFolder
from jgt_ros.config import Config
from jgt_ros.config.loading import count_key
from jgt_ros.nodes.launching import (
    argument,
    checked_parameters,
    common_arguments,
    config_path,
    node,
    override_argument,
    rviz_argument,
    viewer,
)
from jgt_ros.nodes.preflight import check_config
from jgt_ros.sim.scenario import Scenario

DURATION, OUT = "30", "jgt-sim-results"
_LAST_REPORT = 10.0  # seconds


def generate_launch_description() -> LaunchDescription:
    """Declare the arguments, and start the nodes once their values are known."""
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "config",
                default_value="paper",
                description="A config file, or a name from config/scenarios/ such as drift.",
            ),
            DeclareLaunchArgument(
                "duration",
                default_value="",
                description=f"Seconds. Empty: as in the config, or else {DURATION}.",
            ),
            DeclareLaunchArgument(
                "out",
                default_value="",
                description=f"A folder for the result files and report.html. Empty: {OUT}.",
            ),
            rviz_argument(),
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
    keys = {"method": "method"}
    for name in ("duration", "attack_probability", "bias_variance", "seed"):
        keys[name] = f"simulation.{name}"
    if argument(context, "sensors"):
        keys["sensors"] = count_key(config_path(context))
    parameters, config = checked_parameters(context, keys, _check)
    parameters |= {"out": "", "simulation.wait_for_scorer": "true"}
    if not config.simulation.duration:
        parameters["simulation.duration"] = DURATION
    out, notes = _out(context, config)
    # The scorer ends the launch, unless the simulator was stopped before the end.
    at_the_latest = TimerAction(period=_LAST_REPORT, actions=[Shutdown(reason="nothing is played")])
    return [
        *notes,
        *viewer(context, config),
        node(context, "simulator", parameters, then=[at_the_latest]),
        node(context, "fusion", parameters),
        node(context, "decoder", {}, essential=False),
        node(context, "scorer", parameters | {"out": out}),
    ]


def _check(config: Config) -> None:
    Scenario(config)
    check_config(replace(config, out=""))


def _out(context: LaunchContext, config: Config) -> tuple[str, list[Action]]:
    """Return the folder to write. If none was asked for, the run can do without."""
    wanted = argument(context, "out") or config.out
    folder = RollingFolder(wanted or OUT, config.out_limit)
    try:
        folder.check()
    except ResultsError as error:
        if wanted:
            raise
        return "", [LogInfo(msg=f"There will be a score, but no report. {error}")]
    return str(folder.path), []
