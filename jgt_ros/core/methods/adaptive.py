"""The default method. A cycle goes one way, and what is learnt from it serves the next.

predict → screen → update → gather evidence → explain → health
"""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import LONG_AGO, Bools, Codes, Floats, Ints
from jgt_ros.core.detection.evidence import Evidence
from jgt_ros.core.detection.explanations import EXPLANATIONS, Account, Setting, Situation
from jgt_ros.core.detection.explanations.base import Relocation
from jgt_ros.core.detection.health import HealthMachine, State
from jgt_ros.core.detection.screen import Screen
from jgt_ros.core.detection.thresholds import PERSISTENT, Thresholds
from jgt_ros.core.filtering.adaptation import Adaptation
from jgt_ros.core.filtering.belief import Belief, Cycle
from jgt_ros.core.findings import Health, Learnt, Verdict
from jgt_ros.core.methods.base import Context, Fused, Method, Outcome

_OUTLIER = np.array(Verdict.OUTLIER, np.uint8)  # numpy would convert a scalar at every use
_HEALTH = np.array([Health.HEALTHY] * 2 + [Health.SUSPECT] * 2 + [Health.QUARANTINED], np.uint8)


class Adaptive(Method):
    """Runs the stages of `detection` in turn, and alone acts on what they return."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        network, options, rng = context.network, context.options, context.rng
        thresholds = Thresholds.of(options.false_alarm_rate, network)
        self._screen = Screen(thresholds.outlier_rate, rng)
        self._evidence = Evidence(network, thresholds)
        self._health = HealthMachine(context.episodes, context.attendance)
        stages = context.recent, self._evidence, self._health
        setting = Setting(network, options, thresholds, rng, *stages)
        self._explanations = [each(setting) for each in EXPLANATIONS if each.applies(network)]
        self._adaptation = Adaptation(network, context.recent)
        self._moved_at = LONG_AGO
        self.forget_state(0)

    def predict(self, belief: Belief, cycles: int) -> Belief:
        """Return the belief some cycles on, with more process noise during a manoeuvre."""
        return self._adaptation.predict(belief, cycles)

    def update(self, prediction: Belief, cycle: Cycle) -> Outcome:
        """Take a cycle that has at least one reading."""
        context, health = self._context, self._health
        context.recent.remember(cycle)
        cycle = cycle.corrected(context.recent.correction)
        prediction, held = context.locator.start(prediction, cycle)
        if held is None and context.network.has_ranges:
            prediction, held = context.locator.regain(prediction, cycle, health.usable)
            self._moved_at = max(self._moved_at, context.locator.solved_at - 1)
        situation = self._fuse(prediction, cycle, held)
        self._evidence.gather(cycle, situation.screening.comparison, held, health.faulty)
        tests = 0
        for explanation in self._explanations:
            if account := explanation.explain(situation):
                self._accept(account, cycle.end)
                if account.undecided is not None:
                    situation.undecided = account.undecided
                situation.poll = account.poll or situation.poll
                if account.relocation and situation.moved_at != cycle.end:
                    tests += situation.screening.tests
                    situation = self._relocate(account.relocation, situation, held)
        if not health.all_healthy:
            health.lapse(cycle.end)
        screening, refused = situation.screening, len(situation.screening.refusals)
        self._screen.learn(screening.candidates, refused)
        if self._evidence.is_revised:
            self._adaptation.split(self._evidence.budget.jitter, self._evidence.budget.slow)
        verdict = self._verdicts(situation, held)
        self._adaptation.update(cycle, situation.innovations, screening.fit)
        self._protect(situation.estimate, cycle.end, refused=refused > 0)
        fused = Fused(situation.innovations, screening.fit, screening.comparison)
        return Outcome(situation.estimate, verdict, tests + screening.tests, fused, situation.reset)

    def _fuse(self, prediction: Belief, cycle: Cycle, left_out: Bools | None) -> Situation:
        eligible = self._health.usable[cycle.sensors]
        if left_out is not None:
            eligible = eligible & ~left_out
        is_everyone = left_out is None and self._health.all_healthy
        count = len(eligible) if is_everyone else int(np.count_nonzero(eligible))
        innovations = cycle.against(prediction)
        screening = self._screen.screen(innovations, eligible, count)
        estimate = prediction.updated(cycle.network.model, innovations, screening.fit)
        return Situation(
            cycle.end, cycle, prediction, estimate, innovations, screening, eligible, self._moved_at
        )

    def _relocate(self, relocation: Relocation, before: Situation, held: Bools | None) -> Situation:
        """Fuse the cycle again, from a prediction that the sensors have corrected."""
        health, cycle, gained = self._health, before.cycle, relocation.challengers
        self.forgive(gained[health.quarantined[gained]], cycle.end)
        stale = np.flatnonzero(health.usable) if relocation.reset else gained
        self._evidence.monitors.forget_means(stale)
        left_out = np.isin(cycle.readings.sensor, relocation.dissenters)
        left_out |= False if held is None else held
        self._moved_at = cycle.end
        after = self._fuse(relocation.prediction, cycle, left_out)
        after.reset, after.cycles_between_moves = relocation.reset, relocation.cycles_since_move
        after.first_prediction = before.prediction
        return after

    def _accept(self, account: Account, now: int) -> None:
        for advice in account.advice:
            self._health.advise(advice, now)
        for claim in account.claims:
            if claim.state is State.HEALTHY:
                self._evidence.forget(claim.sensors)
            self._health.accept(claim, now)
        if account.boost is not None:
            self._adaptation.boost(account.boost)
        if account.slip is not None:
            self._adaptation.allow_slip(account.slip)
        if account.widening:
            self._adaptation.widen(*account.widening)
        if account.calibration:
            self._adaptation.calibrate(account.calibration)
        if account.ambiguity is not None:
            self._adaptation.hedge(account.ambiguity)

    def _verdicts(self, situation: Situation, held: Bools | None) -> Codes:
        cycle, screening = situation.cycle, situation.screening
        all_tested = screening.candidates == len(situation.eligible)
        if all_tested and self._health.all_healthy and situation.undecided is None:
            verdict = np.zeros(screening.candidates, np.uint8)
            verdict[screening.refusals] = _OUTLIER
            return verdict
        unused = ~screening.fit.used
        verdict = unused.view(np.uint8) * _OUTLIER
        if not self._health.all_healthy:
            state = self._health.state[cycle.sensors]
            passed = self._evidence.monitors.streak[cycle.sensors] == 0
            verdict[unused & passed & ~situation.eligible] = Verdict.UNUSED
            verdict[unused & (state == State.SUSPECT)] = Verdict.CONFLICT
            verdict[unused & (state == State.QUARANTINED)] = Verdict.QUARANTINED
        if situation.undecided is not None:
            verdict[unused & np.isin(cycle.readings.sensor, situation.undecided)] = Verdict.UNUSED
        if held is not None:
            verdict[held & (verdict != Verdict.QUARANTINED)] = Verdict.UNUSED
        return verdict

    def covariance(self, belief: Belief) -> Floats:
        """Return the filter's covariance, with what slow and shared errors add to it."""
        return self._adaptation.covariance(belief)

    def learnt(self) -> Learnt:
        """Return the budgets and the calibration."""
        return self._adaptation.learnt

    def standing(self) -> Codes:
        """Return each sensor's `Health`."""
        failing = self._evidence.monitors.streak >= PERSISTENT
        return np.maximum(_HEALTH[self._health.state], failing.view(np.uint8))

    def forgive(self, sensors: Ints, end: int) -> None:
        """Readmit these sensors, and drop the evidence on them."""
        self._evidence.forget(sensors)
        self._health.readmit(sensors, np.full(len(sensors), end))

    def forget_state(self, end: int) -> None:  # noqa: ARG002
        """Drop the residuals against an estimate that has been replaced."""
        self._evidence.monitors.forget_means(np.flatnonzero(self._health.usable))
        self._adaptation.restart()
        for explanation in self._explanations:
            explanation.restart(known=self._context.locator.was_told)
