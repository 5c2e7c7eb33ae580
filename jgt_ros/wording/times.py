"""Stamps, which are integer nanoseconds, as text."""

from __future__ import annotations

import time
from datetime import datetime, timedelta, timezone

_SECOND = 10**9
_FIRST_DATE = 100_000_000 * _SECOND  # smaller stamps count from a boot or a simulation's start
_FIRST_WALL_STAMP = 10**9 * _SECOND  # 2001: anything earlier has counted from a simulation's start
_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)


def exact_seconds(stamp: int) -> str:
    """Write nanoseconds as seconds without passing through a double."""
    whole, fraction = divmod(abs(stamp), _SECOND)
    return f"{'-' * (stamp < 0)}{whole}.{f'{fraction:09d}'.rstrip('0') or '0'}"


def wall_time(stamp: int) -> datetime | None:
    """Return the date that a stamp stands for, if it is one."""
    return _EPOCH + timedelta(microseconds=stamp // 1000) if stamp >= _FIRST_DATE else None


def clock_time(stamp: int) -> str:
    """Return "12:03:11" in local time for a wall-clock stamp, and "41.3 s" for simulated time."""
    if stamp < _FIRST_WALL_STAMP:
        return f"{stamp / _SECOND:.1f} s"
    return time.strftime("%H:%M:%S", time.localtime(stamp // _SECOND))
