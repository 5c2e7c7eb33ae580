"""`jgt fleet`: `search` finds recordings, `work` replays each, and `overview` makes one page.

A run with nothing new must cost next to nothing, so a library is imported only where it has work.
"""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.analysis.fleet.run import FleetOptions, FleetResult, run_fleet
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["FleetOptions", "FleetResult", "run_fleet"]
