"""What each filter pays per second for the faults that it supposes. `src/review.h` has the twin."""

from __future__ import annotations

import math

import numpy as np

from jgt_ros.core import compiled
from jgt_ros.core.arrays import Bools, Floats
from jgt_ros.core.isolation.anatomy import Anatomy, Part, Role, Term
from jgt_ros.core.isolation.bank import BEST, Bank
from jgt_ros.core.isolation.budgets import FAULTY
from jgt_ros.core.isolation.feed import Feed
from jgt_ros.core.isolation.hypotheses import TRAITS, UNUSUAL, WIDTHS, Shape
from jgt_ros.core.models.planar import VX

_GLARING, _LEAST_PATIENCE = 20.0, 1 / 6  # σ of a jump, and the share of `dead_reckoning` for less
_DENYING_REPEATS, _EARLY = 2.0, 1.0  # nats per second
_RECKONING = 0.6  # nats per second, since a vague filter fits real odometry best of all
_CREEPING = 2.0  # stds of a drift
_IN_CONCERT = 2.0  # nats per second for blaming all of several speeds on one position's word
_NEEDLESS = 2.0
"""Nats per second for doing without a pose that dead reckoning has grown too vague to gainsay."""
_CONSTANTS = np.array(
    [_DENYING_REPEATS, _EARLY, _RECKONING, _CREEPING, _IN_CONCERT, _NEEDLESS, FAULTY]
)

_DOES_WITHOUT = np.isin(np.arange(len(Shape)), [Shape.OFFSET, Shape.DRIFT, Shape.WILD])
_BY_SHAPE = np.array(
    [
        (TRAITS[each].rent, TRAITS[each].idle_rent, WIDTHS.get(each, math.inf), _DOES_WITHOUT[each])
        for each in Shape
    ]
)
_RENT, _IDLE_RENT, _WIDTH, _ = _BY_SHAPE.T


class Rents:
    """`poses` are the parts that dead reckoning stands in for."""

    def __init__(
        self, anatomy: Anatomy, feed: Feed, bank: Bank, poses: list[Part], dead_reckoning: float
    ) -> None:
        self._anatomy, self._feed, self._bank, self._poses = anatomy, feed, bank, poses
        self._dead_reckoning, self._is_speed = dead_reckoning, anatomy.state == VX
        self._is_speed &= self._is_speed.sum() > 1 and len(anatomy.having(Role.POSITION)) == 1
        self._table = np.column_stack(
            [
                anatomy.sensor,
                anatomy.state,
                anatomy.term[:, Term.OFFSET :],
                anatomy.clock_of_rates,
                anatomy.mask([index for part in poses for index in part.components]),
                self._is_speed,
            ]
        )
        """`Tenant` in the kernel."""

    def of_filters(self, shows: Bools, lone: Part | None) -> Floats:
        """Return them, given which errors are out of budget, and the only source of the pose."""
        anatomy, bank, held_out = self._anatomy, self._bank, np.zeros(shows.shape[1])
        if lone:
            held_out[lone.components] = UNUSUAL / self._patience(lone)
        frozen = np.array([each.is_frozen for each in self._feed.signals])
        if not compiled.kernels:
            return self._of_filters(shows, held_out, frozen)
        rents = np.zeros(len(shows))
        compiled.kernels.reckon_rents(
            *bank.arrays(),
            anatomy.same_part,
            _CONSTANTS,
            _BY_SHAPE,
            self._table,
            shows,
            held_out,
            frozen,
            rents,
        )
        return rents

    def _of_filters(self, shows: Bools, held_out: Floats, frozen: Bools) -> Floats:
        anatomy, bank, shape = self._anatomy, self._bank, self._bank.shape
        rent = np.where(shows, _RENT.take(shape), _IDLE_RENT.take(shape))
        for part in self._poses:
            self._add_doing_without(part, rent, shows, held_out.item(part.components[0]))
        # A wander that stays beyond twice its own std is none.
        offsets = anatomy.term[:, Term.OFFSET]
        strayed = np.square(bank.state[:, offsets] / _WIDTH.take(shape)) / bank.unit[offsets]
        rent += np.maximum(strayed / 4 - 1, 0.0)
        # A rate that is early would fit as well as another that is late, and is far less likely.
        rent += _EARLY * (bank.state[:, anatomy.clock_of_rates] < 0)
        rent += _DENYING_REPEATS * (frozen & (shape != Shape.STUCK))
        total = np.maximum.reduceat(rent, anatomy.first, axis=1).sum(axis=1)
        if self._is_speed.any():
            total += _IN_CONCERT * (shape[:, self._is_speed] >= Shape.OUTGROWN).all(axis=1)
        return np.asarray(total)

    def _add_doing_without(self, part: Part, rent: Floats, shows: Bools, held_out: float) -> None:
        at = part.components
        shape, shows = self._bank.shape[:, at], shows[:, at]
        own = np.where(shows, rent[:, at], _NEEDLESS)
        own[shows & (shape != Shape.WILD)] = max(held_out, _RENT[Shape.OFFSET])
        drifts = self._creeps(part) & (shape == Shape.DRIFT)
        own = np.where(drifts, _RENT[Shape.DRIFT] + _RECKONING * self._vagueness(part), own)
        rent[:, at] = np.where(_DOES_WITHOUT.take(shape), own, rent[:, at])

    def _vagueness(self, part: Part) -> Floats:
        """Return from 0 to 1 how far each filter's pose has grown too vague to gainsay a part."""
        bank, states = self._bank, self._anatomy.state[part.components]
        variance = bank.covariance[:, states, states] / bank.unit[states]
        return np.asarray(np.minimum(variance.max(axis=1, keepdims=True) / FAULTY**2, 1.0))

    def _creeps(self, part: Part) -> Bools:
        """Return where a part has a drift that can be told from an offset."""
        bank, rate = self._bank, self._anatomy.term[part.components, Term.GROWTH]
        is_sure = np.square(bank.state[:, rate]) > _CREEPING**2 * bank.covariance[:, rate, rate]
        return np.asarray(is_sure.any(axis=1, keepdims=True))

    def _patience(self, part: Part) -> float:
        """Return for how many seconds dead reckoning is preferred to a lone sensor's jump."""
        bank, sigmas = self._bank, 0.0
        for each in (self._anatomy.components[index] for index in part.components):
            offset = each.term[Term.OFFSET]
            spread = bank.covariance.item(BEST, each.state, each.state) + bank.unit.item(offset)
            sigmas = max(sigmas, abs(bank.state.item(BEST, offset)) / math.sqrt(abs(spread)))
        return max(self._dead_reckoning * min(max(sigmas / _GLARING, _LEAST_PATIENCE), 1.0), 0.1)
