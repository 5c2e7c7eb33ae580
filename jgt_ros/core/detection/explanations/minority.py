"""A few sensors are off, and the rest agree; or the sides are level, and it is a conflict."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import LONG_AGO, Bools, Floats, Ints
from jgt_ros.core.detection import thresholds as th
from jgt_ros.core.detection.explanations.base import Account, Explanation, Setting, Situation
from jgt_ros.core.detection.explanations.parity import Isolation, Parity
from jgt_ros.core.detection.health import Claim, State
from jgt_ros.core.detection.robust import typical_variance
from jgt_ros.core.filtering.calibration import unexplained
from jgt_ros.core.findings import Kind
from jgt_ros.core.records.episodes import Finding


class Minority(Explanation):
    """Holds a vote on the mean residuals whenever one of them is over its limit."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._last_vote = LONG_AGO
        self._tied = np.zeros(len(self._network), np.int64)
        """Recent votes in which each was tied, less those in which it was not."""

    def explain(self, situation: Situation) -> Account | None:
        """Isolate the minority, or name both sides."""
        health, now = self._health, situation.now
        if not len(self._evidence.alarmed) and health.all_healthy:
            return None
        if situation.undecided is not None or not self._is_due(now):
            return None
        if len(voters := self._voters(now)) < 2:
            return None
        self._last_vote = now
        weight, found = self._vote(voters, situation)
        tied = np.isin(np.arange(len(voters)), list(found.ties))
        self._tied[voters] = (self._tied[voters] + 2 * tied - 1).clip(0, th.TIE_VOTES)

        onset, persistent = self._setting.onset(voters), self._persistent(voters, weight)
        lasting = persistent & (now - onset >= th.LASTING)
        nameable = (health.state[voters] < State.SUSPECT) & (self._tied[voters] == 0)
        # A step that is near the gate would creep in while it is still too young to judge.
        monitors = self._monitors.of[voters]
        stepped = ((monitors["stepped"] > 0) & (np.abs(monitors["mean"]) < 2 * th.CLIP)).any(axis=1)
        faulty = found.faulty & nameable & lasting
        aside = found.outvoted & nameable & (persistent | stepped & (len(voters) <= th.HANDFUL))
        aside &= np.count_nonzero(aside) > th.HARMLESS_SHARE * len(voters)
        # If it took the quarantined to outvote those in use, the estimate had been captured.
        captured = (found.outvoted & nameable).sum() > (found.agree & health.usable[voters]).sum()
        claims = (
            Claim(State.SET_ASIDE, voters[aside], now, lease=2 * th.PERSISTENT * self._period),
            Claim(State.QUARANTINED, voters[faulty], onset[faulty]),
            Claim(State.HEALTHY, voters[captured & found.agree & health.quarantined[voters]], now),
            self._conflicts(voters, found, weight, np.where(lasting, onset, now)),
        )
        return Account([claim for claim in claims if len(claim.sensors)])

    def _is_due(self, now: int) -> bool:
        """Vote every few cycles; and at once on a step among few, before it drags the estimate."""
        if now - self._last_vote >= th.PERSISTENT * self._period:
            return True
        monitors = self._monitors.of[self._evidence.alarmed]
        is_new = (monitors["stepped"] > 0) & (monitors["variance"] == 1)
        return len(self._network) <= th.HANDFUL and bool(is_new.any())

    def _voters(self, now: int) -> Ints:
        """Return nobody unless a mean is in question; in a crowd, the suspects and a sample."""
        state, alarmed = self._health.state, self._evidence.alarmed
        suspects = alarmed[~self._health.faulty[alarmed]]
        monitors, slow = self._monitors.of[suspects], self._evidence.budget.allowance[suspects]
        limit = self._setting.thresholds.watch.sigmas**2 * (monitors["variance"] + slow)
        pending = (state == State.SET_ASIDE) | ((state == State.SUSPECT) & (self._tied > 0))
        if not (
            ((monitors["mean"] ** 2 > limit) | (monitors["stepped"] > 0)).any() or pending.any()
        ):
            return suspects[:0]
        voters, group = self._setting.voters(now), self._network.group
        if len(voters) > th.CROWD > 100 * len(suspects):
            called = self._setting.rng.random(len(voters)) * np.bincount(group)[group] < th.CROWD
            called[suspects] = True
            voters &= called
        return np.flatnonzero(voters)

    def _vote(self, voters: Ints, situation: Situation) -> tuple[Floats, Isolation]:
        budget, levels, rng = self._evidence.budget, self._setting.thresholds, self._setting.rng
        cycle, monitors = self._recent.cycle(voters, situation.now), self._monitors.of[voters]
        linear = cycle.linearise(situation.estimate.state, direct=True)
        latest, jacobian = map(cycle.noise.whiten, linear)
        white = np.fmax(budget.jitter[voters], monitors["scatter"] / th.CALM)
        variance = white * monitors["variance"] + budget.allowance[voters]
        if (doubt := self._recent.correction.shared_doubt) is not None:
            variance[:, 0] += unexplained(cycle, situation.estimate.state, doubt)
        if len(voters) >= th.FEW:  # what most sensors do is no fault, whatever they state
            typical = typical_variance(monitors["mean"])
            variance = np.maximum(variance, typical * (typical > 1))
        # A step is no slow error, so it need only leave the gate, as one in a thousand would.
        stepped = np.asarray(monitors["stepped"].any(axis=1))
        sigmas = np.where(stepped, levels.gate, levels.confirmation.sigmas)
        mean, noise = monitors["mean"], np.ones_like(variance)
        if np.count_nonzero(stepped) == 1:
            # Had the target moved instead, smooth sensors would have shown it above their jitter.
            smooth = ~stepped[:, None] & (budget.jitter[voters] < budget.allowance[voters])
            mean, latest = mean * ~smooth, latest * ~smooth
            variance[smooth] = noise[smooth] = budget.jitter[voters][smooth].clip(th.PACE**2)
        parity = Parity(mean, np.sqrt(variance).clip(th.PACE), jacobian, rng)
        found = parity.isolate(sigmas, self._tied[voters] > 0, stepped)
        young = (monitors["variance"] > th.PACE).any(axis=1) & found.outvoted
        if young.any() and len(voters) <= th.HANDFUL:
            # A fine sensor is the first to show an estimate that is running away. Until the means
            # of the coarse ones have caught up, it is enough that their latest readings allow it.
            allowed = young & Parity(latest, np.sqrt(noise), jacobian, rng).agree
            found.faulty[allowed] = found.outvoted[allowed] = False
        return cycle.noise.weight, found

    def _persistent(self, voters: Ints, weight: Floats) -> Bools:
        """Return who has read the same way for longer than a run of outliers would."""
        monitors = self._monitors.of[voters]
        # Each outlier adds CLIP² to the scatter, so that of most sensors tells how rife they are.
        usual = np.quantile(monitors["scatter"].max(axis=1), 0.4, method="lower")
        run = self._setting.thresholds.run_length((usual - 1) / th.CLIP**2)
        steady = np.where(weight > 0, monitors["steady"], np.inf).min(axis=1)
        return np.asarray(np.maximum(steady + th.PERSISTENT, self._monitors.streak[voters]) >= run)

    def _conflicts(self, voters: Ints, found: Isolation, weight: Floats, onset: Ints) -> Claim:
        """Claim the ties that have lasted. A narrow one, which others may yet break, takes long."""
        sensors, since, findings = [], [], []
        for voter, tie in found.ties.items():
            sensor, began = voters[voter], onset[[voter, *tie.opponents]].min()
            needed = 2 if tie.glaring or len(voters) == 2 else th.TIE_VOTES
            is_new = began < self._last_vote and self._tied[sensor] >= needed
            if is_new or self._health.state[sensor] == State.SUSPECT:
                i = int(np.abs(tie.gap).argmax())
                others = tuple(self._network.names[other] for other in voters[tie.opponents])
                size = tie.gap[i] / max(weight[voter, i], 1e-300)
                sensors.append(sensor)
                since.append(began)
                findings.append(Finding(Kind.CONFLICT, size, i, others))
        lease = th.PERSISTENT * th.TIE_VOTES * self._period
        return Claim(State.SUSPECT, np.array(sensors, int), np.array(since, int), findings, lease)
