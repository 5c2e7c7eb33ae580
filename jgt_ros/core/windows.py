"""What the fusion side hands to the decoder, and what the decoder answers."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from jgt_ros.core import compiled
from jgt_ros.core.arrays import Bools, Codes, Ints
from jgt_ros.core.findings import Episode, Verdict
from jgt_ros.core.readings import Readings

_FAULTY = int(Verdict.OUTLIER)


@dataclass(frozen=True, slots=True)
class Listing:
    """Readings by name, so that they can be understood without the config."""

    names: tuple[str, ...]
    """The sensors that occur here, each once."""
    sensor: Ints
    """(n,) indices into `names`."""
    stamp: Ints
    cycle: Ints
    """(n,) indices into the window's `cycle_ends`: the cycle in which each was judged."""
    verdict: Codes


_NO_ROWS = np.empty(0, np.int64)
_NOTHING_LISTED = Listing((), _NO_ROWS, _NO_ROWS, _NO_ROWS, np.empty(0, np.uint8))


@dataclass(frozen=True, slots=True)
class GroupTests:
    """The matrix Φ in compressed rows, whose columns are listed readings, and its outcomes."""

    row_starts: Ints
    """(T + 1,) test t holds `columns[row_starts[t]:row_starts[t + 1]]`."""
    columns: Ints
    positive: Bools
    slack_weight: float
    """λ."""


@dataclass(frozen=True, slots=True)
class Window:
    """K cycles of tests. Self-contained: a decoder needs nothing else."""

    index: int
    method: str
    seed: int
    cycle_ends: Ints
    """The last window of a run may have fewer than K, or none."""
    reading_count: int
    test_count: int
    listed: Listing
    """The readings judged faulty; all readings if there are `group_tests` to decode."""
    group_tests: GroupTests | None
    episodes: tuple[Episode, ...]
    """Those that last, and those that ended in this window."""


@dataclass(frozen=True, slots=True)
class FaultReport:
    """The faulty readings and sensors of one window."""

    index: int
    method: str
    seed: int
    cycle_ends: Ints
    reading_count: int
    test_count: int
    faults: Listing
    episodes: tuple[Episode, ...]

    @property
    def faulty_sensors(self) -> tuple[str, ...]:
        """The sensors with a faulty reading in this window."""
        return self.faults.names


class Recall(NamedTuple):
    """Earlier readings that have turned out to be faulty."""

    sensor: Ints
    stamp: Ints
    verdict: Codes


class WindowBuilder:
    """Gathers cycles until their window is closed, and counts each sensor's faulty readings."""

    def __init__(self, names: Sequence[str], method: str, seed: int) -> None:
        self._names, self._method, self._seed = np.array(names, object), method, seed
        self.faults = np.zeros(len(names), np.int64)
        self._index = 0
        self._open()

    def _open(self) -> None:
        self._ends: list[int] = []
        self._entries: list[bytes] = []
        """Rows of sensor, stamp, cycle and verdict, as `Entry` in src/records.h."""
        self._readings = self._tests = 0

    def __deepcopy__(self, memo: dict[int, Any]) -> WindowBuilder:
        twin = copy.copy(self)  # the names and past cycles never change, so the twins share them
        twin._ends, twin._entries = list(self._ends), list(self._entries)  # noqa: SLF001
        twin.faults = self.faults.copy()
        return twin

    def __len__(self) -> int:
        return len(self._ends)

    def add(
        self, end: int, readings: Readings, verdict: Codes, tests: int, *, list_all: bool = False
    ) -> None:
        """Take one cycle. It lists the faulty readings, or all that were not excluded."""
        cycle, sensor, stamp = len(self._ends), readings.sensor, readings.stamp
        self._ends.append(end)
        self._readings += len(verdict)
        self._tests += tests
        if compiled.kernels and not list_all:
            entries = compiled.kernels.list_faults(
                sensor, stamp, verdict, _FAULTY, cycle, self.faults
            )
            self._entries.append(entries)
        else:
            listed = (verdict != Verdict.EXCLUDED.value) if list_all else (verdict >= _FAULTY)
            which = listed.nonzero()[0]
            self._list(sensor.take(which), stamp.take(which), verdict.take(which))

    def add_clean(self, end: int, readings: int, tests: int) -> None:
        """Take one cycle that has nothing to list."""
        self._ends.append(end)
        self._readings += readings
        self._tests += tests

    def recall(self, recall: Recall) -> None:
        """List earlier readings with the latest cycle."""
        self._list(*recall)

    def _list(self, sensor: Ints, stamp: Ints, verdict: Codes) -> None:
        if len(sensor):
            rows = np.empty((len(sensor), 4), np.int64)
            rows[:, 0], rows[:, 1], rows[:, 2], rows[:, 3] = sensor, stamp, len(self) - 1, verdict
            self._entries.append(rows.tobytes())
            np.add.at(self.faults, sensor.compress(verdict >= _FAULTY), 1)

    def close(self, group_tests: GroupTests | None, episodes: tuple[Episode, ...]) -> Window:
        """Return the window, and open the next."""
        entries = b"".join(self._entries)
        window = Window(
            self._index,
            self._method,
            self._seed,
            np.array(self._ends, np.int64),
            self._readings,
            self._tests,
            self._listing(entries) if entries else _NOTHING_LISTED,
            group_tests,
            episodes,
        )
        self._index += 1
        self._open()
        return window

    def _listing(self, entries: bytes) -> Listing:
        sensor, stamp, cycle, verdict = np.frombuffer(entries, np.int64).reshape(-1, 4).T.copy()
        occurs = np.zeros(len(self._names), np.bool_)
        occurs[sensor] = True
        occurring = occurs.nonzero()[0]
        names = tuple(self._names.take(occurring).tolist())
        return Listing(
            names, occurring.searchsorted(sensor), stamp, cycle, verdict.astype(np.uint8)
        )
