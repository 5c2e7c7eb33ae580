"""What the fusion side hands to the decoder, and what the decoder answers."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from jgt_ros.core.arrays import Bools, Codes, Ints
from jgt_ros.core.findings import Episode
from jgt_ros.core.readings import Readings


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


class _Cycle(NamedTuple):
    end: int
    readings: int
    tests: int
    sensor: Ints
    stamp: Ints
    verdict: Codes


_NO_CYCLE = _Cycle(0, 0, 0, np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0, np.uint8))


class WindowBuilder:
    """Gathers cycles until their window is closed."""

    def __init__(self, names: Sequence[str], method: str, seed: int) -> None:
        self._names, self._method, self._seed = np.array(names, object), method, seed
        self._index = 0
        self._cycles: list[_Cycle] = []

    def __deepcopy__(self, memo: dict[int, Any]) -> WindowBuilder:
        twin = copy.copy(self)  # past cycles never change, so the twins can share them
        twin._cycles = list(self._cycles)  # noqa: SLF001
        return twin

    def __len__(self) -> int:
        return len(self._cycles)

    def add(self, end: int, readings: Readings, verdict: Codes, listed: Ints, tests: int) -> None:
        """Take one cycle, with the indices of the readings to list."""
        columns = readings.sensor.take(listed), readings.stamp.take(listed), verdict.take(listed)
        self._cycles.append(_Cycle(end, len(verdict), tests, *columns))

    def recall(self, recall: Recall) -> None:
        """List earlier readings with the latest cycle."""
        last = self._cycles[-1]
        self._cycles[-1] = last._replace(
            sensor=np.append(last.sensor, recall.sensor),
            stamp=np.append(last.stamp, recall.stamp),
            verdict=np.append(last.verdict, recall.verdict),
        )

    def close(self, group_tests: GroupTests | None, episodes: tuple[Episode, ...]) -> Window:
        """Return the window, and open the next."""
        cycles, self._cycles = self._cycles, []
        ends, counts, tests, sensors, stamps, verdicts = zip(*cycles or [_NO_CYCLE], strict=True)
        sensor = np.concatenate(sensors)
        occurring = np.sort(sensor)
        occurring = occurring.compress(
            np.append(occurring[:-1] != occurring[1:], True)[: len(sensor)]
        )
        listing = Listing(
            tuple(self._names.take(occurring).tolist()),
            occurring.searchsorted(sensor),
            np.concatenate(stamps),
            np.arange(len(ends)).repeat([len(each) for each in sensors]),
            np.concatenate(verdicts),
        )
        self._index += 1
        return Window(
            self._index - 1,
            self._method,
            self._seed,
            np.array(ends[: len(cycles)], np.int64),
            sum(counts),
            sum(tests),
            listing,
            group_tests,
            episodes,
        )
