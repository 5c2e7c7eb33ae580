"""Messages to readings, readings to cycles. Nodes and replay share all of it."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.inputs.intake import Intake
    from jgt_ros.inputs.pipeline import Pipeline
    from jgt_ros.inputs.skips import SkipNote, Skips
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["Intake", "Pipeline", "SkipNote", "Skips"]
