"""What is said about the sensors of an inertial network."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.core.inertial.reports.diagnosis import Diagnosis
    from jgt_ros.core.inertial.reports.learning import Learning
    from jgt_ros.core.inertial.reports.residuals import Compared
    from jgt_ros.core.inertial.reports.verdicts import Verdicts
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["Compared", "Diagnosis", "Learning", "Verdicts"]
