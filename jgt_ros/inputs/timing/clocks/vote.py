"""Live: which clock the stamps are on. The node's own, unless most sensors say otherwise."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import SECOND, Bools, Ints
from jgt_ros.core.readings import Readings
from jgt_ros.inputs.timing.cycles import STAMP_LIMIT

_PATIENCE = SECOND  # a backlog that arrives in one burst is no other clock
_MEMORY = 30 * SECOND


class ClockVote:
    """Each sensor votes with its latest stamp less the node's time, however often it reports.

    A clock fits a sensor whose stamps are at most `behind` it or `ahead` of it.
    """

    def __init__(self, sensors: int, *, behind: int, ahead: int) -> None:
        self.offset = 0
        """The stamps' clock less the node's."""
        self.stepped_back = False
        """Whether the stamps lost time when `offset` last moved, or only came later and later."""
        self._behind, self._ahead = behind, ahead
        self._stamp, self._skew, self._heard = np.zeros((3, sensors), np.int64)
        self._newest = np.full(sensors, -STAMP_LIMIT)
        """Each sensor's last stamp on the present clock."""
        self._votes = np.zeros(sensors, np.bool_)
        self._dissent_since: int | None = None

    def forget(self) -> None:
        """Start over, because the node's own clock has jumped."""
        self.offset, self._dissent_since = 0, None
        self._votes[:] = False

    def hear(self, readings: Readings, now: int) -> None:
        """Take votes. A stamp that stands still or leaps about shows no clock, and has none."""
        sensor, skew = readings.sensor, readings.stamp - now
        steady = np.abs(skew - self._skew[sensor]) < self._ahead
        ticking = steady & (readings.stamp > self._stamp[sensor])
        fits = self._fits(skew, self.offset)
        self._votes[sensor] = ticking | fits
        self._newest[sensor[fits]] = readings.stamp[fits]
        self._stamp[sensor], self._skew[sensor], self._heard[sensor] = readings.stamp, skew, now

    def decide(self, now: int) -> bool:
        """Move `offset` if most sensors have long been on another clock. Returns whether it did."""
        voters = self._votes & self._present(now)
        wanted = self._favourite(self._skew[voters])
        if wanted == self.offset:
            self._dissent_since = None
            return False
        if self._dissent_since is None:
            self._dissent_since = now
        dissenters = voters & self._fits(self._skew, wanted)
        if self._heard[dissenters].max() < self._dissent_since + _PATIENCE:
            return False
        self.stepped_back = bool((self._stamp < self._newest)[dissenters].mean() > 0.5)
        self.offset, self._dissent_since = wanted, None
        return True

    def upheld_at(self, now: int) -> int:
        """Return the last time since which most of all sensors were heard on the present clock."""
        heard = np.sort(self._heard[self._votes & self._fits(self._skew, self.offset)])
        majority = np.count_nonzero(self._present(now)) // 2 + 1
        return int(heard[-majority]) if len(heard) >= majority else -STAMP_LIMIT

    def _present(self, now: int) -> Bools:
        return self._heard > now - _MEMORY - 10 * self._ahead

    def _favourite(self, skews: Ints) -> int:
        if not len(skews):
            return self.offset
        # Going back to the node's clock takes a clear fit, or a borderline delay would flip-flop.
        own = self._fits(skews, 0) & ((skews >= -self._behind // 2) | (self.offset == 0))
        if 2 * np.count_nonzero(own) >= len(skews):
            return 0
        if 2 * np.count_nonzero(self._fits(skews, self.offset)) >= len(skews):
            return self.offset
        median = int(np.sort(skews)[(len(skews) - 1) // 2])
        agreed = 2 * np.count_nonzero(self._fits(skews, median)) >= len(skews)
        return median if agreed else self.offset

    def _fits(self, skews: Ints, offset: int) -> Bools:
        return (skews >= offset - self._behind) & (skews <= offset + self._ahead)
