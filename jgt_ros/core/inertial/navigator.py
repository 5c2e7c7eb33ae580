"""The stages of inertial navigation in turn: start, feed, filters, and once a second a review."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import LONG_AGO, SECOND, Floats, Ints, Records, nanoseconds
from jgt_ros.core.filtering.belief import Belief
from jgt_ros.core.filtering.protection import SIGMAS
from jgt_ros.core.inertial import changes
from jgt_ros.core.inertial.account import Account
from jgt_ros.core.inertial.agenda import Agenda
from jgt_ros.core.inertial.anatomy import Anatomy
from jgt_ros.core.inertial.bound import Bound
from jgt_ros.core.inertial.budgets import WHEEL_SCALE
from jgt_ros.core.inertial.engine.running import advance, show, trace
from jgt_ros.core.inertial.engine.tables import ANGLE, GYRO
from jgt_ros.core.inertial.feed import Batch, Feed, Schedule
from jgt_ros.core.inertial.headings import Headings
from jgt_ros.core.inertial.proposals import Proposals
from jgt_ros.core.inertial.reports.imus import ImuWatch, Streak
from jgt_ros.core.inertial.reports.signals import Signals
from jgt_ros.core.inertial.search import Search
from jgt_ros.core.inertial.start import Levelling, Start, first_account, level, place, renewed
from jgt_ros.core.models.noise import Noise
from jgt_ros.core.records.cycles import Cycles

_LONGEST_GAP = 60 * SECOND
_AWAITED = 2 * SECOND  # for an IMU, before the estimate starts without
_LOST = 0.3  # rad of tilt


class Navigator:
    """With `explains`, it looks for faults; without, it is one plain filter."""

    def __init__(self, anatomy: Anatomy, dead_reckoning: float, *, explains: bool) -> None:
        self.anatomy, self._explains = anatomy, explains
        self.feed = Feed(anatomy)
        self.signals = Signals(anatomy, self.feed)
        self.imus = ImuWatch(anatomy, self.feed, mutes=explains)
        self.search = Search(first_account(anatomy), 0)
        self.bound = Bound(anatomy)
        proposals = Proposals(anatomy, self.signals, self.imus, dead_reckoning)
        self.agenda = Agenda(self.search, proposals)
        self.start, self._headings = Start(anatomy), Headings()
        self.time: int | None = None
        self.is_running = self.was_lost = False
        self.reviews = 0
        self._levelling: Levelling | None = Levelling()
        self._told: Belief | None = None
        self._first_at, self._started_from = LONG_AGO, [0.0] * 3
        self._was_disputed = False

    @property
    def best(self) -> Account:
        """The account that gives the estimate."""
        return self.search.best

    def restart(self, told: Belief | None) -> None:
        """Go on from a given state, or find it anew. The calibration is kept."""
        self._told, self.is_running = told, False
        self._levelling = None if told and told.covariance[3:5, 3:5].max() < 1 else Levelling()
        self.time, self._first_at = None, LONG_AGO

    def lay_out(self, cycles: Cycles, noise: Noise) -> Schedule:
        """Return the next cycles as the filters take them."""
        return self.feed.lay_out(cycles, noise, self._resume(cycles.ends.item(0)))

    def _resume(self, end: int) -> int:
        """Return the time from which the cycle that ends then is run."""
        start = end - nanoseconds(self.anatomy.model.period)
        if self.time is not None and start - self.time > _LONGEST_GAP:
            self.restart(None)
        self.anatomy.remount()
        return start if self.time is None else self.time

    def calm_until(self, schedule: Schedule, ends: Ints, first: int) -> int:
        """Return the next cycle in which there is more to do than to run the filters."""
        search, is_busy = self.search, self._levelling or self._headings.is_open
        if is_busy or search.queue or search.rivals or not self.is_running:
            return first
        stop = max(int(ends.searchsorted(search.tape.start + SECOND)), first)
        if self.start.waiting:
            own = schedule.aids_of(first, stop)
            if (is_new := self.start.concerns(schedule.aids[own])).any():
                return schedule.cycle_of(own.start + int(is_new.argmax()))
        return stop

    def skim(
        self, batch: Batch, ends: Ints, shown: tuple[Floats, Floats]
    ) -> tuple[Records, Floats]:
        """Run calm cycles. Returns how the best filter met the aids, and each cycle's bound."""
        trail = np.empty((len(ends), 6))
        met = trace(self.best, batch.stretch, batch.bounds, trail, shown)
        self.search.tape.add(batch.stretch, met)
        self.time, radius = ends.item(-1), self.bound.trace(batch, trail, ends)
        if not self.anatomy.has_world:
            std = self._uncalibrated_at(trail[:, 3:])
            shown[1][:, range(3), range(3)] += np.square(std)[:, None]
            radius += SIGMAS * std
        return met, radius

    def take(self, schedule: Schedule, index: int, end: int) -> Batch:
        """Return one cycle of a schedule, after starting the filters if they can be."""
        since, batch = self._resume(end), self.feed.take(schedule, index, index + 1)
        if self._levelling or not self.is_running:
            self._try_to_start(batch, since, end)
        self.time = since
        is_new = self.is_running and self.start.waiting and len(batch.reading)
        if is_new and self.start.introduce(self.best, batch.stretch.aids):
            self._meet(since)
        return batch

    def _try_to_start(self, batch: Batch, since: int, end: int) -> None:
        self._first_at = since if self._first_at == LONG_AGO else self._first_at
        force = self._levelling.force(batch.stretch) if self._levelling else None
        may_wait = self.is_running or end - self._first_at < _AWAITED
        if self._levelling and force is None and may_wait:
            return
        account = renewed(self.best)
        self.start, self._headings = Start(self.anatomy, self._told), Headings()
        if self._told:
            place(account, self._told)
        if force is not None:
            level(account, force)
            self._levelling = None
        self._told, self.is_running, self._started_from = None, True, account.state[:3].tolist()
        self._begin(account, since, afresh=True)

    def _begin(self, account: Account, now: int, *, afresh: bool = False) -> None:
        self.search.begin(account, now)
        self.agenda.begin(afresh=afresh)
        self.bound.forget(now)

    def _meet(self, now: int) -> None:
        """Take it that the best account has been introduced to a sensor, which no other has."""
        start, headings = self.start, self._headings
        if start.seeks_heading or not start.has_course:
            self.agenda.proposals.note_start(now)
        if start.knows_axes:
            self._headings = Headings()
        elif start.seeks_heading or headings.is_open:
            headings.open(
                self.best, has_compass=start.has_north, with_velocity=start.turns_with_velocity
            )
        if start.is_overruled:
            self.best.past = self.best.past._replace(moved=now)
        start.seeks_heading = start.turns_with_velocity = start.is_overruled = False
        self._begin(self.best, now)

    def advance(self, batch: Batch, end: int) -> Records:
        """Run the filters to the end of a cycle. Returns how the best one met the aids."""
        search, headings, stretch = self.search, self._headings, batch.stretch
        assert self.time is not None
        seconds, self.time, before = (end - self.time) / SECOND, end, search.best
        met = search.advance(stretch)
        self.bound.advance(stretch)
        if headings.is_open:
            for other in headings.others:
                advance(other, stretch)
            if (chosen := headings.choose(before)) is not before:
                self._begin(chosen, end)
                return met
        if end - search.tape.start >= SECOND:
            self._review(end)
        if search.queue or search.rivals:
            self.agenda.work(seconds)
            if search.best is not before:
                headings.follow(before, search.best, end)
        return met

    def _review(self, now: int) -> None:
        best, headings = self.best, self._headings
        block = self.search.tape.close(best)
        self.signals.revise(block)
        self.imus.revise(block)
        self.reviews += 1
        needs_heading = self.start.has_course and not self.start.knows_axes
        headings.thin(best, is_aided=needs_heading and best.is_aided)
        self.bound.renew(best, now)
        if best.body["blind"] and best.trust.any() and best.std(ANGLE) > _LOST:
            self._levelling = self._levelling or Levelling()
        if self.agenda.is_hopeless or not np.isfinite(best.state[:GYRO]).all():
            self.restart(None)
            self.was_lost = True
        elif self._explains:
            self._heed_dispute(now)
            is_known, seconds = not headings.is_open, (now - block.start) / SECOND
            self.agenda.review(seconds, knows_heading=is_known, may_turn=needs_heading and is_known)

    def _heed_dispute(self, now: int) -> None:
        """Try each of two IMUs alone once they disagree, and take both again once they agree."""
        is_disputed = self.imus.dispute.finding is not None
        if is_disputed and not self._was_disputed:
            self.search.queue[:0] = self.agenda.proposals.for_dispute(self.search)
        elif self._was_disputed and not is_disputed:
            for k in np.flatnonzero(self.best.trust == 0).tolist():
                changes.imu_recovery(k, self.imus.force).apply(self.best, now)
            self._begin(self.best, now)
        self._was_disputed = is_disputed

    def stop_explaining(self) -> None:
        """Be one plain filter from now on, with no bound."""
        self._explains = self.imus.mutes = False
        self.feed.imus["muted"], self.search.rivals, self.search.queue = 0, [], []
        self.bound.give_up()
        if self.best.faults:
            self.readmit(list(range(len(self.anatomy.network))), self.time or 0)

    def readmit(self, sensors: list[int], now: int) -> None:
        """Forget all that is held against some sensors."""
        best, parts = self.best, [part for part in self.anatomy.aids if part.sensor in sensors]
        changes.recovery(parts).apply(best, now)
        for k, sensor in enumerate(self.anatomy.imus):
            if sensor in sensors:
                self.imus.faults[k] = Streak()
                changes.imu_recovery(k, self.imus.force).apply(best, now)
        self._begin(best, self.time or now)

    def belief(self) -> Belief:
        """Return the published states."""
        state, covariance = show(self.best)
        if self._headings.is_open:
            covariance[5, 5] += self._headings.variance(self.best)
        if not self.anatomy.has_world:
            covariance[:3, :3] += np.square(self._uncalibrated()) * np.eye(3)
        return Belief(state, covariance)

    def _uncalibrated(self) -> float:
        """Return the std that a scale and a mount add, where nothing can tell them."""
        return float(self._uncalibrated_at(self.best.state[:3]))

    def _uncalibrated_at(self, position: Floats) -> Floats:
        way = np.sqrt(np.square(position - self._started_from).sum(axis=-1))
        return np.asarray(WHEEL_SCALE.std * way)

    def radius(self) -> float:
        """Return the bound."""
        others = self._headings.others + (self.search.plausible() if self.search.rivals else [])
        radius = self.bound.radius(self.best, others, self.time or 0)
        return radius if self.anatomy.has_world else radius + SIGMAS * self._uncalibrated()
