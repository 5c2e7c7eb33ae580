"""Which clock the stamps are on, whose is off, and what stands in for a missing stamp."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.inputs.timing.clocks.receive import ReceiveClock
    from jgt_ros.inputs.timing.clocks.vote import ClockVote
    from jgt_ros.inputs.timing.clocks.watch import ClockWatch
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["ClockVote", "ClockWatch", "ReceiveClock"]
