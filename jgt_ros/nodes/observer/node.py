"""A node that listens to the simulator, fusion and the decoder, so that they can be scored."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node

from jgt_ros.analysis.live import Pairing
from jgt_ros.analysis.live.audit import Audit, HeardEstimate, HeardTruth
from jgt_ros.config import Config
from jgt_ros.core.findings import Cause, Imperfection, Reset
from jgt_ros.core.network import Network
from jgt_ros.msg import ErrorBound, Estimate, FaultReport, Findings, Truth
from jgt_ros.nodes.common.conversions import from_time, report_from_message
from jgt_ros.nodes.common.findings import findings_from_message
from jgt_ros.nodes.common.runtime import KEPT_QOS, OUTPUT_QOS
from jgt_ros.nodes.simulator.node import TRUTH_QOS
from jgt_ros.nodes.simulator.routes import plan_routes


class ObserverNode(Node):
    """Hands an audit the truth, each estimate with its bound, and each report with its causes."""

    def __init__(self, namespace: str = "") -> None:
        super().__init__("jgt_observer", namespace=namespace)
        self._is_decoded = False
        self._imperfections: tuple[Imperfection, ...] = ()
        self._estimates: Pairing[Estimate, float] = Pairing(self._pass_estimate)
        self._reports: Pairing[FaultReport, dict[int, Cause]] = Pairing(self._pass_report)

    def listen(self, config: Config, network: Network) -> Audit:
        """Subscribe, and return the audit that gets what is heard."""
        unstamped = np.zeros(len(network), np.bool_)
        for route in plan_routes(config).own:
            unstamped[route.first : route.first + len(route.topics)] = not route.template.is_stamped
        self._audit = Audit(config, network, unstamped)
        self.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 10)
        self.create_subscription(Estimate, "jgt/estimate", self._on_estimate, OUTPUT_QOS)
        self.create_subscription(ErrorBound, "jgt/bound", self._on_bound, OUTPUT_QOS)
        self.create_subscription(FaultReport, "jgt/faults", self._on_report, KEPT_QOS)
        self.create_subscription(Findings, "jgt/findings", self._on_findings, OUTPUT_QOS)
        return self._audit

    def is_ready(self) -> bool:
        """Whether fusion and the decoder are up, so that nothing of a scenario would be missed."""
        return self._is_decoded and all(map(self.count_publishers, ("jgt/faults", "jgt/findings")))

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        # That this node has found both says nothing of whether they have found each other.
        values = {pair.key: pair.value for each in message.status[:1] for pair in each.values}
        if values.get("seed") == str(self._audit.seed):
            self._is_decoded = values.get("decoders", "0") != "0"

    def ask_for_truth(self) -> None:
        """Subscribe to the truth, which starts a simulator that waits for its scorer."""
        self.create_subscription(Truth, "jgt/truth", self._on_truth, TRUTH_QOS)

    def _on_truth(self, message: Truth) -> None:
        self._audit.add_truth(
            HeardTruth(
                from_time(message.header.stamp),
                np.array(message.state),
                message.readings,
                message.attacked_sensors,
                np.array(message.attacked_stamp_ns, np.int64),
            )
        )

    def _on_estimate(self, message: Estimate) -> None:
        self._estimates.add_main(from_time(message.header.stamp), message)

    def _on_bound(self, message: ErrorBound) -> None:
        self._estimates.add_extra(from_time(message.header.stamp), message.position_bound)

    def _on_report(self, message: FaultReport) -> None:
        self._reports.add_main(message.index, message)

    def _on_findings(self, message: Findings) -> None:
        self._imperfections, causes = findings_from_message(message)
        self._reports.add_extra(message.index, causes)

    def _pass_estimate(self, message: Estimate, bound: float | None) -> None:
        size, reset = len(message.state), None
        if message.resets:
            shift = np.array(message.reset_shift)
            reset = Reset(from_time(message.reset_stamp), message.reset_cause, shift)
        self._audit.add_estimate(
            HeardEstimate(
                from_time(message.header.stamp),
                np.array(message.state),
                np.array(message.covariance).reshape(size, size),
                message.initialised,
                message.readings,
                message.tests,
                message.resets,
                reset,
                message.seed,
                None if bound is None or math.isnan(bound) else bound,
                self._imperfections,
            )
        )

    def _pass_report(self, message: FaultReport, causes: dict[int, Cause] | None) -> None:
        report = report_from_message(message)
        if causes:
            episodes = tuple(replace(each, cause=causes.get(each.id)) for each in report.episodes)
            report = replace(report, episodes=episodes)
        self._audit.add_report(report)
