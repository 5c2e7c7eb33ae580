"""`set_pose`, `toggle` and `reset`, and when robot_localization would begin to publish."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node
from rclpy.qos import QoSProfile
from std_srvs.srv import Empty

from jgt_ros.analysis.results import Slots
from jgt_ros.core.estimator import Step
from jgt_ros.core.filtering.redundancy import sources_of
from jgt_ros.core.models import InertialModel
from jgt_ros.inputs import Pipeline
from jgt_ros.nodes.common import Log
from jgt_ros.nodes.common.extension import Extension, installed_type
from jgt_ros.nodes.fusion.commands import place

_SERVICES = "robot_localization.srv"
_HEIGHT = 2  # a barometer tells only its changes
_VAGUE = (1e6, 1e6, 1e6, 0.0, 0.0, np.pi**2)  # variances


class Controls(Extension):
    """While it is toggled off, the outputs stand still. The sensors are still watched."""

    def __init__(self, node: Node, log: Log, pipeline: Pipeline) -> None:
        super().__init__(node, log)
        self._pipeline, self._pose = pipeline, Slots.of_pose(pipeline.network.model)
        sensors, states = pipeline.config.sensors.values(), pipeline.network.model.states
        names = {n for e in sensors if not (e.relative or e.differential) for n in e.measures}
        slots = zip(self._pose.slots, self._pose.states, strict=True)
        self._measured = [slot for slot, state in slots if states[state] in names]
        self._latest: Step | None = None
        self._shown: Step | None = None
        self._is_on, self._has_heard = True, False
        self.listen(PoseWithCovarianceStamped, "set_pose", self._set_pose, QoSProfile(depth=1))
        self.serve(Empty, "reset", self._on_reset)
        self.serve(installed_type(_SERVICES, "SetPose"), "set_pose", self._on_set_pose)
        self.serve(installed_type(_SERVICES, "ToggleFilterProcessing"), "toggle", self._on_toggle)

    def amend(self, step: Step) -> Step:
        """Show the estimate from the first reading of any sensor on.

        navsat_transform_node gives no position before it has had the filter's odometry, so a
        filter that waited for one would wait for ever.
        """
        self._latest = step
        if not self._is_on:
            return replace(self._shown, end=step.end) if self._shown else _unknown(step)
        self._has_heard = self._has_heard or bool(self._pipeline.health().readings.any())
        if not self._has_heard:
            return _unknown(step)
        self._shown = step if step.initialised else replace(step, initialised=True)
        return self._shown

    def _on_set_pose(self, request: Any, _response: object) -> None:  # noqa: ANN401
        self._set_pose(request.pose)

    def _set_pose(self, message: PoseWithCovarianceStamped) -> None:
        # Where a sensor measures the pose, it wins again as in robot_localization, unblamed.
        for slot in self._measured:
            message.pose.covariance[7 * slot] = _VAGUE[slot]
        state, covariance = place(self._pipeline, message, self._latest, cause="operator")
        if self._shown:
            self._shown = replace(self._shown, state=state, covariance=covariance)

    def _on_reset(self, _request: object, _response: object) -> None:
        network, step = self._pipeline.network, self._latest
        if (
            isinstance(network.model, InertialModel)
            and step
            and step.initialised
            and not network.measured[0]
        ):
            # Found anew, it would go on from where it was, and be levelled from a moment's force.
            state = step.state.copy()
            state[[i for i in self._pose.states if i == _HEIGHT or not self._is_sensed(i)]] = 0
            self._pipeline.reset(state, step.covariance)
        else:  # a reset alone would let a pose in odom go on from where it was
            self._pipeline.reset(np.zeros(len(network.model.states)))
            self._pipeline.reset()
        self._pipeline.intake.origins.restart()
        self._shown = None

    def _on_toggle(self, request: Any, response: Any) -> None:  # noqa: ANN401
        response.status = request.on != self._is_on
        if response.status and request.on:
            self._resume()
        self._is_on = request.on
        self.log.info(f"the filter is toggled {'on' if request.on else 'off'}")

    def _resume(self) -> None:
        """Go on from the pose that was held, if it is dead-reckoned; else the sensors know best."""
        held, step = self._shown, self._latest
        reckoned = [state for state in self._pose.states if not self._is_sensed(state)]
        if held and step and self._pose.states[0] in reckoned:
            state = step.state.copy()
            state[reckoned] = held.state[reckoned]
            self._pipeline.reset(state, step.covariance)

    def _is_sensed(self, state: int) -> bool:
        return bool(sources_of(self._pipeline.network)[:, state].any())


def _unknown(step: Step) -> Step:
    return replace(step, initialised=False)
