"""Filters that do without one part of a sensor, whatever that costs.

They bound the error, as in solution separation, and are the clean start for a fault that has crept
in. Each part has two, renewed in turn, so that one of them is always at least `HORIZON` old.
"""

from __future__ import annotations

import math

import numpy as np

from jgt_ros.core.arrays import LONG_AGO, SECOND, Bools, Floats, Ints
from jgt_ros.core.isolation.anatomy import Anatomy
from jgt_ros.core.isolation.bank import BEST, Bank
from jgt_ros.core.isolation.hypotheses import ORDINARY, RARE_FAULT
from jgt_ros.core.isolation.plan import Plan
from jgt_ros.core.models.planar import VX, YAW

HORIZON = 20 * SECOND
_REFUTED = RARE_FAULT + 20.0
_DECAY = 2.5  # nats per second, which is more than any rent
_ASTRAY = 0.3**2  # rad², with which dead reckoning checks nothing
_CALM = 0.35  # of the limit: an error that dates no onset


class Watches:
    """Decides when each starts anew."""

    def __init__(self, anatomy: Anatomy, plan: Plan, bank: Bank) -> None:
        self._bank = bank
        self.slots: Ints = plan.watches.ravel()
        self._own = plan.changes[self.slots]
        self._reckons = self._own.dot(anatomy.state < YAW)
        self._lacks_speed = self._own.dot(anatomy.state == VX)
        self._since = LONG_AGO

    def forget(self, now: int) -> None:
        """Have all start anew, once the readings of this cycle have fixed the pose."""
        self._since, self._bank.cost[self.slots] = now, math.inf

    def refresh(self, seconds: float, now: int) -> None:
        """Let those that have explained nothing so far stand for a fault that begins now."""
        bank, slots = self._bank, self.slots
        cost = bank.cost[slots]
        is_idle = cost >= RARE_FAULT
        bank.cost[slots] = np.where(is_idle, np.maximum(cost - _DECAY * seconds, RARE_FAULT), cost)
        calm = self._own & is_idle[:, None] & (np.abs(bank.track["excess"][slots]) < _CALM)
        rows, columns = calm.nonzero()
        bank.record["onset"][slots[rows], columns] = now
        bank.record["confirmed"][slots[rows], columns] = False

    @property
    def without_speed(self) -> Ints:
        """Those that do without a sensor of the speed."""
        return self.slots.compress(self._lacks_speed)

    def due(self, born: Ints, now: int) -> Bools:
        """Return which have served their time, or are contradicted by the other sensors."""
        cost, turn = self._bank.cost[self.slots], (now - self._since) // HORIZON
        is_stale = born[self.slots] < self._since + turn * HORIZON
        is_next = (np.arange(len(cost)) + turn) % 2 == 0
        heading = self._bank.covariance[:, YAW, YAW]
        is_astray = heading[self.slots] > max(_ASTRAY, 4 * heading[BEST])
        is_spent = (is_stale & is_next | is_astray & self._reckons) & (cost > RARE_FAULT - ORDINARY)
        return np.asarray((is_spent | (cost > _REFUTED)) & (now > self._since))

    def best(self, born: Ints) -> tuple[Ints, Floats]:
        """Return each pair's cheaper watch, or else its older, and what that has explained."""
        pairs = self.slots.reshape(-1, 2)
        cost = self._bank.cost[pairs]
        is_older = born[pairs] < born[pairs[:, ::-1]]
        chosen = np.arange(len(pairs)), (cost - is_older).argmin(axis=1)
        return pairs[chosen], np.where(
            cost[chosen] < math.inf, RARE_FAULT - cost[chosen], -math.inf
        )
