"""Rows to readings. Whatever is left out is counted."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from jgt_ros.config.text import UNDECODABLE
from jgt_ros.core.arrays import Codes, Floats, Ints
from jgt_ros.core.readings import Readings
from jgt_ros.inputs.recordings.base import RecordingError, listing, shown, suggestion
from jgt_ros.inputs.recordings.tables.blocks import BLOCK
from jgt_ros.inputs.recordings.tables.numbers import Flaw
from jgt_ros.inputs.recordings.tables.plan import (
    ABSENT,
    SPARE,
    STD,
    VALUE,
    VARIANCE,
    Plan,
    columns_of,
)
from jgt_ros.inputs.recordings.tables.roster import UNKNOWN, Roster
from jgt_ros.inputs.recordings.tables.table import Rows, Table
from jgt_ros.inputs.skips import Skips

_REASONS = {
    Flaw.BLANK: ("blank_cell", "has no value"),
    Flaw.NOT_FINITE: ("non_finite", "is not finite"),
    Flaw.UNREADABLE: ("unreadable_cell", "is not a number"),
    Flaw.MISSING: ("short_row", "is missing, as the row ends before it"),
}
_NAMED = 20  # sources named per reason and block; the others are counted under the file's name


class TableReader:
    """Reads one table by its plan."""

    def __init__(self, table: Table, plan: Plan, roster: Roster, skips: Skips) -> None:
        self._table, self._plan, self._roster, self._skips = table, plan, roster, skips
        self._network = roster.network
        self._used = np.unique(plan.columns[plan.columns != ABSENT])
        self._place = np.where(
            plan.columns == ABSENT, ABSENT, self._used.searchsorted(plan.columns)
        )
        self._hints: dict[str, str] = {}
        self.progress = 0.0
        self.first_problem = ""
        """Why the first row that was left out was left out."""

    def __iter__(self) -> Iterator[Readings]:
        size = max(BLOCK, 32 * len(self._network))  # each block pays for a hash of all names
        for rows in self._table.rows(self._used.tolist(), size=size):
            self.progress = rows.block.progress
            self._count_broken_rows(rows)
            row = np.flatnonzero(rows.timed)
            if (sensors := self._plan.sensors) is None:
                row, sensor = self._identify(rows, row)
                group = self._network.entry[sensor]
            else:
                group = np.tile(np.arange(len(sensors)), len(row))
                row, sensor = row.repeat(len(sensors)), sensors[group]
            if len(row):
                yield self._readings(rows, row, sensor, group)

    def _readings(self, rows: Rows, row: Ints, sensor: Ints, group: Ints) -> Readings:
        value, flaw = self._gather(rows, row, group, VALUE)
        if (self._place[:, SPARE] != ABSENT).any():
            spare, spare_flaw = self._gather(rows, row, group, SPARE)
            has_spare = self._place[group, SPARE] != ABSENT
            swap = has_spare & np.isin(flaw, (Flaw.BLANK, Flaw.MISSING))
            value[swap], flaw[swap] = spare[swap], spare_flaw[swap]
        readings = Readings(rows.stamp[row], sensor, value, self._covariance(rows, row, group))
        if not flaw.any():
            return readings
        worst = flaw.max(axis=1)
        counted = worst.copy()
        if self._plan.sparse:
            filled = (flaw != Flaw.BLANK) & self._network.present[sensor]
            counted[~filled.any(axis=1)] = Flaw.NONE
        for kind, (reason, problem) in _REASONS.items():
            bad = np.flatnonzero(counted == kind)
            for first, count, named in _leading(sensor[bad]):
                i = bad[first]
                column = int(self._plan.columns[group[i], VALUE, flaw[i].argmax()])
                text = rows.block.text(row[i], column)
                cell = shown(text) if text else f"column {shown(self._table.header.names[column])}"
                source = self._network.names[sensor[i]] if named else ""
                self._skip(reason, source, count, rows.block.lines[row[i]], f"{cell} {problem}")
        return readings[worst == Flaw.NONE]

    def _gather(self, rows: Rows, row: Ints, group: Ints, role: int) -> tuple[Floats, Codes]:
        """Return (readings, width) values and flaws, which are 0 where there is no column."""
        place = self._place[:, role][group]
        cell = place * len(rows.block) + row[:, None]
        value, flaw = rows.value.take(cell, mode="clip"), rows.flaw.take(cell, mode="clip")
        if (self._place[:, role] == ABSENT).any():
            value[place == ABSENT], flaw[place == ABSENT] = 0.0, Flaw.NONE
        return value, flaw

    def _covariance(self, rows: Rows, row: Ints, group: Ints) -> Floats | None:
        if (self._place[:, STD:] == ABSENT).all():
            return None
        std, _ = self._gather(rows, row, group, STD)
        variance, _ = self._gather(rows, row, group, VARIANCE)
        variance = np.where(std > 0, np.minimum(std, 1e150) ** 2, variance)
        variance[self._place[:, VALUE][group] == ABSENT] = 1.0
        covariance = np.zeros((*variance.shape, variance.shape[1]))
        np.einsum("nii->ni", covariance)[:] = variance
        covariance[~(variance > 0).all(axis=1)] = np.nan
        return covariance

    def _identify(self, rows: Rows, row: Ints) -> tuple[Ints, Ints]:
        """Return the rows that name a sensor of the config, and their sensors."""
        table, network = self._table, self._network
        names = rows.names
        sensor = self._roster.find_all(names)[row]
        if (unknown := sensor == UNKNOWN).any():
            self._count_unknown(names.take(row[unknown]), rows.block.lines[row[unknown]])
            row, sensor = row[~unknown], sensor[~unknown]
        found = (self._place[:, VALUE] != ABSENT).sum(axis=1)
        lacking = found < network.dimension[network.first[:-1]]
        if lacking.any() and (bad := np.flatnonzero(lacking[network.entry[sensor]])).size:
            first = int(sensor[bad[0]])
            components = network.layout(first).components
            usual = components if len(components) > 1 else ("value",)
            wanted = columns_of(self._roster.settings[network.entry[first]]) or usual
            raise RecordingError(
                f"{table.path} line {rows.block.lines[row[bad[0]]]}: sensor"
                f" {shown(network.names[first])} needs the columns {listing(map(shown, wanted))},"
                f" but {table.describe()}; rename them, or list its own under table.columns"
            )
        return row, sensor

    def _count_unknown(self, names: pa.StringArray, lines: Ints) -> None:
        if names.null_count:
            short = names.is_null().to_numpy(zero_copy_only=False)
            self._skip("short_row", "", names.null_count, lines[short][0], "the row has no sensor")
            names, lines = names.drop_null(), lines[~short]
        encoded = names.dictionary_encode()
        for first, count, named in _leading(encoded.indices.to_numpy()):
            name = names[first].as_py().strip()
            if UNDECODABLE in name:
                raise RecordingError(
                    f"{self._table.path} line {lines[first]}: the sensor {shown(name)} is not in"
                    " UTF-8; save the file as UTF-8, or set table.encoding, such as cp1252"
                )
            if name not in self._hints and len(self._hints) < 3:  # the search is slow
                self._hints[name] = suggestion(name, self._network.names[:2000])
            problem = f"the config has no sensor {shown(name)}{self._hints.get(name, '')}"
            problem = problem if name else "the row names no sensor"
            self._skip("unknown_sensor", name if named else "", count, lines[first], problem)

    def _count_broken_rows(self, rows: Rows) -> None:
        block = rows.block
        if block.overlong:
            problem = "the row has more cells than the header; quote a cell that holds a separator"
            self._skip("long_row", "", len(block.overlong), block.overlong[0], problem)
        if untimed := rows.untimed():
            problem = f"{shown(block.text(untimed[0], self._table.time_column))} is not a time"
            self._skip("unreadable_time", "", len(untimed), block.lines[untimed[0]], problem)

    def _skip(self, reason: str, source: str, count: int, line: int, problem: str) -> None:
        file = self._table.path.name
        detail = f"line {line}: {problem}"
        self.first_problem = self.first_problem or f"{file} {detail}"
        self._skips.count(reason, source or file, count, f"{file} {detail}" if source else detail)


def _leading(keys: Ints) -> Iterator[tuple[int, int, bool]]:
    """Yield (first position, count, True) for the commonest keys, then one tuple for the rest."""
    _, firsts, counts = np.unique(keys, return_index=True, return_counts=True)
    order = np.argsort(-counts, kind="stable")
    for i in order[:_NAMED]:
        yield int(firsts[i]), int(counts[i]), True
    if len(rest := order[_NAMED:]):
        yield int(firsts[rest].min()), int(counts[rest].sum()), False
