"""Names of columns and sensors, compared as a person would."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

TIME_NAMES = (
    *("time", "header.stamp", "stamp", "timestamp", "time_stamp", "header.stamp.sec", "stamp.sec"),
    *("t", "datetime", "date_time", "sec", "secs", "seconds", "__time", "date"),
)
SENSOR_NAMES = (
    *("sensor", "sensor_id", "sensor_name", "anchor", "anchor_id", "anchor_name"),
    *("device", "device_id", "source", "name", "id"),
)
VALUE_NAMES = ("value", "reading", "measurement", "data")

TIME_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), "s"),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), "ms"),
    **dict.fromkeys(("us", "μs", "usec", "micros", "microseconds"), "us"),
    **dict.fromkeys(("ns", "nsec", "nanos", "nanoseconds"), "ns"),
}

_BRACKETED_UNIT = re.compile(r"(.+?)_?[(\[]([^()\[\]]*[^\d()\[\]][^()\[\]]*)[)\]]")


def fold(name: str) -> str:
    """Drop what spelling may vary: letter case, outer spaces, how accents are stored."""
    return unicodedata.normalize("NFKC", name).strip("\0 \t\ufeff").casefold()


def split_unit(column: str) -> tuple[str, str]:
    """Return a column's plain name and its unit: "Range [m]" gives ("range", "m").

    The `field.` that `rostopic echo -p` puts before each name is no part of it.
    """
    name = fold(column).lstrip("#% ").removeprefix("field.").replace(" ", "_")
    if match := _BRACKETED_UNIT.fullmatch(name):
        return match[1], match[2]
    stem, _, unit = name.rpartition("_")
    return (stem, unit) if stem in TIME_NAMES and unit in TIME_UNITS else (name, "")


class Header:
    """The names of a table's columns."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = [name.strip() for name in names]
        backwards = list(enumerate(self.names))[::-1]  # so that the first of two wins
        self._exact = {name: i for i, name in backwards}
        self._plain = {split_unit(name)[0]: i for i, name in backwards}

    def find(self, *names: str) -> int | None:
        """Return the column of the first of these names that the table has."""
        for name in filter(None, names):
            column = self._exact.get(name, self._plain.get(split_unit(name)[0]))
            if column is not None:
                return column
        return None

    def plain(self, column: int) -> str:
        """Return a column's name without letter case, prefix or unit."""
        return split_unit(self.names[column])[0]
