"""Finds the cheapest account of the readings so far, as Viterbi's algorithm does with a beam.

Each move has a filter of its own. Whenever making the move now is as cheap as having made it
earlier, that filter starts anew from the best one. So its last start dates the change, as in a
CUSUM test, and its state has never taken a reading since then at face value. A filter that
overtakes the best one takes its place, and the moves then build on that: a second fault, or the end
of the first.

While the best filter explains the readings, most of the others rest.
"""

from __future__ import annotations

import math
from ctypes import Structure

import numpy as np

from jgt_ros.core.arrays import LONG_AGO, SECOND, Bools, Floats, Ints
from jgt_ros.core.isolation.anatomy import Anatomy, Term
from jgt_ros.core.isolation.bank import BEST, FORMS, Bank
from jgt_ros.core.isolation.confirmation import Confirmation
from jgt_ros.core.isolation.engine.tables import Form
from jgt_ros.core.isolation.feed import Feed
from jgt_ros.core.isolation.hypotheses import (
    COMMON_FAULT,
    IS_FREE,
    JOLT,
    MARGIN,
    ORDINARY,
    SLIPS,
    Event,
    Shape,
)
from jgt_ros.core.isolation.jolts import Jolts
from jgt_ros.core.isolation.plan import SPARES, Plan
from jgt_ros.core.isolation.prices import Prices
from jgt_ros.core.isolation.rents import Rents
from jgt_ros.core.isolation.signals import fields
from jgt_ros.core.isolation.watches import Watches
from jgt_ros.core.models.planar import VX, YAW

_AT_ONCE, _AT_LEISURE = SECOND // 11, SECOND // 3  # between reviews, however short a cycle is
_STRAINED, _MOST_STRAIN = 0.7, 2.5  # nats that the best filter has paid of late
_EASING = 0.4  # nats per second
_TRIAL, _SHORT_TRIAL = 4.0, 1.0  # seconds that a gradual move is given, and amid refusals
_PROMISING = 1.0  # nats that a move must have explained to be kept for long
_FADING = 0.2  # nats per second, so that a filter which has become the best one again is let go
_HYSTERESIS = 0.5  # nats
_ASTRAY = 3.0  # seconds for which a wrong compass may have led the position off
_HOPELESS = 2 * COMMON_FAULT


class Pace(Structure):
    """What decides when the bank is reviewed, and when another filter takes over.

    `strain` is the nats that the best filter has paid of late. `src/skim.h` follows it too.
    """

    _fields_ = fields(
        "reviewed_at at_once at_leisure", "strain strained most_strain easing hysteresis"
    )


class Search:
    """Starts filters before each cycle, and ranks them after it."""

    def __init__(
        self, anatomy: Anatomy, feed: Feed, outlier_rate: float, dead_reckoning: float
    ) -> None:
        self._anatomy, self._feed = anatomy, feed
        self._plan = plan = Plan(anatomy)
        self.bank = bank = Bank(anatomy, len(plan), outlier_rate)
        self.jolts = Jolts(anatomy, feed)
        self._prices = Prices(anatomy, plan, feed, bank)
        self._rents = Rents(anatomy, feed, bank, self._prices.poses, dead_reckoning)
        self._confirmation = Confirmation(anatomy, feed, bank)
        self._watches = Watches(anatomy, plan, bank)
        self._born = np.full(len(plan), LONG_AGO)
        self._price, self._paid = plan.cost, plan.cost.copy()
        self._is_always_covered = plan.of[Event.WATCH] | (plan.cost == math.inf)
        self.covered_below = np.where(self._is_always_covered, math.inf, 0.0)
        """The cost under which each filter may be right, so that an error bound has to cover it."""
        self.pace = Pace(
            LONG_AGO, _AT_ONCE, _AT_LEISURE, 0.0, _STRAINED, _MOST_STRAIN, _EASING, _HYSTERESIS
        )
        self._has_gripped = False

    def note_location(self, now: int) -> None:
        """Take it that the pose has only just been fixed."""
        self._prices.located_at, self.pace.reviewed_at = now, LONG_AGO
        self._watches.forget(now)

    def is_lone(self, now: int) -> bool:
        """Return whether the pose rests on one sensor, whose jumps are no corrections as a rule."""
        return self._prices.lone(now) is not None

    @property
    def is_untried(self) -> bool:
        """Whether the fixes have yet to agree with the odometry over any distance."""
        return not self._prices.was_borne_out

    @property
    def is_strained(self) -> bool:
        """Whether the best filter has paid for misfit of late."""
        return bool(self.pace.strain > _STRAINED)

    @property
    def has_gripped(self) -> bool:
        """Whether the speed has just jolted back, which the next cycle has to deal with."""
        return self._has_gripped

    def review(self, now: int) -> bool:
        """If it is time, charge the rents and start filters anew. Returns whether it was."""
        bank = self.bank
        jolted = self._feel_jolts(now)
        is_refusing = max(bank.track["refusing"][BEST].tolist()) >= 0
        is_strained = is_refusing or self.is_strained
        if now - self.pace.reviewed_at < (_AT_ONCE if is_strained else _AT_LEISURE):
            return False
        seconds, self.pace.reviewed_at = min((now - self.pace.reviewed_at) / SECOND, 1.0), now
        shows = self._confirmation.revise(now, seconds)
        bank.cost += seconds * self._rents.of_filters(shows, self._prices.lone(now))
        is_twin = (bank.shape[BEST + 1 :] == bank.shape[BEST]).all(axis=1)
        bank.cost[BEST + 1 :] += seconds * _FADING * is_twin
        bank.cost -= bank.cost[BEST]
        self._watches.refresh(seconds, now)
        self._face_forwards()
        sources = self._set_prices(self._prices.of_moves(now, jolted, is_strained=is_strained))
        if np.count_nonzero(self._prices.is_unfounded):
            self._discount_unfounded()
        is_due = self._are_due(now, _SHORT_TRIAL if is_refusing else _TRIAL)
        bank.cost[is_due] = math.inf
        is_due &= self._price < math.inf
        if len(slots := (is_due if is_strained else is_due & self._are_wakeful()).nonzero()[0]):
            self._start(
                slots, sources[slots], now, in_doubt=is_strained or self._prices.is_new(now)
            )
        return True

    def _discount_unfounded(self) -> None:
        """With no reference, doing without a sensor explains every reading and proves nothing."""
        bank = self.bank
        heeds = FORMS.take(bank.shape) != Form.IGNORED.value
        unfounded = self._prices.is_unfounded & ~(heeds > heeds[BEST]).any(axis=1)
        bank.cost[unfounded] = np.maximum(bank.cost, self._plan.cost)[unfounded]

    def _feel_jolts(self, now: int) -> int | None:
        """Charge for a jolt that ends a slip. Returns the speed, if it has jolted of late."""
        if (speed := self.jolts.component) is None:
            return None
        bank = self.bank
        # A cycle late, so that the slip has been ranked and told with both jolts counted.
        if self._has_gripped and bank.shape[BEST, speed] in SLIPS:
            bank.copy(BEST, SPARES.start + int(bank.cost[SPARES].argmax()))
            ended = np.zeros(bank.shape.shape, np.bool_)
            ended[BEST] = self._anatomy.same_part[speed] > 0
            self._end(ended, now)
            bank.cost += ORDINARY * np.isin(bank.shape[:, speed], SLIPS)
        is_believed = bank.shape.item(BEST, speed) < Shape.STUCK
        self._has_gripped = self.jolts.note(now, is_believed=is_believed)
        if self._has_gripped:
            bank.cost += JOLT * ~np.isin(bank.shape[:, speed], SLIPS)
        return speed if self.jolts.is_recent(now) else None

    def _face_forwards(self) -> None:
        """Until something has shown which way the robot faces, take the likelier one."""
        measured, bank = self._anatomy.network.measured, self.bank
        if measured[YAW] or self._prices.is_borne_out:
            return
        slots = self._watches.without_speed if measured[VX] else (bank.cost < math.inf).nonzero()[0]
        bank.face_forwards(slots, np.sign(self._feed.speed()) if measured[VX] else 1.0)
        bank.doubt_heading(slots)

    def _set_prices(self, price: Floats) -> Ints:
        """Work out what each filter would cost if it started now, and return where it would."""
        plan = self._plan
        if not len(plan.watches):
            self._price = price
            return np.full(len(plan), BEST)
        watch, explained = (each[plan.watch] for each in self._watches.best(self._born))
        from_watch = (explained > plan.needed) & (price < math.inf)
        self._price = np.maximum(price - np.where(from_watch, explained, 0.0), ORDINARY)
        return np.where(from_watch, watch, BEST)

    def _are_due(self, now: int, trial: float) -> Bools:
        """Return the filters whose move has explained too little."""
        bank, plan = self.bank, self._plan
        with np.errstate(invalid="ignore"):
            lead = np.minimum(self._price, self._paid) - bank.cost
        age = (now - self._born) / SECOND
        needed = np.minimum(0.1 * age, _PROMISING)
        needed[(bank.track["refusing"] >= 0).any(axis=1)] = ORDINARY
        needed[plan.of[Event.REPEAT] | plan.is_gradual & (age < trial)] = -ORDINARY
        is_due: Bools = ~(lead > needed)
        is_due[BEST], is_due[SPARES] = False, bank.cost[SPARES] > _HOPELESS
        is_due[self._watches.slots] = self._watches.due(self._born, now)
        return is_due

    def _are_wakeful(self) -> Bools:
        """Return the moves that are tried even while the best filter explains the readings."""
        plan = self._plan
        amends = plan.changes.dot(self.bank.shape[BEST] > Shape.SOUND.value)
        is_cheaper = (self._price <= plan.cost - ORDINARY) & (self._price < MARGIN)
        return np.asarray(plan.of[Event.WATCH] | plan.of[Event.REPEAT] | amends | is_cheaper)

    def _start(self, slots: Ints, sources: Ints, now: int, *, in_doubt: bool) -> None:
        bank, plan, size = self.bank, self._plan, self._anatomy.size
        bank.copy(sources, slots)
        self._born[slots] = now
        bank.cost[slots] = self._paid[slots] = self._price[slots]
        promising = np.minimum(self._paid - _PROMISING, MARGIN)
        self.covered_below = np.where(self._is_always_covered, math.inf, promising)
        kept = plan.kept[slots]
        bank.state[slots] *= kept
        bank.state[slots, YAW] += plan.turn[slots]
        covariance = bank.covariance[slots] * (kept[:, :, None] * kept[:, None, :])
        diagonal, doubt = (
            covariance.reshape(len(slots), size * size)[:, :: size + 1],
            plan.variance[slots],
        )
        doubt[plan.of[Event.WATCH][slots]] *= in_doubt  # else its sensor has been right so far
        doubt[plan.of[Event.MISLED][slots], :YAW] = (_ASTRAY * bank.state.item(BEST, VX)) ** 2 + 1
        diagonal += np.where(
            plan.is_relative[slots], doubt * bank.unit, np.maximum(doubt - diagonal, 0)
        )
        bank.covariance[slots] = covariance
        self._reshape(slots, sources, now)
        is_lost = plan.of[Event.RELOCATION] | plan.of[Event.TURN] & self._prices.is_borne_out
        bank.moved_at[slots[is_lost[slots]]] = now

    def _reshape(self, slots: Ints, sources: Ints, now: int) -> None:
        """Give filters that have just started their moves' shapes, and date those."""
        bank, plan, signals = self.bank, self._plan, self._feed.signals
        before, record, changes = bank.shape[slots], bank.record[slots], plan.changes[slots]
        # What a watch alone has found of another sensor may date from its own poor start. So that
        # is taken for sound again, as the watched part is, and has to be confirmed anew.
        is_stale = (before == Shape.OUTGROWN) & ~bank.record["confirmed"][BEST]
        watched = plan.changes[sources] | is_stale & (sources != BEST)[:, None]
        shape = np.where(changes, plan.shape[slots], np.where(watched, Shape.SOUND, before))
        shape[[signal.is_constraint for signal in signals] & IS_FREE[shape]] = Shape.SOUND
        refusing = bank.track["refusing"][BEST]
        since = now - (refusing.clip(0) * SECOND).astype(np.int64)
        since = np.where(shape == Shape.STUCK, [signal.changed_at for signal in signals], since)
        changed = (shape != before) & ~watched
        healed = changed & (shape <= Shape.WANDERING)
        is_dated = changed & (healed | ~record["confirmed"]) | watched & (shape == Shape.STUCK)
        record["onset"] = np.where(is_dated, since, record["onset"])
        record["healed"] = np.where(healed, since, record["healed"])
        cleared = healed | watched & (shape == Shape.SOUND)
        record["confirmed"] &= ~cleared
        record["faulty_until"] = np.where(
            watched, bank.record["faulty_until"][BEST], record["faulty_until"]
        )
        record["faulty_until"][shape > Shape.STUCK] = now
        bank.shape[slots], bank.record[slots] = shape, record
        bank.track["excess"][slots] *= ~cleared

    def release(self, components: Bools, now: int, *, only: Shape | None = None) -> None:
        """In every filter, take some components for sound again, or only those of one shape."""
        bank = self.bank
        ended = components & (bank.shape > 0 if only is None else bank.shape == only.value)
        if ended.any():
            self._end(ended, now)

    def _end(self, ended: Bools, now: int) -> None:
        bank = self.bank
        for slot, index in zip(*ended.nonzero(), strict=True):
            each = self._anatomy.components[index]
            states = [*each.term[Term.OFFSET :], each.clock]
            bank.state[slot, states] = 0.0
            bank.covariance[slot, states], bank.covariance[slot, :, states] = 0.0, 0.0
        bank.shape[ended], bank.track["excess"][ended] = Shape.SOUND, 0.0
        for name, value in (("onset", now), ("healed", now), ("confirmed", False)):
            bank.record[name][ended] = value

    def rank(self, seconds: float) -> int:
        """Put the best filter first. Returns where it was."""
        bank = self.bank
        winner, paid = int(bank.cost.argmin()), bank.cost.item(BEST)
        if not bank.cost[winner] < paid - _HYSTERESIS:
            winner = BEST
        if winner != BEST:
            bank.copy(BEST, SPARES.start + int(bank.cost[SPARES].argmax()))
            bank.copy(winner, BEST)
            bank.cost[winner] = math.inf
            self._prices.turns += int(self._plan.of[Event.TURN][winner])
        if bank.cost[BEST] < math.inf:
            bank.cost -= bank.cost.item(BEST)
            strain = self.pace.strain + paid - _EASING * seconds
            self.pace.strain = min(max(strain, 0.0), _MOST_STRAIN)
        return winner
