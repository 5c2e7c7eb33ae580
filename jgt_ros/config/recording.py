"""Settings that say how to read tables."""

from __future__ import annotations

from dataclasses import dataclass

from jgt_ros.core.options import setting


@dataclass(frozen=True, kw_only=True)
class TableSource:
    """Where one sensor's readings are, in tables that are not `time,sensor,value`."""

    file: str = setting("", doc="The name of its file, if each sensor has one.")
    columns: tuple[str, ...] = setting((), doc="Its columns, one per component.")


@dataclass(frozen=True, kw_only=True)
class TableSettings:
    """How to read tables, where they do not show it themselves."""

    time_column: str = setting("", doc="The column of stamps. Default: `time`.")
