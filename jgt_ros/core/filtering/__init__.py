"""The Kalman filter: its sums, its start, and the state that most sensors agree on."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.core.filtering.belief import Belief, Cycle
    from jgt_ros.core.filtering.consensus import Vote
    from jgt_ros.core.filtering.kalman import Fit, Innovations
    from jgt_ros.core.filtering.locating import Locator
    from jgt_ros.core.filtering.protection import Protection
    from jgt_ros.core.filtering.recent import RecentReadings
else:
    __getattr__ = on_first_use(__name__)

__all__ = [
    "Belief",
    "Cycle",
    "Fit",
    "Innovations",
    "Locator",
    "Protection",
    "RecentReadings",
    "Vote",
]
