"""What each move costs just now, and what each filter pays for the faults that it supposes."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from jgt_ros.core.arrays import LONG_AGO, SECOND, Bools, Floats
from jgt_ros.core.isolation.anatomy import Anatomy, Part, Role, Term
from jgt_ros.core.isolation.bank import BEST, Bank
from jgt_ros.core.isolation.feed import Feed
from jgt_ros.core.isolation.hypotheses import (
    COMMON_FAULT,
    IS_FREE,
    ORDINARY,
    SELDOM,
    TRAITS,
    UNUSUAL,
    Event,
    Shape,
)
from jgt_ros.core.isolation.plan import Plan
from jgt_ros.core.models.planar import VX, YAW, X, Y

_ALIGNED = 0.2**2  # rad²
_BORNE_OUT, _LEAST_STD = 15.0, 0.2  # stds of the position that are driven, and m
_ESTABLISHED = 3 * SECOND
_GLARING, _LEAST_PATIENCE = 20.0, 1 / 6  # σ of a jump, and the share of `dead_reckoning` for less
_DENYING_REPEATS = 2.0  # nats per second
_RENT, _IDLE_RENT = np.array([(TRAITS[each].rent, TRAITS[each].idle_rent) for each in Shape]).T
_WILD_POSITION, _WILD_WHEELS = 2.0, 0.6
"""Times the rent. In a tie the estimate should follow the fixes, since that cannot run away."""


class _Circumstances(NamedTuple):
    """All that the moves' prices depend on."""

    shape: bytes
    repeats: tuple[float, ...]
    """For each component, the price of supposing that it is stuck."""
    course: float
    """What it adds to the price of a wrong heading that the fixes have borne this one out."""
    relocation: float


class Prices:
    """Looks at the best filter and at the signals."""

    def __init__(
        self, anatomy: Anatomy, plan: Plan, feed: Feed, bank: Bank, dead_reckoning: float
    ) -> None:
        self._anatomy, self._plan, self._feed, self._bank = anatomy, plan, feed, bank
        self._dead_reckoning = dead_reckoning
        self._poses = anatomy.having(Role.POSITION) or anatomy.having(Role.HEADING)
        is_position = bool(anatomy.having(Role.POSITION))
        self._rates = anatomy.having(Role.SPEED if is_position else Role.TURN)
        self._last: tuple[_Circumstances, Floats] | None = None
        self._rents = np.tile(np.array([_IDLE_RENT, _RENT])[:, :, None], len(anatomy.components))
        for index, each in enumerate(anatomy.components):
            if each.role is Role.POSITION:
                self._rents[:, Shape.WILD, index] *= _WILD_POSITION
            elif each.on_wheels and each.role.is_rate:
                self._rents[:, Shape.WILD, index] *= _WILD_WHEELS
        self._priced_at, self._driven = LONG_AGO, 0.0
        self.located_at: int | None = None
        """When the pose was first fixed."""

    def of_moves(self, now: int) -> Floats:
        """Return what each move would add to the best filter's cost; infinite if it cannot be."""
        circumstances = _Circumstances(
            self._bank.shape[BEST].tobytes(),
            tuple(
                math.inf if not each.repeats else ORDINARY if each.repeats_are_rare else SELDOM
                for each in self._feed.signals
            ),
            self._course(now),
            self._relocation(now),
        )
        if not self._last or self._last[0] != circumstances:
            self._last = circumstances, self._priced(circumstances)
        return self._last[1]

    def rents(self, shows: Bools, now: int) -> Floats:
        """Return each filter's cost per second, given which errors are out of budget just now."""
        shape, signals = self._bank.shape, self._feed.signals
        rent = self._rents[shows.view(np.uint8), shape, np.arange(len(signals))]
        if lone := self._lone(now):
            at = lone.components
            holds_out = (shape[:, at] == Shape.OFFSET) & shows[:, at]
            if holds_out.any():
                rent[:, at] = np.where(holds_out, UNUSUAL / self._patience(lone), rent[:, at])
        frozen = [each.is_frozen for each in signals]
        if any(frozen):
            rent += _DENYING_REPEATS * (frozen & (shape != Shape.STUCK))
        return np.asarray(np.maximum.reduceat(rent, self._anatomy.first, axis=1).sum(axis=1))

    def _priced(self, circumstances: _Circumstances) -> Floats:
        plan, shape = self._plan, self._bank.shape[BEST]
        cost, repeats = plan.cost.copy(), np.array(circumstances.repeats)
        for slot in plan.of[Event.REPEAT].nonzero()[0].tolist():
            each = repeats[plan.changes[slot]]
            cost[slot] = each.min() if each.max() < math.inf else math.inf
        cost[plan.of[Event.TURN]] += circumstances.course
        cost[plan.of[Event.MISLED]] += min(max(circumstances.course, 0.0), UNUSUAL)
        cost[plan.of[Event.RELOCATION]] = circumstances.relocation
        is_heeded = (self._anatomy.state == YAW) & (shape < Shape.STUCK)
        if any(self._feed.signals[each].count for each in is_heeded.nonzero()[0].tolist()):
            cost[plan.of[Event.TURN]] = math.inf
        is_new = (plan.changes & (plan.shape != shape)).any(axis=1)
        is_free = IS_FREE[plan.shape].any(axis=1)
        cost[~is_new & (plan.of[Event.HEALING] | is_free) & ~plan.of[Event.WATCH]] = math.inf
        return cost

    def _course(self, now: int) -> float:
        bank = self._bank
        seconds, self._priced_at = min((now - self._priced_at) / SECOND, 1.0), now
        if bank.covariance.item(BEST, YAW, YAW) > _ALIGNED:
            self._driven = 0.0
            return ORDINARY - UNUSUAL
        std = math.sqrt(abs(bank.covariance.item(BEST, X, X) + bank.covariance.item(BEST, Y, Y)))
        if self._heard(self._poses, now):
            self._driven += abs(bank.state.item(BEST, VX)) * seconds / (std + _LEAST_STD)
        return COMMON_FAULT if self._driven > _BORNE_OUT else 0.0

    def _heard(self, parts: list[Part], now: int) -> list[Part]:
        return [part for part in parts if self._feed.is_current(part.sensor, now)]

    def _lone(self, now: int) -> Part | None:
        """Return the one source of the pose that is heard, unless that is a localiser."""
        heard = self._heard(self._poses, now) or self._poses
        if len(heard) != 1:
            return None
        part = heard[0]
        is_localiser = (
            part.role is Role.POSITION and self._anatomy.network.measures[part.sensor, YAW]
        )
        return None if is_localiser else part

    def _relocation(self, now: int) -> float:
        """Return the price of "the estimate was wrong".

        A localiser's jump is a correction as a rule, and so is one that several sensors share.
        """
        if self.located_at is None or now - self.located_at < _ESTABLISHED:
            return ORDINARY
        heard, bank = self._heard(self._poses, now), self._bank
        if len(heard) > 1:
            objects = (bank.track["refusing"][BEST] >= 0) | (bank.shape[BEST] > Shape.STUCK)
            is_shared = all(objects[part.components].any() for part in heard)
            return UNUSUAL if is_shared else COMMON_FAULT + UNUSUAL
        if not self._heard(self._rates, now):
            return ORDINARY
        return COMMON_FAULT + UNUSUAL if self._lone(now) else UNUSUAL

    def _patience(self, part: Part) -> float:
        """Return for how many seconds dead reckoning is preferred to a lone sensor's jump."""
        bank, states = self._bank, self._anatomy.state[part.components]
        offset = self._anatomy.term[part.components, Term.OFFSET]
        spread = bank.covariance[BEST, states, states] + bank.unit[offset]
        sigmas = float((np.abs(bank.state[BEST, offset]) / np.sqrt(spread)).max())
        return max(self._dead_reckoning * min(max(sigmas / _GLARING, _LEAST_PATIENCE), 1.0), 0.1)
