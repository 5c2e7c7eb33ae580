"""`ekf_node`: a fusion node and its decoder in one process, in robot_localization's place."""

from __future__ import annotations

from std_srvs.srv import Empty

from jgt_ros.config.errors import ConfigError
from jgt_ros.config.parameters import CONFIG_PARAMETER
from jgt_ros.config.robot_localization import has_inputs
from jgt_ros.config.wrappers import has_sensors
from jgt_ros.inputs import Pipeline
from jgt_ros.nodes.common import run_node
from jgt_ros.nodes.common.extension import Extension
from jgt_ros.nodes.common.parameters import given_parameters
from jgt_ros.nodes.ekf_node.controls import Controls
from jgt_ros.nodes.ekf_node.filtered import Filtered
from jgt_ros.nodes.ekf_node.reports import Reports
from jgt_ros.nodes.fusion import FusionNode


class EkfNode(FusionNode):
    """Has robot_localization's default name, by which most parameter files address it."""

    def __init__(self) -> None:
        try:
            # `initialpose` is AMCL's, and robot_localization does not listen to it.
            super().__init__("ekf_filter_node", {"initialpose_topic": "~/initialpose"})
        except ConfigError as error:
            given = given_parameters(self)
            if has_inputs(given) or has_sensors(given) or CONFIG_PARAMETER in given:
                raise
            raise ConfigError(
                f"{self.get_fully_qualified_name()} was given no input such as odom0; "
                "the parameter file must have them under that name, or under /**"
            ) from error
        self.create_service(Empty, "enable", self._on_enable)

    def extensions(self, pipeline: Pipeline) -> list[Extension]:
        """Add robot_localization's topics and services, and a decoder."""
        return [
            Controls(self, self.log, pipeline),
            Filtered(self, self.log, pipeline),
            Reports(self, self.log),
            *super().extensions(pipeline),
        ]

    def _on_enable(self, _request: Empty.Request, response: Empty.Response) -> Empty.Response:
        if not self.bring_up():
            self.log.warning("enable has changed nothing")
        return response


def main() -> int:
    """Run the node until SIGINT or SIGTERM."""
    return run_node("ekf_node", EkfNode)
