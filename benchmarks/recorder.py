"""A node that prints what fusion and the decoder publish as JSON lines, from whichever host."""

from __future__ import annotations

import json
import sys
from collections.abc import Mapping
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from rclpy.serialization import deserialize_message

from jgt_ros.analysis.live.statuses import INPUTS, SUMMARY
from jgt_ros.msg import Estimate, FaultReport
from jgt_ros.nodes.common.conversions import from_time, report_from_message
from jgt_ros.nodes.common.runtime import OUTPUT_QOS, run_node
from jgt_ros.nodes.common.topics import subscribe_raw


def _write(topic: str, **fields: object) -> None:
    print(json.dumps([topic, fields]), flush=True)


def _on_estimate(data: bytes, info: Mapping[str, Any]) -> None:
    estimate = deserialize_message(data, Estimate)
    _write(
        "estimates",
        end=from_time(estimate.header.stamp),
        published=info["source_timestamp"],
        readings=estimate.readings,
        used=estimate.readings_used,
    )


def _on_report(data: bytes, _info: Mapping[str, Any]) -> None:
    message = deserialize_message(data, FaultReport)
    report = report_from_message(message)
    _write(
        "reports",
        ends=report.cycle_ends.tolist(),
        readings=report.reading_count,
        flagged=len(report.faults.stamp),
        dropped=message.windows_dropped,
        episodes=[[each.sensor, each.kind.label, each.end is None] for each in report.episodes],
    )


def _on_diagnostics(data: bytes, _info: Mapping[str, Any]) -> None:
    statuses = deserialize_message(data, DiagnosticArray).status
    names = {f"jgt_fusion: {SUMMARY}", f"jgt_fusion: {INPUTS}"}
    values = {pair.key: pair.value for s in statuses if s.name in names for pair in s.values}
    if values:
        _write("diagnostics", **values)


def _create() -> Node:
    node = Node("recorder", enable_rosout=False, start_parameter_services=False)
    subscribe_raw(node, Estimate, "jgt/estimate", _on_estimate, OUTPUT_QOS)
    subscribe_raw(node, FaultReport, "jgt/faults", _on_report, OUTPUT_QOS)
    subscribe_raw(node, DiagnosticArray, "/diagnostics", _on_diagnostics, OUTPUT_QOS)
    return node


if __name__ == "__main__":
    sys.exit(run_node("recorder", _create))
