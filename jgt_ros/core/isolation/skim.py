"""Hands cycles to the kernel of `src/skim.h`, which stops at the first in which something happens.

That is a review that is due, a refusal, a filter that overtakes the best one, a jolt, a new stated
std, or the end of a run of repeats. Where the kernels are not built, no cycle is skimmed.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from jgt_ros.core import compiled
from jgt_ros.core.arrays import Floats, Records
from jgt_ros.core.isolation.anatomy import Anatomy
from jgt_ros.core.isolation.engine.tables import SEEN
from jgt_ros.core.isolation.feed import Batch, Feed
from jgt_ros.core.isolation.reports.bound import Bound
from jgt_ros.core.isolation.reports.verdicts import UNDECIDED, Verdicts
from jgt_ros.core.isolation.search import Search
from jgt_ros.core.records.cycles import Course, Cycles


class Stage(IntEnum):
    """How far the kernel has taken the cycle at which it stopped."""

    NEW = 0
    READ = 1
    """The signals have taken its readings."""
    ADVANCED = 2
    """So have the filters."""


@dataclass(slots=True)
class Tables:
    """Some cycles, as the bank takes them."""

    batch: Batch
    seen: Records
    """What each filter has made of the latest cycle's readings."""
    stage: Stage = Stage.NEW

    @classmethod
    def of(cls, batch: Batch, cycles: Cycles, filters: int) -> Tables:
        """Make room for the fullest cycle."""
        most = len(batch.stamp) if len(cycles) == 1 else int(np.diff(cycles.starts).max())
        return cls(batch, np.empty((filters, most, batch.value.shape[1]), SEEN))


class Skimmer:
    """`budgets` has the stated std that each pose's errors are of, to within `revised` times."""

    def __init__(
        self,
        anatomy: Anatomy,
        feed: Feed,
        search: Search,
        verdicts: Verdicts,
        bound: Bound,
        budgets: Floats,
        revised: float,
    ) -> None:
        self._anatomy, self._feed, self._search = anatomy, feed, search
        self._verdicts, self._bound = verdicts, bound
        self._budgets, self._revised = budgets, revised
        self._expected = np.full(len(anatomy.network), UNDECIDED, np.uint8)

    def expect(self, verdicts: list[int], watched: Iterable[int]) -> None:
        """Take each sensor's verdict from now on, and those whose every reading is an event."""
        for sensor in watched:
            verdicts[sensor] = UNDECIDED
        self._expected[:] = verdicts

    def expect_anything(self) -> None:
        """Take the next reading of any sensor for an event."""
        self._expected[:] = UNDECIDED

    def skim(
        self, cycles: Cycles, tables: Tables, course: Course, which: range, since: int, due: int
    ) -> int:
        """Return the first cycle that is left, as is one that ends at or after `due`."""
        feed, search, batch = self._feed, self._search, tables.batch
        if not compiled.kernels or search.has_gripped:
            return which.start
        done, stage = compiled.kernels.skim_bank(
            feed.work(batch, since, due),
            search.bank.work(batch, feed.agility, tables.seen),
            cycles.ends,
            cycles.starts,
            batch.order,
            batch.seen,
            self._anatomy.same_part,
            self._budgets,
            search.pace,
            search.covered_below,
            search.jolts.habit,
            search.jolts.looks,
            self._bound.reach,
            self._bound.rivals,
            self._expected,
            self._verdicts.unlisted,
            self._verdicts.count,
            *course,
            which.start,
            which.stop,
            self._revised,
        )
        tables.stage = Stage(stage)
        return int(done)
