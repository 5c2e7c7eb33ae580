"""Times and dates whose digits are run together, as 134502250 is for 13:45:02.250."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import SECOND, Bools, Floats, Ints
from jgt_ros.inputs.recordings.tables.numbers import AmbiguousCellError

CLOCKS = {"hhmmss": 1, "hhmmssmmm": 1000, "hhmmsscc": 100}
"""By the setting's name, what the number is in units of `hhmmss`."""
CALENDAR = "yyyymmddhhmmss"
DAY = 86_400
_ONE_O_CLOCK = 10_000
# In the sum of |log(step / usual step)|. At 1 Hz, each full minute that is passed gives 3.7.
_SOME_EVIDENCE, _MUCH_EVIDENCE = 1.0, 10.0


def from_clock(values: Floats, form: str) -> tuple[Ints, Bools]:
    """Return nanoseconds since midnight, and which numbers are a time of day."""
    valid = (values >= 0) & (values < 240_000 * CLOCKS[form])
    packed = np.rint(np.where(valid, values, 0) * (SECOND // CLOCKS[form])).astype(np.int64)
    minutes, rest = np.divmod(packed, 100 * SECOND)
    hour, minute = np.divmod(minutes, 100)
    return (hour * 60 + minute) * 60 * SECOND + rest, valid & (minute < 60) & (rest < 60 * SECOND)


def from_calendar(values: Floats) -> tuple[Ints, Bools]:
    """Read yyyymmdd, and as much of hhmmss as follows it."""
    digits = np.floor(np.log10(np.maximum(values, 1))) + 1
    valid = np.isin(digits, (8, 10, 12, 14)) & ((digits == 14) | (values == np.floor(values)))
    date, clock = np.divmod(np.where(valid, values * 10 ** (14 - digits), 0), 1e6)
    year, rest = np.divmod(date.astype(np.int64), 10_000)
    days, exists = days_since_1970(year, *np.divmod(rest, 100))
    # At this size a double holds hundredths of a second.
    time, is_time = from_clock(clock.round(2), "hhmmss")
    valid &= exists & is_time & (year >= 1970) & (year <= 2100)
    return np.where(valid, days, 0) * DAY * SECOND + time, valid


def days_since_1970(year: Ints, month: Ints, day: Ints) -> tuple[Ints, Bools]:
    """Return the days, and which dates exist."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    exists = (month >= 1) & (month <= 12) & (dates.astype("datetime64[M]") == months)
    return dates.astype(np.int64), exists & (year > 1700) & (year < 2260)


def packed_form(values: Floats, *, dated: bool) -> str | None:
    """Tell whether numbers are packed times, and how. Zeros are cells that hold none.

    A clock gives itself away by going from 59 to 100. Numbers that could be one, and would then
    lie otherwise apart, are refused. `dated` says that a column of dates is beside them.
    """
    distinct = np.unique(values[values != 0])
    if _nearly_all(from_calendar(distinct)[1]):
        return CALENDAR
    doubtful = []
    for form, scale in CLOCKS.items():
        stamps, valid = from_clock(distinct, form)
        if not _nearly_all(valid) or (scale > 1 and (distinct % 1).any()):
            continue
        counted, clocked = np.diff(distinct[valid]), np.diff(stamps[valid]) / SECOND
        by_day = np.quantile(distinct, 0.9) >= _ONE_O_CLOCK * scale
        evidence = _unevenness(counted) - _unevenness(clocked)
        if evidence > (_SOME_EVIDENCE if by_day or dated else _MUCH_EVIDENCE):
            return form
        if by_day and dated and scale == 1:
            return form
        if by_day and not np.allclose(counted, clocked, atol=1e-6):
            doubtful.append(form)
    if doubtful:
        raise AmbiguousCellError(
            int(np.flatnonzero(values)[0]),
            "may be a time of day with its digits run together;"
            f" set table.time_unit to {doubtful[0]} if so, or else to s, ms, us or ns",
        )
    return None


def _nearly_all(valid: Bools) -> bool:
    """Allow for the broken rows that a loss of power leaves."""
    return bool(valid.mean() > 0.99)


def _unevenness(steps: Floats) -> float:
    steps = steps[steps > 0]
    return float(np.abs(np.log(steps / np.median(steps))).sum()) if len(steps) else 0.0
