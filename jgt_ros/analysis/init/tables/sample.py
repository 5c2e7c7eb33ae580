"""A bounded sample of a table: every sensor's name, and its earliest rows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jgt_ros.config.limits import MAX_SENSORS
from jgt_ros.config.text import UNDECODABLE
from jgt_ros.core.arrays import Floats, Ints
from jgt_ros.inputs.recordings.base import EARLIEST, LATEST, RecordingError, shown
from jgt_ros.inputs.recordings.tables.table import Rows, Table

_FOLLOWED = 5  # sensors that keep many rows, to show the motion, however many sensors there are
_FEWEST = 8


class TableSample:
    """Goes through a whole table, in any order of rows, and keeps about `budget` numbers."""

    def __init__(
        self, table: Table, columns: Sequence[int], *, by_sensor: bool, budget: int
    ) -> None:
        self._table, self._budget = table, max(budget // len(columns), 100)
        self._spellings, self._code = pa.array([], pa.string()), np.empty(0, np.int64)
        self._names: dict[str, int] = {} if by_sensor else {"": 0}
        self._cutoff = np.empty(0, np.int64)
        self._parts = [(self._cutoff, self._cutoff, np.empty((0, len(columns))))]
        limit = 2 * self._budget
        self.span = LATEST, EARLIEST
        """The first and the last stamp of the whole table."""
        for rows in table.rows(columns):
            stamps = rows.stamp[rows.timed]
            self.span = int(stamps.min(initial=self.span[0])), int(stamps.max(initial=self.span[1]))
            code = self._codes(rows) if by_sensor else np.zeros(len(rows.stamp), np.int64)
            new = len(self._names) - len(self._cutoff)
            self._cutoff = np.append(self._cutoff, np.full(new, LATEST))
            kept = rows.timed & (rows.stamp <= self._cutoff[code]) & ~rows.flaw.all(axis=0)
            value = np.where(rows.flaw[:, kept], np.nan, rows.value[:, kept]).T
            self._parts.append((code[kept], rows.stamp[kept], value))
            if sum(len(part[0]) for part in self._parts) > limit:
                limit = len(self._thin()[0]) + self._budget

    def by_name(self) -> dict[str, tuple[Ints, Floats]]:
        """Return each sensor's stamps and values, with NaN for a cell that holds no number."""
        code, stamp, value = self._thin()
        edges = code.searchsorted(np.arange(len(self._names) + 1)).tolist()
        spans = zip(self._names, edges, edges[1:], strict=False)
        return {name: (stamp[a:b], value[a:b]) for name, a, b in spans if b > a}

    def _codes(self, rows: Rows) -> Ints:
        cells = rows.names.fill_null("")
        known = pc.index_in(cells, self._spellings)
        if known.null_count:
            new = cells.filter(known.is_null()).unique()
            names = [name.strip() for name in new.to_pylist()]
            if spoilt := next((name for name in names if UNDECODABLE in name), None):
                raise RecordingError(
                    f"{self._table.path}: the sensor {shown(spoilt)} is not in UTF-8;"
                    " save the file as UTF-8, or set table.encoding, such as cp1252"
                )
            codes = [self._names.setdefault(name, len(self._names)) for name in names]
            if len(self._names) > MAX_SENSORS:
                raise RecordingError(f"{self._table.path} names over {MAX_SENSORS} sensors")
            self._spellings = pa.concat_arrays([self._spellings, new])
            self._code = np.append(self._code, codes)
            known = pc.index_in(cells, self._spellings)
        return np.asarray(self._code[known.to_numpy()])

    def _thin(self) -> tuple[Ints, Ints, Floats]:
        """Keep each sensor's share, and note the stamp after which it needs no more."""
        code, stamp, value = map(np.concatenate, zip(*self._parts, strict=True))
        order = np.lexsort((stamp, code))
        code = code[order]
        rank = np.arange(len(code)) - code.searchsorted(code)
        share = max(self._budget // max(len(self._names), 1), _FEWEST)
        quota = np.where(code < _FOLLOWED, max(share, self._budget // 20), share)
        self._cutoff[code[rank == quota]] = stamp[order[rank == quota]]
        kept = rank < quota
        self._parts = [(code[kept], stamp[order[kept]], value[order[kept]])]
        return self._parts[0]
