"""What the bank tells people: episodes and their causes, verdicts on readings, and calibration."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.core.isolation.reports.diagnosis import Diagnosis
    from jgt_ros.core.isolation.reports.learning import Learning
    from jgt_ros.core.isolation.reports.noise import NoiseWatch
    from jgt_ros.core.isolation.reports.residuals import Compared
    from jgt_ros.core.isolation.reports.verdicts import Verdicts
    from jgt_ros.core.isolation.reports.wander import WanderWatch
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["Compared", "Diagnosis", "Learning", "NoiseWatch", "Verdicts", "WanderWatch"]
