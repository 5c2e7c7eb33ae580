"""The stages of `adaptive`: screen the readings, gather evidence, explain it, and keep health."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.core.detection.evidence import Evidence
    from jgt_ros.core.detection.health import Claim, HealthMachine, State
    from jgt_ros.core.detection.screen import Screen
    from jgt_ros.core.detection.thresholds import Thresholds
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["Claim", "Evidence", "HealthMachine", "Screen", "State", "Thresholds"]
