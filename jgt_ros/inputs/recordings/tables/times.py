"""A column of times as exact integer nanoseconds."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jgt_ros.core.arrays import SECOND, Bools, Floats, Ints
from jgt_ros.inputs.recordings.tables.numbers import AmbiguousCellError, Numbers, matches
from jgt_ros.inputs.recordings.tables.packed import (
    CALENDAR,
    CLOCKS,
    DAY,
    days_since_1970,
    from_calendar,
    from_clock,
    packed_form,
)

_DIGITS = {"s": 9, "ms": 6, "us": 3, "ns": 0}
_EXACT = 1e15  # below this many nanoseconds, a double rounds to the right one
_LARGEST = 9.2e18
_PRESENT = (9.4e8, 4.1e9)  # seconds since 1970, from the year 2000 to 2100
_SERIAL_1970 = 25_569

_CLOCK = (
    r"(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r" ?(?P<half>[ap]m)? ?(?:z|utc|gmt)?(?:(?P<sign>[-+])(?P<zone>\d\d):?(?P<zone_minute>\d\d)?)?"
)
_DATE = r"(?P<a>\d{1,4}|[a-z]{3,9})(?P<mark>[-/. ])(?P<b>\d{1,2}|[a-z]{3,9})[-/., ]+(?P<c>\d{1,4})"
_MOMENT = rf"^(?:{_DATE}(?:[t_/, ]+|$))?(?:{_CLOCK})?$"
_LIKE_A_DATE = r"\d:\d\d|\d-\d+-\d|\d/\d+/\d|^\s*\d\d?\.\d\d?\.\d+\s*$|[A-Za-z]{3}.*[- ]\d\d"
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


class Times:
    """Reads the stamps of one table. Its first cells settle whatever the settings leave open."""

    def __init__(self, numbers: Numbers, unit: str, date_order: str, *, dated: bool) -> None:
        self._numbers, self._unit, self._order = numbers, unit, date_order
        self._dated = dated
        self._dates: bool | None = None
        self._only_date: int | None = None

    @property
    def lacks_dates(self) -> bool:
        """Whether the stamps are packed times of day, to which `midnights` adds the date."""
        return self._unit in CLOCKS

    def midnights(self, cells: pa.StringArray) -> tuple[Ints, Bools]:
        """Return the stamps of a column of dates, and which cells gave one."""
        if matches(cells, _LIKE_A_DATE).any():
            return self._from_dates(cells)
        values, flaws, _ = self._numbers.read(cells)
        valid = (flaws == 0) & (values > 0) & (values < 1e8)
        packed = np.where(valid, values, 0).astype(np.int64)
        if (packed >= 10**6).any():
            return from_calendar(packed.astype(np.float64))
        if self._order != "auto":
            a, b, c = packed // 10_000, packed // 100 % 100, packed % 100
            orders = {"day_first": (c, b, a), "month_first": (c, a, b), "year_first": (a, b, c)}
            year, month, day = orders[self._order]
            days, exists = days_since_1970(2000 + year, month, day)
            return days * DAY * SECOND, valid & exists
        # Six digits do not show their order, which does not matter while the date stays.
        if valid.any():
            self._only_date = self._only_date or int(packed[valid][0])
            if (changed := valid & (packed != self._only_date)).any():
                raise AmbiguousCellError(
                    int(changed.argmax()),
                    "is a date in an unclear order;"
                    " set table.date_order to day_first, month_first or year_first",
                )
        return np.zeros(len(cells), np.int64), np.ones(len(cells), bool)

    def read(self, cells: pa.StringArray) -> tuple[Ints, Bools]:
        """Return the stamps, and which cells gave one."""
        if not len(cells):
            return np.empty(0, np.int64), np.empty(0, bool)
        # Many sensors often share a stamp, which is then parsed once.
        changed = pc.not_equal(cells[1:], cells[:-1]).fill_null(fill_value=True)
        starts = np.flatnonzero(np.append(True, changed.to_numpy(zero_copy_only=False)))
        distinct = cells.take(starts)
        if self._dates is None:
            dates = matches(distinct, _LIKE_A_DATE).sum()
            self._dates = bool(2 * dates > matches(distinct, r"\d").sum())
        try:
            stamps, valid = self._from_dates(distinct) if self._dates else self._counted(distinct)
        except AmbiguousCellError as error:
            error.index = int(starts[error.index])
            raise
        repeats = np.diff(starts, append=len(cells))
        return stamps.repeat(repeats), valid.repeat(repeats)

    def _counted(self, cells: pa.StringArray) -> tuple[Ints, Bools]:
        values, flaws, plain = self._numbers.read(cells)
        valid = (flaws == 0) & (np.abs(values) < _LARGEST)
        values = np.where(valid, values, 0.0)
        if self._unit == "auto" and values.any():
            self._unit = packed_form(values, dated=self._dated) or _guess_unit(values)
        if self._unit == CALENDAR or self._unit in CLOCKS:
            is_date = self._unit == CALENDAR
            stamps, fits = from_calendar(values) if is_date else from_clock(values, self._unit)
            return stamps, valid & fits
        if self._unit == "days":  # spreadsheets keep time to the millisecond
            values = np.rint((values - _SERIAL_1970) * DAY * 1e3)
            valid &= np.abs(values) < _LARGEST / 1e6
            return np.where(valid, values, 0).astype(np.int64) * 10**6, valid

        digits = _DIGITS.get(self._unit, _DIGITS["s"])
        rough = values * 10.0**digits
        valid &= np.abs(rough) < _LARGEST
        stamps = np.rint(np.where(valid, rough, 0)).astype(np.int64)
        large = np.flatnonzero(valid & (np.abs(rough) >= _EXACT))
        if len(large):
            options = pc.CastOptions(pa.decimal128(38, digits), allow_decimal_truncate=True)
            with suppress(pa.ArrowInvalid):
                decimals = pc.cast(plain.take(large), options=options)
                exact = np.frombuffer(decimals.buffers()[1], np.int64, 2 * len(large))[::2]
                fits = np.abs(exact - rough[large]) < 1e4  # a cell of over 38 digits does not
                stamps[large[fits]] = exact[fits]
        return stamps, valid

    def _from_dates(self, cells: pa.StringArray) -> tuple[Ints, Bools]:
        """Read dates and times of day. One with no zone is in UTC, wherever it is read."""
        for zone in () if cells.null_count else (None, "UTC"):
            with suppress(pa.ArrowInvalid):
                stamps = pc.cast(cells, pa.timestamp("ns", zone)).cast(pa.int64()).to_numpy()
                return stamps, np.ones(len(cells), bool)

        text = pc.utf8_lower(pc.utf8_trim_whitespace(cells))
        parts = _Parts(pc.extract_regex(text, _MOMENT))
        days, valid = self._days(parts)
        valid = np.where(parts.has("a"), valid, parts.has("hour") & ~parts.has("a").any())
        hour, minute, second = parts.number("hour"), parts.number("minute"), parts.number("second")
        valid &= (hour < 24) & (minute < 60) & (second <= 60)
        hour = np.where(parts.has("half"), hour % 12 + 12 * parts.equals("half", "pm"), hour)
        zone_minutes = parts.number("zone") * 60 + parts.number("zone_minute")
        minute = minute + np.where(parts.equals("sign", "-"), zone_minutes, -zone_minutes)
        seconds = np.where(parts.has("a") & valid, days, 0) * DAY + hour * 3600 + minute * 60
        fraction = pc.utf8_slice_codeunits(pc.utf8_rpad(parts.text("fraction"), 9, "0"), 0, 9)
        return (seconds + second) * SECOND + fraction.cast(pa.int64()).to_numpy(), valid

    def _days(self, parts: _Parts) -> tuple[Ints, Bools]:
        """Return the days since 1970, and which dates exist."""
        a, b, c = parts.number("a"), parts.number("b"), parts.number("c")
        month_first = parts.month("a") > 0
        year_first = (a > 31) | ((self._order == "year_first") & (c <= 31) & ~month_first)
        named = month_first | (parts.month("b") > 0)
        unclear = parts.has("a") & ~year_first & ~named & ~parts.equals("mark", ".")
        if unclear.any() and self._order == "auto":
            if (a[unclear] > 12).any() == (b[unclear] > 12).any():
                raise AmbiguousCellError(
                    int(unclear.argmax()),
                    "may have its day or its month first;"
                    " set table.date_order to day_first or month_first",
                )
            self._order = "day_first" if (a[unclear] > 12).any() else "month_first"
        month_first |= unclear & (self._order == "month_first")
        year = np.where(year_first, a, c)
        month = np.where(month_first, a + parts.month("a"), b + parts.month("b"))
        day = np.where(year_first, c, np.where(month_first, b, a))
        return days_since_1970(np.where(year < 100, year + 2000, year), month, day)


class _Parts:
    """The named groups that a regular expression found in each cell."""

    def __init__(self, groups: pa.StructArray) -> None:
        self._groups = groups

    def text(self, name: str) -> pa.StringArray:
        return pc.struct_field(self._groups, name).fill_null("")

    def equals(self, name: str, text: str) -> Bools:
        return np.asarray(pc.equal(self.text(name), text).to_numpy(zero_copy_only=False))

    def has(self, name: str) -> Bools:
        return ~self.equals(name, "")

    def number(self, name: str) -> Ints:
        text = self.text(name)
        return np.asarray(pc.if_else(pc.ascii_is_decimal(text), text, "0").cast(pa.int64()))

    def month(self, name: str) -> Ints:
        """Return 1 to 12 for the name of a month, or 0."""
        index = pc.index_in(pc.utf8_slice_codeunits(self.text(name), 0, 3), pa.array(_MONTHS))
        return np.asarray(index.fill_null(-1), np.int64) + 1


def _guess_unit(values: Floats) -> str:
    """Tell the unit from the size of the stamps: seconds, unless they are a date of our era."""
    distinct = np.unique(values[values != 0])
    typical = abs(float(distinct[len(distinct) // 2]))
    step = float(np.median(np.diff(distinct))) if len(distinct) > 1 else 0.0
    unit = "s" if typical < _PRESENT[1] else None
    for name, digits in _DIGITS.items():
        if _PRESENT[0] < typical * 10.0 ** (digits - 9) < _PRESENT[1]:
            unit = name
    serial = _PRESENT[0] < (typical - _SERIAL_1970) * DAY < _PRESENT[1] and (
        0 < step < 1e-4 or (_are_whole(distinct * DAY) and not _are_whole(distinct * 1e5))
    )
    # Nanoseconds since boot can pass for a date in a coarser unit, but then lie hours apart.
    sparse = unit is not None and step * 10.0 ** (_DIGITS[unit] - 9) > (1e5 if unit == "s" else 900)
    if unit is None or serial or sparse:
        raise AmbiguousCellError(
            int(np.flatnonzero(values)[0]),
            "is a time in an unclear unit; set table.time_unit to s, ms, us, ns or days",
        )
    return unit


def _are_whole(values: Floats) -> bool:
    return bool(np.abs(values - np.rint(values)).max() < 1e-3)
