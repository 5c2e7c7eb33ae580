"""What the nodes share: start-up, parameters, subscriptions, messages and diagnostics."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.nodes.common.alarm import Alarm
    from jgt_ros.nodes.common.diagnostics import Diagnostics
    from jgt_ros.nodes.common.logs import Log
    from jgt_ros.nodes.common.parameters import Parameters
    from jgt_ros.nodes.common.runtime import ros_session, run_node
    from jgt_ros.nodes.common.subscriptions import SensorSubscriptions
else:
    __getattr__ = on_first_use(__name__)

__all__ = [
    "Alarm",
    "Diagnostics",
    "Log",
    "Parameters",
    "SensorSubscriptions",
    "ros_session",
    "run_node",
]
