"""The default method: pools for outliers, monitors for lasting faults, votes against lock-out."""

from __future__ import annotations

import numpy as np

from jgt_ros.core import chi2
from jgt_ros.core.arrays import Bools, Codes, Ints
from jgt_ros.core.filtering.belief import Belief, Cycle
from jgt_ros.core.filtering.redundancy import couplings
from jgt_ros.core.findings import Health, Verdict
from jgt_ros.core.health import Supervisor
from jgt_ros.core.health.monitors import Samples
from jgt_ros.core.health.reckoning import Reckoning
from jgt_ros.core.methods.agility import Agility
from jgt_ros.core.methods.base import Context, Method, Outcome
from jgt_ros.core.methods.recovery import PERSISTENT, Recovery, Relocation
from jgt_ros.core.methods.two_stage import TwoStage
from jgt_ros.core.models.planar import wrap

# The false-alarm rate is an upper bound, so the tests get only this much of it. The rest is for
# the good readings that a quarantine costs, and for an estimate that is not quite Gaussian.
_SHARE_FOR_TESTS = 0.85
_HABITUAL = 30  # cycles between jumps, below which the rates are to blame
_OUTLIER = np.uint8(Verdict.OUTLIER)


class Adaptive(Method):
    """Screens each cycle, doubts the prediction if many fail, then updates each sensor's health."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._tests = TwoStage(_SHARE_FOR_TESTS * context.options.false_alarm_rate, context.rng)
        self._agility = Agility(context.network)
        self._recovery = Recovery(context)
        self._health = Supervisor(context)
        self._reckoning = Reckoning(context) if couplings(context.network).any() else None

    def predict(self, belief: Belief, cycles: int) -> Belief:
        """Return the belief some cycles on, with more process noise during a manoeuvre."""
        return self._agility.predict(belief, cycles)

    def update(self, prediction: Belief, cycle: Cycle) -> Outcome:
        """Take a cycle that has at least one reading."""
        context, health, recovery = self._context, self._health, self._recovery
        context.recent.remember(cycle)
        if context.recent.noise_factor is not None:
            cycle = cycle.widened(context.recent.noise_factor[cycle.sensors])
        prediction, held = context.locator.start(prediction, cycle)
        relocation = None
        if held is None and context.network.has_ranges and recovery.is_lost(prediction, cycle):
            relocation = recovery.regain(prediction, cycle, self._voters())
            if relocation is None:
                held = context.network.is_range[cycle.sensors]
            else:
                prediction = relocation.prediction

        eligible = self._eligible(cycle, held)
        outcome = self._fuse(prediction, cycle, eligible, relocation)
        refused = eligible & ~outcome.fit.used
        refusals = refused.nonzero()[0]
        recovery.note(cycle, refusals, outcome.comparison.residual)
        if relocation is None:
            relocation = self._doubt(prediction, outcome.belief, cycle, eligible, refusals)
            if relocation is not None:
                outcome, refused = self._start_over(cycle, relocation, outcome.tests, held)
                refusals = refused.nonzero()[0]
        self._learn_motion(prediction, outcome, cycle.end, relocated=relocation is not None)
        self._tests.learn(int(np.count_nonzero(eligible)), len(refusals))
        self._give_verdicts(outcome, cycle, refused, held)
        health.review(
            _samples(outcome, cycle, held), outcome.belief.state, cycle.end, recovery.contesting
        )
        return outcome

    def _learn_motion(
        self, prediction: Belief, outcome: Outcome, now: int, *, relocated: bool
    ) -> None:
        model, posterior = self._context.network.model, outcome.belief
        correction = posterior.state - prediction.state
        if model.heading is not None:
            correction[model.heading] = wrap(correction[model.heading])
        if not relocated:
            self._agility.follow(prediction, outcome, correction)
        elif outcome.reset and self._recovery.cycles_between_jumps < _HABITUAL:
            self._agility.allow_slip(correction**2 / self._recovery.cycles_between_jumps)
        elif outcome.reset:
            return  # one jump says nothing about the rates
        if self._reckoning:
            self._reckoning.review(
                prediction, posterior, correction, ~self._health.quarantined, now
            )
            if outvoted := self._reckoning.take_outvoted():
                self._health.convict(np.array(outvoted), now)

    def _eligible(self, cycle: Cycle, held: Bools | None) -> Bools:
        eligible = ~self._health.quarantined[cycle.sensors]
        if self._health.court.any_set_aside:
            eligible &= ~self._health.court.set_aside[cycle.sensors]
        return eligible if held is None else eligible & ~held

    def _fuse(
        self, prediction: Belief, cycle: Cycle, eligible: Bools, relocation: Relocation | None
    ) -> Outcome:
        if relocation is not None:
            eligible = eligible & ~np.isin(cycle.readings.sensor, relocation.dissenters)
        innovations = cycle.against(prediction)
        screening = self._tests.screen(innovations, eligible.nonzero()[0])
        fit = screening.fit
        return Outcome(
            prediction.updated(cycle.network.model, innovations, fit),
            (~fit.used).view(np.uint8) * _OUTLIER,
            screening.tests,
            innovations,
            fit,
            screening.comparison,
            relocation.reset if relocation else None,
        )

    def _doubt(
        self, prediction: Belief, estimate: Belief, cycle: Cycle, eligible: Bools, refusals: Ints
    ) -> Relocation | None:
        """Call a vote if the refusals, or the quarantines, could mean a lock-out."""
        health, recovery = self._health, self._recovery
        relocation, now = None, cycle.end
        if (
            len(refusals) and recovery.is_troubled(cycle, eligible, refusals, ~health.quarantined)
        ) or (health.any_quarantined and recovery.is_due(now) and self._is_outnumbered()):
            relocation = recovery.challenge(prediction, estimate, now, self._voters())
        if relocation is None and cycle.network.has_ranges:
            in_use = ~(health.quarantined | health.court.set_aside)
            return recovery.appeal(prediction, estimate, now, in_use)
        return relocation

    def _is_outnumbered(self) -> bool:
        """Return whether most sensors of some state are quarantined, which may be a lock-out."""
        side = (self._context.attendance.readings > 0) * (self._health.quarantined - 0.5)
        return bool((side @ self._context.network.measures > 0).any())

    def _voters(self) -> Bools:
        quarantined = self._health.quarantined
        if self._health.any_quarantined and self._is_outnumbered():
            return np.ones_like(quarantined)
        return ~quarantined | self._health.on_the_mend()

    def _start_over(
        self, cycle: Cycle, relocation: Relocation, tests: int, held: Bools | None
    ) -> tuple[Outcome, Bools]:
        health, vindicated = self._health, relocation.challengers
        health.forgive(vindicated[health.quarantined[vindicated]], cycle.end)
        health.excuse_suspects(cycle.end, jumped=relocation.reset is not None)
        eligible = self._eligible(cycle, held)
        outcome = self._fuse(relocation.prediction, cycle, eligible, relocation)
        outcome.tests += tests
        self._recovery.acquit(vindicated, cycle.end)
        return outcome, eligible & ~outcome.fit.used

    def _give_verdicts(
        self, outcome: Outcome, cycle: Cycle, refused: Bools, held: Bools | None
    ) -> None:
        health, verdict = self._health, outcome.verdict
        if health.court.conflicts or self._recovery.contesting:
            verdict[refused & self._in_conflict()[cycle.sensors]] = Verdict.CONFLICT
        if health.court.any_set_aside:
            gate = chi2.upper(self._context.options.false_alarm_rate, cycle.noise.dof)
            plausible = health.court.set_aside[cycle.sensors] & (
                outcome.comparison.statistic < gate
            )
            verdict[plausible] = Verdict.UNUSED
        if (undecided := self._recovery.undecided) is not None:
            verdict[refused & np.isin(cycle.readings.sensor, undecided)] = Verdict.UNUSED
        if held is not None:
            verdict[held] = Verdict.UNUSED
        if health.any_quarantined:
            verdict[health.quarantined[cycle.sensors]] = Verdict.QUARANTINED

    def _in_conflict(self) -> Bools:
        in_conflict = self._health.court.conflicts.reported.copy()
        in_conflict[list(self._recovery.contesting)] = True
        return in_conflict

    def standing(self) -> Codes:
        """Return each sensor's `Health`."""
        health = self._health
        suspect = health.intermittent | self._in_conflict() | (self._recovery.streak >= PERSISTENT)
        if self._reckoning:
            suspect[list(self._reckoning.accused)] = True
        standing = np.where(suspect, Health.SUSPECT, Health.HEALTHY).astype(np.uint8)
        standing[health.quarantined] = Health.QUARANTINED
        return standing

    def forgive(self, sensors: Ints, end: int) -> None:
        """Forget all that is held against these sensors."""
        self._health.forgive(sensors, end)
        self._recovery.acquit(sensors, end)

    def forget_state(self, end: int) -> None:
        """Drop the residuals against an estimate that has been replaced."""
        self._health.excuse_suspects(end)
        self._recovery.forget_side()


def _samples(outcome: Outcome, cycle: Cycle, held: Bools | None) -> Samples:
    """Take each sensor's last reading: a fast sensor's errors are seldom independent."""
    readings, comparison = cycle.readings, outcome.comparison
    columns = readings.value, comparison.residual, comparison.spread, cycle.noise.weight
    if held is None and isinstance(cycle.sensors, slice):
        return Samples(readings.sensor, cycle.sensors, readings.stamp, *columns)
    last = np.append(readings.sensor[1:] != readings.sensor[:-1], True)
    which = np.flatnonzero(last if held is None else last & ~held)
    sensor = readings.sensor[which]
    kept = (column.take(which, axis=0) for column in columns)
    return Samples(sensor, cycle.network.select(sensor), readings.stamp[which], *kept)
