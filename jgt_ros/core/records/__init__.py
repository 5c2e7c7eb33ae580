"""What is kept over time: runs of cycles, when each sensor was heard, and its episodes."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.core.records.attendance import Attendance
    from jgt_ros.core.records.cycles import Cycles, Steps
    from jgt_ros.core.records.episodes import EpisodeLog, Finding
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["Attendance", "Cycles", "EpisodeLog", "Finding", "Steps"]
