"""A fusion node that reads fixes, in the place of `navsat_transform_node`."""

from __future__ import annotations

import numpy as np
from rclpy.node import Node

from jgt_ros.analysis.results import Slots
from jgt_ros.core.estimator import Step
from jgt_ros.core.models.planar import wrap
from jgt_ros.inputs import Pipeline
from jgt_ros.inputs.messages import LocalTangent
from jgt_ros.nodes.common import Log
from jgt_ros.nodes.common.conversions import to_header
from jgt_ros.nodes.common.extension import Extension
from jgt_ros.nodes.nav2.earth import Earth


class Gps(Extension):
    """Offers `Earth` once the node is known to have a receiver or a datum."""

    def __init__(self, node: Node, log: Log, pipeline: Pipeline) -> None:
        super().__init__(node, log)
        self._pipeline, self._tangent = pipeline, pipeline.intake.tangent
        self._pose = Slots.of_pose(pipeline.network.model)
        self._latest: Step | None = None
        self._earth: Earth | None = None
        types = (sensor.type for sensor in pipeline.config.sensors.values())
        if self._tangent.datum or any(each.endswith("NavSatFix") for each in types):
            self._open()

    def publish(self, step: Step) -> None:
        """Publish the estimate as a fix."""
        self._latest = step
        if self._earth is None and self._tangent.datum:
            self._open()
        if self._earth and step.initialised and self._earth.wants_fixes:
            header = to_header(step.end, self._pipeline.config.frames.body.lstrip("/"))
            covariance = self._pose.covariance(step.covariance)[:3, :3]
            self._earth.publish_fix(header, self._pose.values(step.state)[:3], covariance)

    def close(self) -> None:
        """Withdraw the topic and the services."""
        if self._earth:
            self._earth.close()

    def _open(self) -> None:
        is_flat = "z" not in self._pipeline.network.model.states
        self._earth = Earth(self.node, self.log, self._tangent, self._move, is_flat=is_flat)

    def _move(self, new: LocalTangent) -> None:
        """Change the datum, and with it the estimate: the robot stays where it is on the earth."""
        old, step, model = self._tangent, self._latest, self._pipeline.network.model
        if old.datum and step and step.initialised:
            turn, states = old.heading - new.heading, model.states
            rotation = np.eye(len(states))
            # With a heading, velocities are along the body's axes and do not turn.
            for prefix in ("",) if model.heading is not None else ("", "v", "a"):
                if f"{prefix}x" in states and f"{prefix}y" in states:
                    plane = [states.index(prefix + axis) for axis in "xy"]
                    cos, sin = np.cos(turn), np.sin(turn)
                    rotation[np.ix_(plane, plane)] = [[cos, -sin], [sin, cos]]
            pose = self._pose.values(step.state)
            pose[:3], pose[5] = new.in_world(*old.on_earth(pose[:3])), wrap(pose[5] + turn)
            state = rotation @ step.state
            state[self._pose.states] = pose[self._pose.slots]
            self._pipeline.reset(state, rotation @ step.covariance @ rotation.T)
            self._latest = None
        old.datum, old.heading = new.datum, new.heading
