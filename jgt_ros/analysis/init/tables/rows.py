"""The sampled rows of tables, by the sensor that they name."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from jgt_ros.analysis.init.series import Series
from jgt_ros.analysis.init.tables.sample import TableSample
from jgt_ros.core.arrays import SECOND, Floats, Ints
from jgt_ros.inputs.recordings.base import RecordingError
from jgt_ros.inputs.recordings.tables import Table

_NOISE = re.compile(r"(^|[._])(std|var|variance)$")
_NAMING = re.compile(
    r"(sensor|mote|node|device|dev|station|site|probe|logger|beacon|landmark|tag|marker|module"
    r"|unit|channel|room|location|serial|mac|address|entity|topic)_?(id|name|no|nr|number|index)?"
    r"|.+_id"
)
_FRACTION = re.compile(r"[-+]?\d*[.,]\d*[1-9]\d*")


@dataclass
class Rows:
    """The sampled rows of one sensor, or of a table that names none."""

    table: Table
    name: str
    stamp: Ints
    value: dict[str, Floats]
    """By the column's name."""
    span: tuple[int, int]
    """The first and the last stamp of the whole table."""

    def series(self, columns: list[str], origin: int) -> Series:
        """Return the rows in which these columns all hold a number."""
        value = np.column_stack([self.value[column] for column in columns])
        stated = np.column_stack([self._stated(column) for column in columns])
        return Series.of((self.stamp - origin) / SECOND, value, stated)

    def filled(self) -> list[str]:
        """Return the columns that hold some number, and not the noise of another."""
        names = (name for name, value in self.value.items() if np.isfinite(value).any())
        return [name for name in names if not _NOISE.search(self.plain(name))]

    def varies(self, columns: Iterable[str]) -> bool:
        """Return whether some of these columns hold more than one value."""
        return any(len(np.unique(self.value[column])) > 1 for column in columns)

    def plain(self, column: str) -> str:
        """Return a column's name without letter case, prefix or unit."""
        return self.table.header.plain(self.table.column(column, "init"))

    def blank(self) -> list[str]:
        """Return the columns that hold no number."""
        return [name for name, value in self.value.items() if not np.isfinite(value).any()]

    def unit(self, column: str) -> str:
        """Return what a row of units says of a column."""
        return self.table.unit_row(self.table.column(column, "init"))

    def _stated(self, column: str) -> Floats:
        header, name = self.table.header, self.plain(column)
        for power, ending, shared in ((1, "std", "std"), (0.5, "var", "variance")):
            if (found := header.find(f"{name}_{ending}", f"{name}.{ending}", shared)) is not None:
                stated = self.value[header.names[found]]
                return np.where(stated > 0, stated, np.nan) ** power
        return np.full(len(self.stamp), np.nan)


def sample_rows(table: Table, budget: int) -> Iterator[Rows]:
    """Yield the earliest rows of each sensor."""
    if not (columns := table.data_columns):
        return
    by_sensor = table.sensor_column is not None
    sample = TableSample(table, columns, by_sensor=by_sensor, budget=budget)
    found = sample.by_name()
    is_row_number = len(found) > 2 and all(len(stamp) == 1 for stamp, _ in found.values())
    if is_row_number and not table.names_sensors:
        by_sensor = False
        found = TableSample(table, columns, by_sensor=False, budget=budget).by_name()
    names = [table.header.names[column] for column in columns]
    for name, (stamp, value) in found.items():
        if name or not by_sensor:
            yield Rows(table, name, stamp, dict(zip(names, value.T, strict=True)), sample.span)


def naming_column(table: Table, budget: int) -> str | None:
    """Return a column such as `moteid`, if the rows take turns in what it says."""
    if table.names_sensors:
        return None
    for column in table.data_columns:
        if _NAMING.fullmatch(table.header.plain(column)):
            name = table.header.names[column]
            with suppress(RecordingError):  # such as too many names for sensors
                trial = Table(table.path, replace(table.settings, sensor_column=name))
                if _take_turns(list(sample_rows(trial, budget))):
                    return name
    return None


def _take_turns(sensors: list[Rows]) -> bool:
    """Tell sensors from the values of a measurement, which stay for a while or never return."""
    counts = [len(rows.stamp) for rows in sensors]
    if len(sensors) < 2 or np.median(counts) < 3:
        return False
    if any(_FRACTION.fullmatch(rows.name) for rows in sensors):
        return False
    stamp = np.concatenate([rows.stamp for rows in sensors])
    order = stamp.argsort(kind="stable")
    sensor = np.repeat(np.arange(len(sensors)), counts)[order]
    shared = stamp[order] <= np.median([rows.stamp[-1] for rows in sensors])
    return bool(np.mean(np.diff(sensor[shared]) != 0) > 0.4)
