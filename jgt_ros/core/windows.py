"""What the fusion side hands to the decoder, and what the decoder answers."""

from __future__ import annotations

from dataclasses import dataclass

from jgt_ros.core.arrays import Bools, Codes, Ints
from jgt_ros.core.findings import Episode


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
