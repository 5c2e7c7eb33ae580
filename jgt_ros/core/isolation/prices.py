"""What each move costs just now."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from jgt_ros.core.arrays import LONG_AGO, SECOND, Floats
from jgt_ros.core.isolation.anatomy import Anatomy, Part, Role, Term
from jgt_ros.core.isolation.bank import BEST, FORMS, Bank
from jgt_ros.core.isolation.engine.tables import Form
from jgt_ros.core.isolation.feed import Feed
from jgt_ros.core.isolation.hypotheses import (
    COMMON_FAULT,
    IS_FREE,
    JOLT,
    ORDINARY,
    SELDOM,
    SLIPS,
    UNUSUAL,
    Event,
    Shape,
)
from jgt_ros.core.isolation.plan import Plan
from jgt_ros.core.models.planar import VX, YAW, X, Y

_UNKNOWN = 1.0  # rad²
_BORNE_OUT, _LEAST_DRIVE = 15.0, 6.0  # stds of the position that are driven, and seconds for that
_ESTABLISHED = 3 * SECOND
_RECENT, _RELAPSE = 120 * SECOND, 6.0
"""For so long after a fault, its part fails for that much less."""
_CRAWL, _BRAKING = 0.4, 1.5  # m/s and m/s²


class _Circumstances(NamedTuple):
    """All that the moves' prices depend on."""

    shape: bytes
    repeats: tuple[float, ...]
    """For each component, the price of supposing that it is stuck."""
    course: float
    """What it adds to the price of a wrong heading that the fixes have borne this one out."""
    relocation: float
    references: tuple[Part, ...]
    failed: bytes
    """For each component, whether it has been faulty of late."""
    jolted: int | None
    """The component, if any, that has changed faster than the robot is known to."""


class Prices:
    """Looks at the best filter and at the signals."""

    def __init__(self, anatomy: Anatomy, plan: Plan, feed: Feed, bank: Bank) -> None:
        self._anatomy, self._plan, self._feed, self._bank = anatomy, plan, feed, bank
        self.poses = anatomy.having(Role.POSITION) or anatomy.having(Role.HEADING)
        is_position = bool(anatomy.having(Role.POSITION))
        self._rates = anatomy.having(Role.SPEED if is_position else Role.TURN)
        unchecked = [c for p in anatomy.parts if not anatomy.is_checked(p) for c in p.components]
        self._is_unchecked = anatomy.mask(unchecked).tolist()
        self._last: tuple[_Circumstances, Floats] | None = None
        self._priced_at, self._driven = LONG_AGO, 0.0
        self._confirmed_at = np.full(len(anatomy.components), LONG_AGO)
        self.was_borne_out = False
        self.turns = 0
        """How often the heading has been found wrong since it was last unknown."""
        self.is_unfounded = np.zeros(len(plan), np.bool_)
        """By move: whether it blames a part that nothing contradicts just now."""
        self.located_at: int | None = None
        """When the pose was first fixed."""

    @property
    def is_borne_out(self) -> bool:
        """Whether the robot has driven far enough for the fixes to have confirmed its heading."""
        return self._driven >= _BORNE_OUT

    def is_new(self, now: int) -> bool:
        """Return whether the pose has only just been fixed, if at all."""
        return self.located_at is None or now - self.located_at < _ESTABLISHED

    def of_moves(self, now: int, jolted: int | None, *, is_strained: bool) -> Floats:
        """Return what each move would add to the best filter's cost; infinite if it cannot be."""
        self._confirmed_at[
            self._bank.record["confirmed"][BEST].dot(self._anatomy.same_part) > 0
        ] = now
        circumstances = _Circumstances(
            self._bank.shape[BEST].tobytes(),
            tuple(map(self._repeat, range(len(self._feed.signals)))),
            self._course(now, is_strained=is_strained),
            self._relocation(now),
            tuple(self._references(self._anatomy.parts, now)),
            (self._confirmed_at > now - _RECENT).tobytes(),
            jolted,
        )
        if not self._last or self._last[0] != circumstances:
            self._last = circumstances, self._priced(circumstances)
        return self._last[1]

    def _repeat(self, index: int) -> float:
        """Return the price of supposing that a component is stuck."""
        signal, bank, sensors = self._feed.signals[index], self._bank, self._anatomy.sensor
        if not signal.repeats:
            return math.inf
        confirmed = bank.record["confirmed"][BEST]
        if self._is_unchecked[index] and not confirmed[sensors == sensors[index]].any():
            # A receiver holds its fix at rest, but nothing stops dead from speed.
            is_fast = abs(bank.state.item(BEST, VX)) > _CRAWL + _BRAKING * signal.interval
            return ORDINARY if is_fast and signal.repeats_are_rare else math.inf
        return ORDINARY if signal.repeats_are_rare else SELDOM

    def _priced(self, circumstances: _Circumstances) -> Floats:
        anatomy, plan, shape = self._anatomy, self._plan, self._bank.shape[BEST]
        cost, repeats = plan.cost.copy(), np.array(circumstances.repeats)
        for slot in plan.of[Event.REPEAT].nonzero()[0].tolist():
            each = repeats[plan.changes[slot]]
            cost[slot] = each.min() if each.max() < math.inf else math.inf
        cost[plan.of[Event.TURN]] += circumstances.course
        cost[plan.of[Event.MISLED]] += min(max(circumstances.course, 0.0), SELDOM)
        cost[plan.of[Event.RELOCATION]] = circumstances.relocation
        is_heeded = (self._anatomy.state == YAW) & (shape < Shape.STUCK)
        if any(self._feed.signals[each].count for each in is_heeded.nonzero()[0].tolist()):
            cost[plan.of[Event.TURN]] = math.inf
        is_blamed = plan.shape > Shape.STUCK
        is_new_blame = (is_blamed & ~np.frombuffer(circumstances.failed, np.bool_)).any(axis=1)
        discount = _RELAPSE * (plan.of[Event.OTHER] & is_blamed.any(axis=1) & ~is_new_blame)
        if (jolted := circumstances.jolted) is not None and shape[jolted] < Shape.STUCK:
            discount[np.isin(plan.shape[:, jolted], SLIPS)] = JOLT
        cost[:] = np.maximum(cost - discount, np.minimum(cost, ORDINARY))
        references = list(circumstances.references)
        unchecked = [
            p.components[0] for p in anatomy.parts if not anatomy.is_checked(p, references)
        ]
        self.is_unfounded[:] = is_blamed[:, unchecked].any(axis=1)
        cost[plan.of[Event.OTHER] & self.is_unfounded] = math.inf
        if Shape.DERIVED not in shape:
            cost[plan.of[Event.REZEROING]] = math.inf
        wandering = self._anatomy.term[shape == Shape.WANDERING, Term.OFFSET]
        cost[plan.of[Event.MULTIPATH] & ~plan.variance[:, wandering].any(axis=1)] = math.inf
        is_new = (plan.changes & (plan.shape != shape)).any(axis=1)
        is_free = IS_FREE[plan.shape].any(axis=1)
        cost[~is_new & (plan.of[Event.HEALING] | is_free) & ~plan.of[Event.WATCH]] = math.inf
        return cost

    def _course(self, now: int, *, is_strained: bool) -> float:
        bank = self._bank
        seconds, self._priced_at = min((now - self._priced_at) / SECOND, 1.0), now
        variance = bank.covariance[BEST].diagonal()[: YAW + 1].tolist()
        if variance[YAW] > _UNKNOWN:
            self._driven, self.turns = 0.0, 0
        elif not self.is_borne_out and not is_strained and self._heard(self.poses, now):
            pace = abs(bank.state.item(BEST, VX)) / math.sqrt(abs(variance[X] + variance[Y]) + 0.01)
            self._driven += min(pace, _BORNE_OUT / _LEAST_DRIVE) * seconds
        if self.is_borne_out:
            self.was_borne_out = True
            return COMMON_FAULT
        doubts = self.turns + (self._driven > _BORNE_OUT / 3)
        return min(ORDINARY * (doubts - 1), COMMON_FAULT)

    def _heard(self, parts: list[Part], now: int) -> list[Part]:
        return [part for part in parts if self._feed.is_current(part.sensor, now)]

    def _references(self, parts: list[Part], now: int) -> list[Part]:
        """Return those that are heard, and that the best filter heeds."""
        forms = FORMS.take(self._bank.shape[BEST]).tolist()
        return [
            each for each in self._heard(parts, now) if forms[each.components[0]] != Form.IGNORED
        ]

    def lone(self, now: int) -> Part | None:
        """Return the one source of the pose that is heard, unless that is a localiser."""
        heard = self._heard(self.poses, now) or self.poses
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
        if self.is_new(now):
            return ORDINARY
        heard, bank = self._heard(self.poses, now), self._bank
        if len(heard) > 1:
            objects = (bank.track["refusing"][BEST] >= 0) | (bank.shape[BEST] > Shape.STUCK)
            is_shared = all(objects[part.components].any() for part in heard)
            return UNUSUAL if is_shared else COMMON_FAULT + UNUSUAL
        if not self._references(self._rates, now):
            return ORDINARY
        return COMMON_FAULT + UNUSUAL if self.lone(now) else UNUSUAL
