"""What is wrong with a sensor that is isolated or too noisy: its kind of fault, if it is one."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import Bools, Ints
from jgt_ros.core.detection import thresholds as th
from jgt_ros.core.detection.diagnosis import diagnose, peaked
from jgt_ros.core.detection.explanations.base import Account, Explanation, Setting, Situation
from jgt_ros.core.detection.explanations.wrong_std import widen
from jgt_ros.core.detection.health import Claim, State
from jgt_ros.core.findings import Kind
from jgt_ros.core.records.episodes import Finding


class Shape(Explanation):
    """Examines each such sensor's history, ever less often as its trouble lasts."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._examined = np.zeros(len(self._network), np.int64)
        """The length of each history when it was last examined."""
        self._mark = np.full((len(self._network), 2, self._network.width), np.nan)

    def explain(self, situation: Situation) -> Account | None:
        """Quarantine for new noise, widen a std that was always wrong, and only gate the fitful."""
        if not (len(self._evidence.watched) and len(sensors := self._due())):
            return None
        health, now = self._health, situation.now
        was_faulty, was_isolated = health.faulty[sensors], health.quarantined[sensors]
        onset = np.where(was_faulty, health.since[sensors], self._setting.onset(sensors))
        found = diagnose(self._evidence, sensors, onset, self._mark[sensors])
        unmarked = np.isnan(self._mark[sensors, 0, 0]) & (found.samples >= th.HISTORY // 2)
        self._mark[sensors[unmarked]] = found.mark[unmarked]

        # Residuals against an estimate that was wrong may prove a wrong std, but no fault.
        is_its_own = was_faulty | (found.oldest > situation.moved_at)
        stands_out, rife = self._against_peers(sensors, now)
        # Of two sensors, the one that is refused need not be the one that is wrong. With no peer at
        # all, bursts of moderate errors may as well be the target swerving.
        is_clear = (
            stands_out | was_isolated | (found.is_glaring & ~self._network.has_peers[sensors])
        )
        fitful = (found.kind == Kind.INTERMITTENT) & is_clear
        noisy = (found.kind == Kind.NOISY) & (found.samples >= th.FEWEST_FOR_A_PATTERN)
        broken = noisy & stands_out & self._evidence.budget.was_quiet[sensors]
        # Sound readings among the noise may mean outliers, which a wider std would let in.
        early = (found.samples < 3 * th.HISTORY // 4) & (th.FEW * found.sound > found.samples)
        mistuned = noisy & ~broken & ~early & (not rife)

        def claim(state: State, which: Bools) -> Claim:
            columns = (each[which].tolist() for each in (found.kind, found.size, found.component))
            findings = [Finding(Kind(k), size, i) for k, size, i in zip(*columns, strict=True)]
            return Claim(state, sensors[which], found.start[which], findings)

        claims = [
            claim(State.INTERMITTENT, fitful & is_its_own),
            claim(State.QUARANTINED, ~fitful & ~mistuned & (was_isolated | broken & is_its_own)),
        ]
        if not mistuned.any():
            return Account(claims)
        factor = np.where(found.noise > th.CALM, found.noise, 1.0)[mistuned]
        return widen(self._setting, sensors[mistuned], factor, now, claims)

    def _due(self) -> Ints:
        evidence, faulty, sensors = self._evidence, self._health.faulty, self._evidence.watched
        monitors = self._monitors.of[sensors]
        loud = monitors["scatter"].max(axis=1) > self._setting.thresholds.confirmation.scatter
        loud |= (monitors["jitter"] * (monitors["count"] > th.HISTORY)).max(axis=1) > th.UNDERSTATED
        if not (loud.any() or self._health.any_faulty):
            return sensors[:0]
        count, last = evidence.history.count(sensors), self._examined[sensors]
        last[(last > count) | (count <= th.PERSISTENT)] = 0  # it is a new history
        self._mark[sensors[last == 0]] = np.nan
        # What one that is on the mend reads no longer shows its fault.
        ailing = np.isin(sensors, evidence.alarmed) | (last == 0)
        due = np.where(faulty[sensors], ailing, loud & (count >= th.FEWEST_FOR_A_PATTERN))
        due &= count > last + np.minimum(last // 4, th.HISTORY // 2)
        chosen = np.sort(np.flatnonzero(due)[last[due].argsort(kind="stable")[: th.MOST_EXAMINED]])
        self._examined[sensors[chosen]] = count[chosen]
        return sensors.take(chosen)

    def _against_peers(self, sensors: Ints, now: int) -> tuple[Bools, bool]:
        """Return who is loud among a majority that is quiet, and whether outliers are rife."""
        measures, monitors = self._network.measures, self._monitors.of
        current = self._recent.current(now)
        loud = current & (monitors["scatter"].max(axis=1) > th.UNDERSTATED)
        latest = np.abs(monitors["last"][loud]).max(axis=1).clip(0, 1e6)
        if (widening := self._recent.correction.noise_factor) is not None:
            loud |= current & (widening > 1).any(axis=1)
        lead = (1.0 * (current & ~loud & self._health.usable) - loud) @ measures
        # One sensor's few samples cannot tell outliers from noise. Those of all the loud ones can.
        rms = np.sqrt(latest @ latest / max(len(latest), 1))
        rife = peaked(int(np.sum(latest < th.CALM)), len(latest), rms)
        return np.asarray(((lead > 0) | ~measures[sensors]).all(axis=1)), bool(rife)
