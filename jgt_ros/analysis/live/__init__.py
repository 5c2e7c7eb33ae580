"""What is said about running nodes: statuses, the health table, and a simulation's score."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.analysis.live.audit import Audit
    from jgt_ros.analysis.live.health_table import render
    from jgt_ros.analysis.live.outcome import LiveResults
    from jgt_ros.analysis.live.pairing import Pairing
    from jgt_ros.analysis.live.recording import Recording
    from jgt_ros.analysis.live.statuses import Inspection, Level, Status
else:
    __getattr__ = on_first_use(__name__)

__all__ = [
    "Audit",
    "Inspection",
    "Level",
    "LiveResults",
    "Pairing",
    "Recording",
    "Status",
    "render",
]
