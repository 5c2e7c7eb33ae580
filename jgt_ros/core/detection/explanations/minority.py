"""A few sensors are off, and the rest agree; or the sides are level, and it is a conflict."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import LONG_AGO, Bools, Floats, Ints
from jgt_ros.core.detection.explanations.base import Account, Explanation, Setting, Situation
from jgt_ros.core.detection.explanations.parity import Isolation, Parity
from jgt_ros.core.detection.health import Claim, State
from jgt_ros.core.detection.thresholds import (
    CALM,
    CLIP,
    CROWD,
    FEW,
    HEALING,
    LASTING,
    PACE,
    PERSISTENT,
    RECOUNT,
    TIE_VOTES,
)
from jgt_ros.core.findings import Kind
from jgt_ros.core.records.episodes import Finding

_CHANCE_SHARE = 0.03  # of a crowd are out of line by chance, and could not drag it anyway
_MEDIAN_SQUARE = 0.455  # of a unit normal variable


class Minority(Explanation):
    """Holds a vote on the mean residuals whenever a monitor is over its limit."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._last_vote = LONG_AGO
        self._tied = np.zeros(len(setting.network), np.int64)
        """Recent votes in which each was tied, less those in which it was not."""

    def explain(self, situation: Situation) -> Account | None:
        """Isolate the minority, or name both sides."""
        setting, now = self._setting, situation.now
        evidence, health = setting.evidence, setting.health
        if (
            not len(evidence.alarmed) and health.all_healthy
        ) or now - self._last_vote < setting.cycles(PERSISTENT):
            return None
        if not self._is_open(evidence.alarmed[~health.faulty[evidence.alarmed]]):
            return None
        self._last_vote, voters = now, self._jury(setting.voters(now))
        if len(voters) < 2:
            return None
        weight, found = self._vote(voters, situation)
        tied = np.zeros(len(voters), np.bool_)
        tied[list(found.ties)] = True
        self._tied[voters] = (self._tied[voters] + 2 * tied - 1).clip(0, TIE_VOTES)

        monitors, onset = evidence.monitors.of[voters], evidence.monitors.onset(voters)
        onset = np.maximum(onset, setting.recent.first_heard(voters))
        # Each outlier adds CLIP² to the scatter, so that of most sensors tells how rife they are.
        run = setting.thresholds.run_length(
            np.quantile(monitors["scatter"].max(axis=1), 0.4) / CLIP**2 - 1 / CLIP**2
        )
        steady = np.where(weight > 0, monitors["steady"], np.inf).min(axis=1)
        persistent = np.maximum(steady + PERSISTENT, evidence.monitors.streak[voters]) >= run
        lasting = persistent & (now - onset >= LASTING)
        liable = (health.state[voters] < State.SUSPECT) & (self._tied[voters] == 0)
        faulty, aside = found.faulty & liable & lasting, found.outvoted & liable & persistent
        aside &= np.count_nonzero(aside) > _CHANCE_SHARE * len(voters)
        claims = [
            Claim(State.SET_ASIDE, voters[aside], now, lease=setting.cycles(2 * PERSISTENT)),
            Claim(State.QUARANTINED, voters[faulty], onset[faulty]),
            self._conflicts(voters, found, weight, onset, lasting),
        ]
        if np.count_nonzero(found.outvoted & liable) > np.count_nonzero(
            found.agree & health.usable[voters]
        ):
            # It took the quarantined to outvote those in use, so the estimate had been captured.
            claims.append(
                Claim(State.HEALTHY, voters[found.agree & health.quarantined[voters]], now)
            )
        return Account([claim for claim in claims if len(claim.sensors)])

    def _is_open(self, alarmed: Ints) -> bool:
        """Return whether a mean is in question. Scatter alone is not for this vote."""
        setting = self._setting
        monitors, slow = (
            setting.evidence.monitors.of[alarmed],
            setting.evidence.budget.allowance[alarmed],
        )
        off = monitors["mean"] ** 2 > setting.thresholds.watch.sigmas**2 * (
            monitors["variance"] + slow
        )
        state = setting.health.state
        pending = (state == State.SET_ASIDE) | ((state == State.SUSPECT) & (self._tied > 0))
        return bool((off | (monitors["stepped"] > 0)).any() or pending.any())

    def _jury(self, voters: Bools) -> Ints:
        """For a few suspects in a crowd, a random sample of it will do."""
        setting = self._setting
        suspects = setting.evidence.alarmed[~setting.health.faulty[setting.evidence.alarmed]]
        if len(voters) > CROWD > 100 * len(suspects):
            members = np.bincount(setting.network.group)[setting.network.group]
            called = setting.rng.random(len(voters)) * members < CROWD
            called[suspects] = True
            voters = voters & called
        return np.flatnonzero(voters)

    def _vote(self, voters: Ints, situation: Situation) -> tuple[Floats, Isolation]:
        setting, thresholds = self._setting, self._setting.thresholds
        cycle = setting.recent.cycle(voters, situation.now)
        latest, jacobian = map(
            cycle.noise.whiten, cycle.linearise(situation.estimate.state, direct=True)
        )
        monitors = setting.evidence.monitors.of[voters]
        mean, stepped = monitors["mean"], monitors["stepped"] > 0
        white = np.fmax(setting.evidence.budget.jitter[voters], monitors["scatter"] / CALM)
        variance = white * monitors["variance"] + setting.evidence.budget.allowance[voters]
        if len(voters) >= FEW:  # what most sensors do is no fault, whatever they state
            typical = (
                np.quantile((mean - np.median(mean, axis=0)) ** 2, 0.4, axis=0) / _MEDIAN_SQUARE
            )
            variance = np.maximum(variance, np.where(typical > 1, typical, 0.0))
        std = np.sqrt(variance.clip(PACE**2))
        # A step is no slow error, so it need only leave the gate, as one in a thousand would.
        sigmas = np.where(stepped.any(axis=1), thresholds.gate, thresholds.proof.sigmas)
        parity = Parity(mean, std, jacobian, setting.rng)
        found = parity.isolate(sigmas, self._tied[voters] > 0, np.asarray(stepped.any(axis=1)))
        young = (monitors["variance"] > PACE).any(axis=1) & (found.faulty | found.outvoted)
        if young.any() and len(voters) <= HEALING:
            # A fine sensor is the first to show an estimate that is running away. Until the means
            # of the coarse ones have caught up, it is enough that their latest readings allow it.
            allowed = young & Parity(latest, np.ones_like(latest), jacobian, setting.rng).agree
            found.faulty[allowed] = found.outvoted[allowed] = False
        return cycle.noise.weight, found

    def _conflicts(
        self, voters: Ints, found: Isolation, weight: Floats, onset: Ints, lasting: Bools
    ) -> Claim:
        """A tie near the threshold often breaks with a little more evidence, so it must last."""
        setting, sensors, since, findings = self._setting, [], [], []
        for voter, tie in found.ties.items():
            sensor, parties = voters[voter], [voter, *tie.opponents]
            is_open = setting.health.state[sensor] == State.SUSPECT
            if is_open or (
                lasting[parties].any()
                and self._tied[sensor] >= (RECOUNT if tie.glaring else TIE_VOTES)
            ):
                i = int(np.abs(tie.gap).argmax())
                others = tuple(setting.network.names[other] for other in voters[tie.opponents])
                sensors.append(sensor)
                since.append(onset[parties].min())
                findings.append(
                    Finding(Kind.CONFLICT, tie.gap[i] / max(weight[voter, i], 1e-300), i, others)
                )
        lease = setting.cycles(PERSISTENT * TIE_VOTES)
        return Claim(
            State.SUSPECT, np.array(sensors, np.int64), np.array(since, np.int64), findings, lease
        )
