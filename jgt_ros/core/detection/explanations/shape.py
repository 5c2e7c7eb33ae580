"""What is wrong with a sensor that is isolated or too noisy: its kind of fault, if it is one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from jgt_ros.core.arrays import Bools, Ints
from jgt_ros.core.detection.diagnosis import Shapes, diagnose, peaked
from jgt_ros.core.detection.explanations.base import Account, Explanation, Setting, Situation
from jgt_ros.core.detection.explanations.wrong_std import widen
from jgt_ros.core.detection.health import Claim, State
from jgt_ros.core.detection.thresholds import (
    CALM,
    FEW,
    FEWEST_FOR_A_PATTERN,
    HISTORY,
    PERSISTENT,
    UNDERSTATED,
)
from jgt_ros.core.findings import Kind
from jgt_ros.core.records.episodes import Finding

_MOST_IN_A_CYCLE = 1000  # so that a mass failure does not make estimates late


class Shape(Explanation):
    """Examines each such sensor's history, ever less often as its trouble lasts."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        network = setting.network
        self._examined = np.zeros(len(network), np.int64)
        """The length of each history when it was last examined."""
        self._mark = np.full((len(network), 2, network.width), np.nan)
        self._has_peers = ~(network.measures @ (network.measures.sum(axis=0) < 2))

    def explain(self, situation: Situation) -> Account | None:
        """Quarantine for new noise, widen a std that was always wrong, and only gate the fitful."""
        setting, now = self._setting, situation.now
        if not (len(setting.evidence.watched) and len(sensors := self._due())):
            return None
        health, state = setting.health, setting.health.state[sensors]
        onset = np.maximum(
            setting.evidence.monitors.onset(sensors), setting.recent.first_heard(sensors)
        )
        onset = np.where(health.faulty[sensors], health.since[sensors], onset)
        found = diagnose(setting.evidence, sensors, onset, self._mark[sensors])
        unmarked = np.isnan(self._mark[sensors, 0, 0]) & (found.samples >= HISTORY // 2)
        self._mark[sensors[unmarked]] = found.mark[unmarked]
        self._mark[sensors, 0] -= (found.start - onset)[:, None] / 1e9  # it counts from the onset

        # Residuals against an estimate that was wrong may prove a wrong std, but no fault.
        answerable = health.faulty[sensors] | (
            setting.evidence.history.samples(sensors)[0][:, 0] > situation.moved_at
        )
        # With no peer, a burst of moderate errors may as well be the target swerving.
        fitful = (found.kind == Kind.INTERMITTENT) & (found.is_glaring | self._has_peers[sensors])
        noisy = (found.kind == Kind.NOISY) & (found.samples >= FEWEST_FOR_A_PATTERN)
        rife, mistuned = self._judge_noise(sensors, found, now)
        # A few sound readings in a row prove little, so a wrong std takes longer to believe.
        early = (found.samples < 3 * HISTORY // 4) & (FEW * found.sound > found.samples)
        widened = noisy & mistuned & ~early & (not rife)
        fitful = (fitful & answerable) | (
            (state == State.INTERMITTENT) & ~widened & (mistuned | ~noisy)
        )
        isolated = (
            ~fitful & ~widened & ((state == State.QUARANTINED) | (noisy & ~mistuned & answerable))
        )

        def claim(new: State, which: Bools) -> Claim:
            columns = (each[which].tolist() for each in (found.kind, found.size, found.component))
            findings = [Finding(Kind(k), size, i) for k, size, i in zip(*columns, strict=True)]
            return Claim(new, sensors[which], found.start[which], findings)

        fitful &= found.kind == Kind.INTERMITTENT
        claims = [claim(State.INTERMITTENT, fitful), claim(State.QUARANTINED, isolated)]
        if not widened.any():
            return Account(claims)
        factor = np.where(found.noise > CALM, found.noise, 1.0)[widened]
        account = widen(setting, sensors[widened], factor, now)
        return replace(account, claims=[*claims, *account.claims])

    def _due(self) -> Ints:
        evidence, health = self._setting.evidence, self._setting.health
        sensors = evidence.watched
        monitors = evidence.monitors.of[sensors]
        loud = monitors["scatter"].max(axis=1) > self._setting.thresholds.proof.scatter
        loud |= (monitors["jitter"] * (monitors["count"] > HISTORY)).max(axis=1) > UNDERSTATED
        if not (loud.any() or health.any_faulty):
            return sensors[:0]
        count, last = evidence.history.count(sensors), self._examined[sensors]
        last[(last > count) | (count <= PERSISTENT)] = 0
        self._mark[sensors[last == 0]] = np.nan
        # What one that is on the mend reads no longer shows its fault.
        mending = ~np.isin(sensors, evidence.alarmed)
        due = np.where(
            health.faulty[sensors], ~mending | (last == 0), loud & (count >= FEWEST_FOR_A_PATTERN)
        )
        due &= count > last + np.minimum(last // 4, HISTORY // 2)
        chosen = np.sort(np.flatnonzero(due)[last[due].argsort(kind="stable")[:_MOST_IN_A_CYCLE]])
        self._examined[sensors[chosen]] = count[chosen]
        return sensors.take(chosen)

    def _judge_noise(self, sensors: Ints, found: Shapes, now: int) -> tuple[bool, Bools]:
        """Return whether outliers are rife, and whose noise would be a wrong std and no fault.

        Noise is a fault only in a sensor that was quiet, among a majority that still is.
        """
        setting = self._setting
        measures, current = setting.network.measures, setting.recent.current(now)
        monitors = setting.evidence.monitors.of
        loud = current & (monitors["scatter"].max(axis=1) > UNDERSTATED)
        quiet = current & ~loud & ~setting.health.quarantined
        if (factor := setting.recent.correction.noise_factor) is not None:
            quiet &= (factor == 1).all(axis=1)
        outnumbered = quiet @ measures.astype(np.int64) > (
            current & ~quiet & (loud | setting.health.usable)
        ) @ measures.astype(np.int64)
        dispensable = (outnumbered | ~measures[sensors]).all(axis=1)
        mistuned = ~(setting.evidence.budget.was_quiet[sensors] & dispensable)
        # One sensor's few samples cannot tell outliers from noise. Those of all the loud ones can.
        latest = np.abs(monitors["last"][loud]).max(axis=1)
        rms = (
            np.sqrt(np.mean(latest.clip(0, 1e6) ** 2, keepdims=True)) if len(latest) else np.ones(1)
        )
        return bool(
            peaked(np.array([np.count_nonzero(latest < CALM)]), np.array([len(latest)]), rms)[0]
        ), mistuned
