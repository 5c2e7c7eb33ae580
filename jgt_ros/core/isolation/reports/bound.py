"""How far off a robot can be, by any filter that may be the right one."""

from __future__ import annotations

import math
from ctypes import Structure

import numpy as np

from jgt_ros.core import compiled
from jgt_ros.core.arrays import LONG_AGO, SECOND, Floats
from jgt_ros.core.filtering.protection import SIGMAS, major_std
from jgt_ros.core.isolation.anatomy import Anatomy, Role
from jgt_ros.core.isolation.bank import BEST
from jgt_ros.core.isolation.feed import Feed
from jgt_ros.core.isolation.hypotheses import Shape
from jgt_ros.core.isolation.search import Search
from jgt_ros.core.isolation.signals import fields
from jgt_ros.core.models.planar import YAW, X, Y

_DISPUTED = 300 * SECOND
_APART = 2.0  # stds


class Reach(Structure):
    """`radius` is as of the latest readings.

    `disputed` is by how much a lone receiver has moved the estimate of late, on its word alone.
    """

    _fields_ = fields("disputed_until", "disputed radius sigmas apart")


class Bound:
    """Solution separation: the largest of |pᵢ - p| + 4σᵢ. `src/skim.h` has its twin."""

    def __init__(self, anatomy: Anatomy, feed: Feed, search: Search) -> None:
        self._feed, self._search = feed, search
        places = anatomy.having(Role.POSITION)
        self.rivals = np.array(
            [(each.sensor, each.components[0], each.components[-1]) for each in places], np.int64
        ).reshape(-1, 3)[: len(places) * (len(places) > 1)]
        """If there are several positions: each one's sensor, and its first and last component."""
        self.reach = Reach(LONG_AGO, sigmas=SIGMAS, apart=_APART)
        self._shift, self._std = 0j, 0.0

    def forget_disputes(self) -> None:
        """Take it that the estimate has been replaced."""
        self.reach.disputed_until = LONG_AGO

    def dispute(self, shift: complex, now: int) -> None:
        """Note that the estimate has moved on the word of a lone receiver."""
        self._shift = shift + self._shift * (now < self.reach.disputed_until)
        self.reach.disputed, self.reach.disputed_until = abs(self._shift), now + _DISPUTED

    def revise(self, covariance: Floats, now: int) -> None:
        """Look at the bank after a cycle, in which the best filter has got this covariance."""
        reach = self.reach
        disputed = max(reach.disputed * (now < reach.disputed_until), self._dissent(now))
        self.note(covariance)
        reach.radius = max(self._farthest(), disputed + SIGMAS * self._std)

    def note(self, covariance: Floats) -> None:
        """Take the best filter's covariance as of the latest readings."""
        self._std = _position_std(covariance)

    def radius(self, covariance: Floats) -> float:
        """Return the bound as of the latest readings, with what coasting has added since."""
        grown = _position_std(covariance) - self._std
        return float(self.reach.radius + SIGMAS * max(grown, 0.0))

    def _dissent(self, now: int) -> float:
        """Return how far off the truth may be, if a vaguer position that keeps apart is right."""
        farthest, bank = 0.0, self._search.bank
        for sensor, first, last in self.rivals.tolist():
            if bank.shape[BEST, first] < Shape.STUCK and self._feed.is_current(sensor, now):
                apart = math.hypot(*bank.track["error"][BEST, list({first, last})].tolist())
                allowed = _APART * self._feed.signals[first].budget
                farthest = max(farthest, (apart + allowed) * (apart > allowed))
        return farthest

    def _farthest(self) -> float:
        bank, covered_below = self._search.bank, self._search.covered_below
        if compiled.kernels:
            filters = bank.state, bank.covariance, bank.cost, covered_below
            return float(compiled.kernels.farthest_filter(*filters, SIGMAS))
        slots = (bank.cost < covered_below).nonzero()[0]
        (x, y), block = bank.state[BEST, :YAW].tolist(), bank.covariance[slots, :YAW, :YAW]
        rows = zip(bank.state[slots, :YAW].tolist(), block.tolist(), strict=True)
        return max(
            (
                math.hypot(p[X] - x, p[Y] - y) + SIGMAS * major_std(c[X][X], c[X][Y], c[Y][Y])
                for p, c in rows
            ),
            default=math.inf,
        )


def _position_std(covariance: Floats) -> float:
    return major_std(covariance.item(X, X), covariance.item(X, Y), covariance.item(Y, Y))
