"""The fusion node's own topics."""

from __future__ import annotations

import time

from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from jgt_ros.core.estimator import Step
from jgt_ros.core.findings import Learnt, Reset
from jgt_ros.core.windows import Window
from jgt_ros.inputs import Pipeline
from jgt_ros.msg import ErrorBound, Estimate, Findings
from jgt_ros.msg import Window as WindowMessage
from jgt_ros.nodes.common.conversions import estimate_to_message, window_to_message
from jgt_ros.nodes.common.findings import bound_to_message, findings_to_message
from jgt_ros.nodes.common.odometry import OdometryMaker
from jgt_ros.nodes.common.runtime import OUTPUT_QOS
from jgt_ros.nodes.fusion.markers import MarkerMaker

_REDRAW = 0.19  # seconds
_FAREWELL = Duration(seconds=0.5)


class Outputs:
    """Publishes the estimate, odometry, bound, windows, findings and markers."""

    def __init__(self, node: Node, pipeline: Pipeline) -> None:
        self._node, self._pipeline = node, pipeline
        self._frame = pipeline.config.frames.world.lstrip("/")
        self._odometry_maker = OdometryMaker(pipeline.network.model, pipeline.config.frames)
        self._marker_maker: MarkerMaker | None = None
        self._drawn = 0.0
        self._limit = pipeline.config.diagnostics.position_limit
        self._learnt: Learnt | None = None
        self._estimates = node.create_publisher(Estimate, "jgt/estimate", OUTPUT_QOS)
        self._odometry = node.create_publisher(Odometry, "jgt/odometry", OUTPUT_QOS)
        self._windows = node.create_publisher(WindowMessage, "jgt/window", OUTPUT_QOS)
        self._bounds = node.create_publisher(ErrorBound, "jgt/bound", OUTPUT_QOS)
        self._findings = node.create_publisher(Findings, "jgt/findings", OUTPUT_QOS)
        self._markers = node.create_publisher(MarkerArray, "jgt/markers", 1)

    def close(self) -> None:
        """Give the last window a moment to reach the decoder, and withdraw the topics."""
        self._windows.wait_for_all_acked(_FAREWELL)
        self._findings.wait_for_all_acked(_FAREWELL)
        each_cycle = self._estimates, self._odometry, self._bounds
        for publisher in (*each_cycle, self._windows, self._findings, self._markers):
            self._node.destroy_publisher(publisher)

    def publish_estimate(self, step: Step, last_reset: Reset | None) -> None:
        """Publish one cycle's result."""
        states, seed = self._pipeline.network.model.states, self._pipeline.seed
        self._estimates.publish(
            estimate_to_message(step, states, frame=self._frame, seed=seed, last_reset=last_reset)
        )
        self._odometry.publish(self._odometry_maker.fill(step))
        self._bounds.publish(bound_to_message(step, frame=self._frame, limit=self._limit))
        self._learnt = step.learnt

    def publish_window(self, window: Window) -> None:
        """Hand a window to whichever decoder listens, and publish what it has no room for."""
        self._findings.publish(findings_to_message(window, self._learnt))
        self._windows.publish(window_to_message(window))

    def count_decoders(self) -> int:
        """Return how many subscribers would get a window that was published now."""
        return int(self._windows.get_subscription_count())

    def draw(self, steps: list[Step]) -> None:
        """Publish markers for the last of these cycles, if anyone looks."""
        if not steps or not self._markers.get_subscription_count():
            return
        network = self._pipeline.network
        self._marker_maker = self._marker_maker or MarkerMaker(network, self._frame, self._limit)
        for step in steps:
            self._marker_maker.note(step)
        if time.monotonic() - self._drawn > _REDRAW:
            self._drawn = time.monotonic()
            health = self._pipeline.estimator.health().state
            self._markers.publish(self._marker_maker.draw(steps[-1], health))
