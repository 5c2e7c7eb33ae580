"""Times, names and lists as people read them in logs and diagnostics. Needs no ROS."""

from __future__ import annotations

import time
from collections.abc import Sequence

from jgt_ros.core.arrays import SECOND

_FIRST_WALL_STAMP = 10**9 * SECOND  # 2001: anything earlier has counted from a simulation's start


def clock_time(stamp: int) -> str:
    """Return "12:03:11" in local time for a wall-clock stamp, and "41.3 s" for simulated time."""
    if stamp < _FIRST_WALL_STAMP:
        return f"{stamp / SECOND:.1f} s"
    return time.strftime("%H:%M:%S", time.localtime(stamp // SECOND))


def listed(names: Sequence[str], most: int = 5, total: int | None = None) -> str:
    """Return "a, b and 98 more"."""
    more = (len(names) if total is None else total) - min(most, len(names))
    return ", ".join(names[:most]) + (f" and {more} more" if more else "")
