"""Settings that say how to read tables."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from jgt_ros.core.options import setting


@dataclass(frozen=True, kw_only=True)
class TableSource:
    """Where one sensor's readings are, in tables that are not `time,sensor,value`."""

    file: str = setting("", doc="The name of its file, if it has its own. May hold `{i}`.")
    columns: tuple[str, ...] = setting((), doc="Its columns, one per component. May hold `{i}`.")


@dataclass(frozen=True, kw_only=True)
class TableSettings:
    """How to read tables, where they do not show it themselves."""

    time_column: str = setting(
        "", doc="The column of stamps. Default: `time`, `stamp` or the like."
    )
    sensor_column: str = setting(
        "", doc="The column that holds each row's sensor. Default: `sensor`, `id` or the like."
    )
    time_unit: Literal[
        "auto", "s", "ms", "us", "ns", "days", "hhmmss", "hhmmsscc", "hhmmssmmm", "yyyymmddhhmmss"
    ] = setting(
        "auto",
        doc="The unit of numeric stamps. `days` is a spreadsheet's serial date, and "
        "`hhmmssmmm` reads 134502250 as 13:45:02.250.",
    )
    date_order: Literal["auto", "day_first", "month_first", "year_first"] = setting(
        "auto", doc="How to read a date such as 01/02/2024."
    )
    decimal: Literal["auto", "point", "comma"] = setting("auto", doc="The decimal mark.")
    encoding: str = setting(
        "", doc="A code page such as `cp1252`. Default: UTF-8, or what a byte-order mark says."
    )
