"""From stamps to cycles: clocks, deadlines and late readings, live and in replay."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.inputs.timing.cycles import Sorter
    from jgt_ros.inputs.timing.live import LiveCycles, Progress
    from jgt_ros.inputs.timing.playback import Playback
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["LiveCycles", "Playback", "Progress", "Sorter"]
