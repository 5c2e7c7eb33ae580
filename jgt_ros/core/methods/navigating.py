"""Every method on the inertial model: `adaptive` explains, and the others only screen the aids."""

from __future__ import annotations

import math

import numpy as np

from jgt_ros.core.arrays import LONG_AGO, Codes, Floats, Ints, Records
from jgt_ros.core.detection.thresholds import Thresholds
from jgt_ros.core.filtering.belief import Belief, Cycle
from jgt_ros.core.filtering.protection import UNBOUNDED
from jgt_ros.core.findings import Health, Kind, Learnt, Reset, Verdict
from jgt_ros.core.inertial.anatomy import Anatomy
from jgt_ros.core.inertial.engine.tables import MET, Role
from jgt_ros.core.inertial.feed import Batch
from jgt_ros.core.inertial.navigator import Navigator
from jgt_ros.core.inertial.reports.diagnosis import Diagnosis
from jgt_ros.core.inertial.reports.learning import Learning
from jgt_ros.core.inertial.reports.residuals import Compared
from jgt_ros.core.inertial.reports.verdicts import Verdicts
from jgt_ros.core.methods.base import Context, Method, Outcome
from jgt_ros.core.models.planar import wrap
from jgt_ros.core.readings import Readings

_X, _Y, _ROLL, _PITCH = 0, 1, 3, 4
_NO_VERDICTS = np.empty(0, np.uint8)


class Navigating(Method):
    """Keeps its own state, of which the estimator's belief is the published part."""

    finds_heading = True
    explains = True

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
        self._reviews, self._moved_at = 0, LONG_AGO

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

    def update(self, prediction: Belief, cycle: Cycle) -> Outcome:
        """Take a cycle."""
        navigator, readings = self._navigator, cycle.readings
        if self._is_forgotten:
            navigator.restart(prediction if self._context.locator.was_told else None)
            self._is_forgotten = False
        batch = navigator.take(cycle)
        screened, tests = self._screen(cycle, batch)
        if not navigator.is_running:
            navigator.time, met = cycle.end, np.zeros(len(batch.reading), MET)
            met["own"] = np.inf
            verdict = np.zeros(len(cycle), np.uint8)  # the IMUs' samples level it
            verdict[batch.reading] = Verdict.UNUSED
            return Outcome(prediction, verdict, 0, self._compared(cycle, batch, met))
        runs = navigator.search.runs
        met = navigator.advance(batch, cycle.end)
        belief = navigator.belief()
        outcome = Outcome(belief, screened, tests, self._compared(cycle, batch, met))
        if self.explains:
            outcome.verdict = self._verdicts.assign(
                readings, batch, met, self._diagnosis.troubles, cycle.end
            )
            outcome.tests = (
                len(met) * (1 + len(navigator.search.rivals)) + navigator.search.runs - runs
            )
        if navigator.reviews != self._reviews and not (navigator.search.queue and self.explains):
            self._report(outcome, cycle.end)
        if navigator.best.past.moved > self._moved_at or (
            navigator.was_lost and navigator.is_running
        ):
            outcome.reset = self._reset(prediction, belief, cycle.end)
        return outcome

    def _screen(self, cycle: Cycle, batch: Batch) -> tuple[Codes, int]:  # noqa: ARG002
        """Decide on the aids before the filter does. Returns the verdicts and the tests."""
        return _NO_VERDICTS, 0

    def _compared(self, cycle: Cycle, batch: Batch, met: Records) -> Compared:
        feed, peers = self._navigator.feed, self._navigator.imus.peers
        sensor = cycle.readings.sensor
        return Compared(
            self._anatomy, sensor, batch, met, feed.unit, peers.deviation, peers.tolerance
        )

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
        return min(UNBOUNDED, self._navigator.radius())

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
