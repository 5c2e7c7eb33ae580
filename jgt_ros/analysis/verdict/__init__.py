"""What is concluded about a run: who was in trouble, and what to change."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.analysis.verdict.bound import assess_bound
    from jgt_ros.analysis.verdict.budgets import Budgets
    from jgt_ros.analysis.verdict.calibration import Calibrations, calibrate
    from jgt_ros.analysis.verdict.conclusion import conclude
    from jgt_ros.analysis.verdict.summary import Detection, Summary
    from jgt_ros.analysis.verdict.terminal import print_verdict
    from jgt_ros.analysis.verdict.troubles import Trouble
    from jgt_ros.analysis.verdict.tuning import assess
else:
    __getattr__ = on_first_use(__name__)

__all__ = [
    "Budgets",
    "Calibrations",
    "Detection",
    "Summary",
    "Trouble",
    "assess",
    "assess_bound",
    "calibrate",
    "conclude",
    "print_verdict",
]
