"""Array types and the unit of time."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Codes: TypeAlias = NDArray[np.uint8]
Records: TypeAlias = NDArray[np.void]
Selection: TypeAlias = "Ints | slice"
"""Sensors by index. A slice, where it can stand for them, spares a copy of every array."""

SECOND = 1_000_000_000
"""Stamps are integer nanoseconds throughout."""
LONG_AGO = -(2**62)


def nanoseconds(seconds: float) -> int:
    """Convert a duration. A double is too coarse for stamps since 1970."""
    return round(seconds * SECOND)
