"""Many consecutive cycles at once, so that what is fixed cost is paid once for them all."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jgt_ros.core.arrays import Bools, Codes, Floats, Ints
from jgt_ros.core.findings import Learnt, Reset
from jgt_ros.core.readings import Readings
from jgt_ros.core.windows import Window


@dataclass(frozen=True, slots=True)
class Cycles:
    """Cycles in order of time, of which some may have no readings. `of` makes them."""

    ends: Ints
    starts: Ints
    """(cycles + 1,): cycle k has the readings from `starts[k]` to before `starts[k + 1]`."""
    readings: Readings
    """By cycle, and within a cycle as `Readings.in_order` has them."""

    @classmethod
    def of(cls, ends: ArrayLike, readings: Readings) -> Cycles:
        """Put readings, which may come in any order, into the cycles that end at these stamps."""
        ends, readings = np.array(ends, np.int64), readings.native()
        cycle = ends.searchsorted(readings.stamp)
        if (cycle == len(ends)).any():
            raise ValueError("a reading is stamped after the end of the last cycle")
        order = np.lexsort((*readings.value.T, readings.stamp, readings.sensor, cycle))
        return cls(ends, cycle[order].searchsorted(np.arange(len(ends) + 1)), readings[order])

    @classmethod
    def one(cls, end: int, readings: Readings) -> Cycles:
        """Return a single cycle."""
        return cls(np.array([end]), np.array([0, len(readings)]), readings)

    def __len__(self) -> int:
        return len(self.ends)

    def rows(self, first: int, stop: int) -> slice:
        """Return where the readings of some cycles are."""
        return slice(self.starts.item(first), self.starts.item(stop))

    def part(self, first: int, stop: int) -> Cycles:
        """Return some of the cycles."""
        rows = self.rows(first, stop)
        starts = self.starts[first : stop + 1] - rows.start
        return Cycles(self.ends[first:stop], starts, self.readings[rows])

    def of_row(self, row: int) -> int:
        """Return the cycle that has a reading."""
        return int(self.starts.searchsorted(row, "right")) - 1

    def of_rows(self) -> Ints:
        """Return the cycle of each reading."""
        return np.arange(len(self)).repeat(np.diff(self.starts))

    def by_time(self) -> Ints:
        """Return the order that sorts each cycle's readings by their stamps."""
        order = self.readings.stamp.argsort(kind="stable")
        return order if len(self) == 1 else order[self.of_rows()[order].argsort(kind="stable")]

    def before(self, stamp: int) -> int:
        """Return how many cycles end before a stamp."""
        return int(self.ends.searchsorted(stamp))


class Course(NamedTuple):
    """What comes of each of some cycles, and of each of their readings."""

    state: Floats
    covariance: Floats
    bound: Floats
    tests: Ints
    verdict: Codes

    @classmethod
    def blank(cls, cycles: Cycles, states: int) -> Course:
        """Return one that is yet to be filled in."""
        count = len(cycles)
        return cls(
            np.empty((count, states)),
            np.empty((count, states, states)),
            np.empty(count),
            np.zeros(count, np.int64),
            np.zeros(len(cycles.readings), np.uint8),
        )


@dataclass(slots=True)
class Steps:
    """The results of some cycles: the fields of each `Step`, stacked."""

    cycles: Cycles
    state: Floats
    covariance: Floats
    initialised: Bools
    resets: Ints
    position_bound: Floats
    """NaN if the model has no position."""
    tests: Ints
    consistency: Floats
    """(cycles, 2)."""
    verdict: Codes
    """This and the next two have a row for each reading."""
    residual: Floats
    std: Floats
    moves: list[Reset] = field(default_factory=list)
    windows: list[Window] = field(default_factory=list)
    learnt: dict[int, Learnt] = field(default_factory=dict)
    """Each revision, by the index of the first cycle that had it."""

    @classmethod
    def blank(cls, cycles: Cycles, states: int) -> Steps:
        """Return one that is yet to be filled in."""
        state, covariance, bound, tests, verdict = Course.blank(cycles, states)
        count, unknown = len(cycles), np.full((2, *cycles.readings.value.shape), np.nan)
        initialised, resets = np.ones(count, np.bool_), np.zeros(count, np.int64)
        by_cycle = state, covariance, initialised, resets, bound, tests, np.zeros((count, 2))
        return cls(cycles, *by_cycle, verdict, unknown[0], unknown[1])

    def __len__(self) -> int:
        return len(self.cycles)

    def note(self, index: int, learnt: Learnt | None) -> None:
        """Take what had been learnt as of a cycle."""
        if learnt and learnt is not next(reversed(self.learnt.values()), None):
            self.learnt[index] = learnt
