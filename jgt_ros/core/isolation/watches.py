"""Filters that do without one sensor, whatever that costs.

They bound the error, as in solution separation, and are the clean start for a fault that has crept
in. Each sensor has two, renewed in turn, so that one of them is always at least `HORIZON` old.
"""

from __future__ import annotations

import math

import numpy as np

from jgt_ros.core.arrays import SECOND, Bools, Floats, Ints
from jgt_ros.core.isolation.bank import Bank
from jgt_ros.core.isolation.hypotheses import ORDINARY, RARE_FAULT, Event
from jgt_ros.core.isolation.plan import Plan

HORIZON = 20 * SECOND
_REFUTED = RARE_FAULT + 20.0
_FORGIVEN = 2.0  # nats per second, which is more than any rent
_CALM = 0.35  # of the limit: an error that dates no onset


class Watches:
    """Decides when each starts anew."""

    def __init__(self, plan: Plan, bank: Bank) -> None:
        self._bank = bank
        self.slots: Ints = plan.of[Event.WATCH].nonzero()[0]
        self._own = plan.changes[self.slots]
        self._since: int | None = None

    def forget(self) -> None:
        """Have all start anew."""
        self._since = None

    def refresh(self, seconds: float, now: int) -> None:
        """Let those that have explained nothing so far stand for a fault that begins now."""
        bank, slots = self._bank, self.slots
        cost = bank.cost[slots]
        is_idle = cost >= RARE_FAULT
        bank.cost[slots] = np.where(
            is_idle, np.maximum(cost - _FORGIVEN * seconds, RARE_FAULT), cost
        )
        calm = self._own & is_idle[:, None] & (np.abs(bank.track["excess"][slots]) < _CALM)
        rows, columns = calm.nonzero()
        bank.record["onset"][slots[rows], columns] = now
        bank.record["proven"][slots[rows], columns] = False

    def due(self, born: Ints, now: int) -> Bools:
        """Return which have served their time, or are contradicted by the other sensors."""
        if self._since is None:
            self._since = now
            return np.ones(len(self.slots), np.bool_)
        cost, turn = self._bank.cost[self.slots], (now - self._since) // HORIZON
        is_stale = born[self.slots] < self._since + turn * HORIZON
        is_next = (np.arange(len(cost)) + turn) % 2 == 0
        return np.asarray(is_stale & is_next & (cost > RARE_FAULT - ORDINARY) | (cost > _REFUTED))

    def best(self, born: Ints) -> tuple[Ints, Floats]:
        """Return each sensor's cheaper watch, or else its older, and what that has explained."""
        pairs = self.slots.reshape(-1, 2)
        cost = self._bank.cost[pairs]
        is_older = born[pairs] < born[pairs[:, ::-1]]
        chosen = np.arange(len(pairs)), (cost - is_older).argmin(axis=1)
        return pairs[chosen], np.where(
            cost[chosen] < math.inf, RARE_FAULT - cost[chosen], -math.inf
        )
