"""What is gathered while a run goes on, for the verdict and the report at its end."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.analysis.run.blocks import Block
    from jgt_ros.analysis.run.clock import Clock
    from jgt_ros.analysis.run.episodes import EpisodeLedger, Span
    from jgt_ros.analysis.run.tally import Tally
    from jgt_ros.analysis.run.trace import Trace
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["Block", "Clock", "EpisodeLedger", "Span", "Tally", "Trace"]
