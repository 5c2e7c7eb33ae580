"""Every method on the inertial model: `adaptive` explains, and the others only screen the aids."""

from __future__ import annotations

import math
from bisect import bisect_left
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jgt_ros.core.arrays import LONG_AGO, Codes, Floats, Ints, Records
from jgt_ros.core.detection.thresholds import Thresholds
from jgt_ros.core.filtering.belief import Belief, Cycle
from jgt_ros.core.filtering.protection import UNBOUNDED
from jgt_ros.core.findings import Health, Kind, Learnt, Reset, Verdict
from jgt_ros.core.inertial.anatomy import Anatomy
from jgt_ros.core.inertial.engine.tables import MET, Role
from jgt_ros.core.inertial.feed import Batch, Schedule
from jgt_ros.core.inertial.navigator import Navigator
from jgt_ros.core.inertial.reports.diagnosis import Diagnosis
from jgt_ros.core.inertial.reports.learning import Learning
from jgt_ros.core.inertial.reports.residuals import Compared, Standing
from jgt_ros.core.inertial.reports.verdicts import Verdicts
from jgt_ros.core.methods.base import Context, Outcome
from jgt_ros.core.methods.tracking import Passage, Tracking
from jgt_ros.core.models.noise import Noise
from jgt_ros.core.models.planar import wrap
from jgt_ros.core.readings import Readings
from jgt_ros.core.records.cycles import Cycles

_X, _Y, _ROLL, _PITCH = 0, 1, 3, 4
_NO_VERDICTS = np.empty(0, np.uint8)
_SANE = 1e12  # within which no filter overflows before the next review


class _Tables(NamedTuple):
    schedule: Schedule
    met: Records
    peers: list[Standing]
    """Each revision, if there are several IMUs."""
    odd: list[int]
    """The cycles that have no reading or an absurd one, and then their number."""


class Navigating(Tracking[_Tables]):
    """Between two reviews of the navigator, cycles are run together."""

    explains = skims = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        options = context.options
        rate = Thresholds.of(options.false_alarm_rate, context.network).outlier_rate
        self._anatomy = anatomy = Anatomy(context.network, rate)
        self._navigator = navigator = Navigator(
            anatomy, options.dead_reckoning, explains=self.explains
        )
        self._diagnosis = Diagnosis(
            anatomy, navigator.feed, navigator.signals, navigator.imus, context.episodes
        )
        self._verdicts, self._learning = Verdicts(), Learning(anatomy)
        self._learnt: Learnt | None = None
        self._needs_place = any(part.is_place or part.role is Role.RANGE for part in anatomy.aids)
        self._is_forgotten = True
        self._reviews, self._moved_at, self._bound = 0, LONG_AGO, UNBOUNDED

    def take_over(self, other: Navigating) -> None:
        """Go on with the filter of another method, which is of no more use, and trust all again."""
        self._navigator, self._is_forgotten = other._navigator, other._is_forgotten
        self._reviews, self._moved_at = other._navigator.reviews, other._moved_at
        self._navigator.stop_explaining()

    def forget_state(self, end: int) -> None:  # noqa: ARG002
        """Start from the next prediction if the operator gave it, and else from the readings."""
        self._is_forgotten = True

    @property
    def awaited(self) -> list[int]:
        """The attitude until it runs, and the position until a sensor that has one is heard."""
        navigator = self._navigator
        if self._is_forgotten and self._context.locator.was_told:
            return []
        is_running = navigator.is_running and not self._is_forgotten
        place = [_X, _Y] * (self._needs_place and not (is_running and navigator.start.has_place))
        return place if is_running else [*place, _ROLL, _PITCH]

    def predict(self, belief: Belief, cycles: int) -> Belief:  # noqa: ARG002
        """Leave it to the IMU."""
        return belief

    def coast(self, prediction: Belief, end: int) -> Belief:
        """Go through a cycle with no readings."""
        network = self._context.network
        return self.update(prediction, Cycle.of(network, end, Readings.empty(network.width))).belief

    def _lay_out(self, cycles: Cycles, noise: Noise) -> _Tables:
        if self._is_forgotten:
            self._navigator.time = None
        schedule = self._navigator.lay_out(cycles, noise)
        starts, met = schedule.first_reading, np.zeros(len(schedule.aids), MET)
        odd = [index for index, (a, b) in enumerate(pairwise(starts)) if a == b]
        if len(met):
            met["own"], huge = np.inf, (np.abs(schedule.aids["value"]) > _SANE).nonzero()[0]
            odd += map(schedule.cycle_of, huge.tolist())
        return _Tables(schedule, met, [], [*sorted(odd), len(cycles)])

    def _skim(self, passage: Passage[_Tables], first: int, stop: int) -> int:
        """Run the cycles before the next review, unless a search or the start is under way."""
        navigator, cycles, course = self._navigator, passage.cycles, passage.course
        # One cycle costs less by itself, with the same results.
        if stop - first < 2 or (stop := min(stop, self._calm_until(passage, first))) - first < 2:
            return first
        schedule, which = passage.tables.schedule, slice(first, stop)
        rows = cycles.rows(first, stop)
        readings, batch = cycles.readings[rows], navigator.feed.take(schedule, first, stop)
        verdict, ends = self._screen(readings, batch)[0], cycles.ends[which]
        met, bound = navigator.skim(batch, ends, (course.state[which], course.covariance[which]))
        course.bound[which], troubles = np.fmin(bound, UNBOUNDED), self._diagnosis.troubles
        self._note(passage, first, stop, met)
        if self.explains:
            verdict = self._verdicts.assign(readings, batch, met, troubles, ends.item(-1))
            if len(met):
                course.tests[which] = [
                    b - a for a, b in pairwise(schedule.first_aid[first : stop + 1])
                ]
        course.verdict[rows], self._bound = verdict, course.bound.item(stop - 1)
        return stop

    def _calm_until(self, passage: Passage[_Tables], first: int) -> int:
        navigator, cycles, schedule = self._navigator, passage.cycles, passage.tables.schedule
        is_owing = navigator.reviews != self._reviews or navigator.best.past.moved > self._moved_at
        if not self.skims or self._is_forgotten or is_owing or navigator.was_lost or self.awaited:
            return first
        stop = navigator.calm_until(schedule, cycles.ends, first)
        if stop == first or not math.hypot(*navigator.best.state.tolist()) < _SANE:
            return first
        odd = passage.tables.odd
        return min(stop, odd[bisect_left(odd, first)])

    def _note(self, passage: Passage[_Tables], first: int, stop: int, met: Records | None) -> None:
        """Keep what the residuals of some cycles are worked out from."""
        schedule, kept, standings, _ = passage.tables
        if met is not None and len(met):
            kept[schedule.aids_of(first, stop)] = met
        peers = self._navigator.imus.peers
        if len(peers.bias) > 1 and not (standings and standings[-1].deviation is peers.deviation):
            row = passage.cycles.starts.item(first)
            standings.append(Standing(row, peers.deviation, peers.tolerance))

    def compared(self, passage: Passage[_Tables], first: int, stop: int) -> Compared:
        """Return the residuals against the best account."""
        (schedule, met, standings, _), rows = passage.tables, passage.cycles.rows(first, stop)
        own = schedule.aids_of(first, stop)
        return Compared(
            self._anatomy,
            passage.cycles.readings.sensor[rows],
            schedule.aids[own],
            schedule.reading[own] - rows.start,
            met[own],
            self._navigator.feed.unit,
            [each._replace(first=max(each.first - rows.start, 0)) for each in standings],
        )

    def _attend(self, passage: Passage[_Tables], index: int, prediction: Belief) -> Outcome:
        navigator, cycles = self._navigator, passage.cycles
        end, readings = cycles.ends.item(index), cycles.readings[cycles.rows(index, index + 1)]
        if self._is_forgotten:
            navigator.restart(prediction if self._context.locator.was_told else None)
            self._is_forgotten = False
        batch = navigator.take(passage.tables.schedule, index, end)
        screened, tests = self._screen(readings, batch)
        if not navigator.is_running:
            navigator.time, verdict = end, np.zeros(len(readings), np.uint8)
            verdict[batch.reading] = Verdict.UNUSED  # and the IMUs' samples level it
            self._note(passage, index, index + 1, None)
            return Outcome(prediction, verdict, 0, self.compared(passage, index, index + 1))
        runs = navigator.search.runs
        met = navigator.advance(batch, end)
        self._note(passage, index, index + 1, met)
        belief = navigator.belief()
        outcome = Outcome(belief, screened, tests, self.compared(passage, index, index + 1))
        if self.explains:
            troubles = self._diagnosis.troubles
            outcome.verdict = self._verdicts.assign(readings, batch, met, troubles, end)
            outcome.tests = (
                len(met) * (1 + len(navigator.search.rivals)) + navigator.search.runs - runs
            )
        if navigator.reviews != self._reviews and not (navigator.search.queue and self.explains):
            self._report(outcome, end)
        if navigator.best.past.moved > self._moved_at or (
            navigator.was_lost and navigator.is_running
        ):
            outcome.reset = self._reset(prediction, belief, end)
        self._bound = min(UNBOUNDED, navigator.radius())  # which a reset may have widened
        return outcome

    def _screen(self, readings: Readings, batch: Batch) -> tuple[Codes, int]:  # noqa: ARG002
        """Decide on the aids before the filter does. Returns the verdicts and the tests."""
        return _NO_VERDICTS, 0

    def _report(self, outcome: Outcome, now: int) -> None:
        navigator, diagnosis = self._navigator, self._diagnosis
        self._reviews, own = navigator.reviews, navigator.imus.peers.bias.tolist()
        self._learnt = self._learning.learnt(navigator.best, navigator.feed, navigator.signals, own)
        if self.explains:
            diagnosis.revise(navigator.search, now, fits=navigator.agenda.fits)
            named = {
                s: c.start
                for s, c in diagnosis.troubles.items()
                if c.finding.kind is not Kind.CONFLICT and not c.is_mending
            }
            if onsets := named | diagnosis.returned:
                outcome.recall, diagnosis.returned = self._verdicts.recall(onsets, now), {}

    def _reset(self, before: Belief, after: Belief, now: int) -> Reset:
        navigator, shift = self._navigator, after.state - before.state
        shift[_ROLL : _ROLL + 3] = wrap(shift[_ROLL : _ROLL + 3])
        places = [
            part
            for part in self._anatomy.aids
            if part.is_place and navigator.signals.is_heard(part)
        ]
        cause = "lost" if navigator.was_lost else "lone sensor" if len(places) == 1 else "majority"
        if cause == "lone sensor" and not places[0].is_pose:
            navigator.bound.dispute(math.hypot(shift[_X], shift[_Y]), now)
        self._moved_at, navigator.was_lost = navigator.best.past.moved, False
        return Reset(now, cause, shift)

    def position_bound(self, covariance: Floats) -> float | None:
        """Return the bound as of the latest cycle."""
        if self.awaited or self._is_forgotten:
            return super().position_bound(covariance)
        return self._bound

    def learnt(self) -> Learnt | None:
        """Return the budgets and the imperfections."""
        return self._learnt

    def standing(self) -> Codes:
        """Return each sensor's `Health`."""
        health = super().standing()
        for sensor, trouble in self._diagnosis.troubles.items():
            is_tie = trouble.finding.kind is Kind.CONFLICT
            health[sensor] = Health.SUSPECT if is_tie else Health.QUARANTINED
        return health

    def forgive(self, sensors: Ints, end: int) -> None:
        """Forget all that is held against these sensors."""
        self._navigator.readmit(sensors.tolist(), end)
        self._diagnosis.revise(self._navigator.search, end, fits=False)
