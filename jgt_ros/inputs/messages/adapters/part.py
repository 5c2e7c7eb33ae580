"""What every adapter is made of.

A part returns its components as the model has them: positions and angles in the world,
velocities in the body frame if the model has a heading, and else in the world too.
Accelerations are in the world, but the inertial model gets specific force in the body frame.
"""

from __future__ import annotations

from typing import Protocol

from jgt_ros.inputs.messages.quantities import (
    Quantities,
)
from jgt_ros.inputs.messages.sheet import Sheet

ANY: tuple[str, ...] = ()
"""The components of a part with one number, which stands for whatever its sensor measures."""


class Part(Protocol):
    """Some fields of a message that belong together."""

    @property
    def components(self) -> tuple[str, ...]:
        """What it can give."""

    def read(self, sheet: Sheet) -> Quantities:
        """Convert it in every row, and refuse the rows in which that cannot be done."""
