"""What the fusion side hands to the decoder, and what the decoder answers."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from jgt_ros.core.arrays import Bools, Codes, Ints
from jgt_ros.core.findings import Episode, Verdict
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
    """(n,) indices into the window's `cycle_ends`."""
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


class WindowBuilder:
    """Gathers cycles until their window is closed."""

    def __init__(self, names: Sequence[str], method: str, seed: int) -> None:
        self._names, self._method, self._seed = names, method, seed
        self._index = 0
        self._cycles: list[tuple[int, Readings, Codes, int]] = []

    def __deepcopy__(self, memo: dict[int, Any]) -> WindowBuilder:
        twin = copy.copy(self)  # past cycles never change, so the twins can share them
        twin._cycles = list(self._cycles)  # noqa: SLF001
        return twin

    def __len__(self) -> int:
        return len(self._cycles)

    def add(self, end: int, readings: Readings, verdict: Codes, tests: int) -> None:
        """Take one cycle."""
        self._cycles.append((end, readings, verdict, tests))

    def close(self, group_tests: GroupTests | None, episodes: tuple[Episode, ...]) -> Window:
        """Return the window, and open the next."""
        cycles, self._cycles = self._cycles, []
        batches = [batch for _, batch, _, _ in cycles] or [Readings.empty(1)]
        verdict = np.concatenate([each for _, _, each, _ in cycles] or [np.empty(0, np.uint8)])
        if group_tests is None:
            listed = (verdict >= Verdict.OUTLIER.value).nonzero()[0]
        else:
            listed = (verdict != Verdict.EXCLUDED.value).nonzero()[0]
        sensor = np.concatenate([batch.sensor for batch in batches])[listed]
        occurring = sorted(set(sensor.tolist()))
        listing = Listing(
            tuple([self._names[i] for i in occurring]),
            np.searchsorted(occurring, sensor),
            np.concatenate([batch.stamp for batch in batches])[listed],
            np.cumsum([len(batch) for batch in batches]).searchsorted(listed, side="right"),
            verdict[listed],
        )
        self._index += 1
        return Window(
            self._index - 1,
            self._method,
            self._seed,
            np.array([end for end, _, _, _ in cycles], np.int64),
            len(verdict),
            sum(tests for _, _, _, tests in cycles),
            listing,
            group_tests,
            episodes,
        )
