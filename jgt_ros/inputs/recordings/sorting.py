"""Readings put in time order on disk, so that memory does not grow with their number."""

from __future__ import annotations

import statistics
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from jgt_ros.core.arrays import Ints
from jgt_ros.core.readings import Readings
from jgt_ros.inputs.recordings.base import EARLIEST, LATEST, RecordingError

_STRIDE = 256  # one stamp in this many stays in memory, as the index of a run
_CHUNK = 65_536  # readings per chunk that comes out
_IN_MEMORY = 1 << 20  # bytes; a small table never touches the disk


@dataclass
class _Run:
    """Sorted readings that lie one after another in the file."""

    offset: int
    count: int
    index: Ints
    record: np.dtype[np.void]
    middle: int
    """Its median stamp."""
    taken: int = 0


class TimeSorter:
    """An external merge sort: `add` readings in any order, then take them out `in_order`."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        self._runs: list[_Run] = []
        self.count = 0
        self.first, self.last = LATEST, EARLIEST

    def add(self, readings: Readings) -> None:
        """Store one batch as a sorted run."""
        if not len(readings):
            return
        readings = _sorted(readings)
        columns = {"stamp": readings.stamp, "sensor": readings.sensor, "value": readings.value}
        if readings.covariance is not None:
            columns["covariance"] = readings.covariance
        record = np.dtype([(name, each.dtype, each.shape[1:]) for name, each in columns.items()])
        records = np.empty(len(readings), record)
        for name, column in columns.items():
            records[name] = column
        index = readings.stamp[::_STRIDE].copy()
        middle = int(readings.stamp[len(readings) // 2])
        self._runs.append(_Run(self._file.tell(), len(readings), index, record, middle))
        try:
            self._file.write(records.view(np.uint8).data)
        except OSError as error:
            raise RecordingError(
                f"cannot sort the table in {tempfile.gettempdir()}: {error.strerror};"
                " set TMPDIR to a folder with room for it"
            ) from error
        self.count += len(readings)
        self.first = min(self.first, int(readings.stamp[0]))
        self.last = max(self.last, int(readings.stamp[-1]))

    def in_order(self) -> Iterator[Readings]:
        """Yield every reading by stamp. Readings that share a stamp come in the same chunk."""
        if not self._runs:
            return
        for run in self._runs:
            run.taken = 0
        sample = np.sort(np.concatenate([run.index for run in self._runs]))
        every = _CHUNK // _STRIDE
        waiting = np.array([run.index[0] for run in self._runs])
        unread = np.ones(len(waiting), bool)
        for limit in sorted({*sample[every::every].tolist(), self.last}):
            parts = []
            for number in np.flatnonzero(unread & (waiting <= limit)):
                run = self._runs[number]
                parts.append(self._take(run, limit))
                unread[number] = run.taken < run.count
            yield _sorted(Readings.join(parts))

    def earliest_near_the_rest(self, reach: int) -> int:
        """Return the first stamp that is at most `reach` before the median."""
        limit = statistics.median_high(run.middle for run in self._runs) - reach
        if self.first >= limit:
            return self.first
        chunks = (chunk.stamp[chunk.stamp >= limit] for chunk in self.in_order())
        return next(int(stamps[0]) for stamps in chunks if len(stamps))

    def close(self) -> None:
        """Delete the file."""
        self._file.close()

    def _take(self, run: _Run, limit: int) -> Readings:
        """Read on in a run, up to and including a stamp."""
        stop = min(run.count, int(run.index.searchsorted(limit, "right")) * _STRIDE)
        size = run.record.itemsize
        self._file.seek(run.offset + run.taken * size)
        records = np.frombuffer(self._file.read((stop - run.taken) * size), run.record)
        records = records[: records["stamp"].searchsorted(limit, "right")]
        run.taken += len(records)
        return Readings(*(records[name].copy() for name in run.record.names or ()))


def _sorted(readings: Readings) -> Readings:
    if (readings.stamp[1:] >= readings.stamp[:-1]).all():
        return readings
    return readings[readings.stamp.argsort(kind="stable")]
