"""The life of a sensor: watched, tried, quarantined or re-weighted, and let back in."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from jgt_ros.core.arrays import Bools, Floats, Ints
from jgt_ros.core.episodes import Finding
from jgt_ros.core.findings import Kind
from jgt_ros.core.health import robust
from jgt_ros.core.health.conflicts import Conflicts, Dispute
from jgt_ros.core.health.diagnosis import Diagnoses, diagnose
from jgt_ros.core.health.dossiers import DEPTH, Dossiers
from jgt_ros.core.health.monitors import (
    CLIP,
    FAST,
    LONG_POWER,
    LONG_WEIGHT,
    MEAN_STD,
    POWER,
    SLOW,
    Monitors,
    Samples,
    Thresholds,
)
from jgt_ros.core.health.trial import Trial
from jgt_ros.core.health.tuning import Tuning

if TYPE_CHECKING:
    from jgt_ros.core.methods.base import Context

_HOUR = 3600.0
_FEWEST_FOR_A_TRIAL = 3
_FEWEST_FOR_NOISE = 10
_RETRIAL_CYCLES = 3
_TWO_CLIPPED = 1.2
_STILL_APART = 1.2
_CHANCE_SHARE = 0.03
_QUIET_SAMPLES = 4
_TUNING_CYCLES = 50
_INTERMITTENT_MEMORY = 2 * DEPTH
_FAULT = "fault"


class Supervisor:
    """Keeps the health of all sensors. Beyond the monitors, it works only on those it watches."""

    def __init__(self, context: Context) -> None:
        self._context = context
        network = context.network
        self._monitors = Monitors(network)
        self._tuning = Tuning(network, context.episodes, context.recent)
        # The false-alarm rate is also the chance that a clean hour starts any episode at all.
        chance = context.options.false_alarm_rate * min(network.model.period / _HOUR, 1e-3)
        self._proof = Thresholds.at(chance, network)
        self._dossiers = self._blank(np.empty(0, np.int64), 0)
        self._row = np.full(len(network), -1)
        self._alarmed_count = np.zeros(len(network), np.int64)
        self._stuck = np.full(len(network), -1)
        self._has_peer = ~(network.measures @ (network.measures.sum(axis=0) < 2))
        self._cycle = self._last_trial = 0
        self.quarantined = np.zeros(len(network), np.bool_)
        self.intermittent = np.zeros(len(network), np.bool_)
        """These stay in use: testing each of their readings keeps the good ones."""
        self.conflicts = Conflicts(network, context.episodes)
        self.set_aside = np.zeros(len(network), np.bool_)
        """Outvoted but not convicted. They are left out, or they would drag the estimate."""
        self.any_quarantined = self.any_set_aside = False
        self._excused = -(2**62)

    def review(self, samples: Samples, state: Floats, now: int, immune: set[int]) -> None:
        """Take one cycle's residuals. `immune` sensors dispute the estimate, and may be right."""
        self._cycle += 1
        alarmed = self._monitors.update(samples)
        if self._cycle % _TUNING_CYCLES == 0:
            unwatched = self._row < 0
            self._watch(self._tuning.review(self._monitors, unwatched, now), now)
        if np.count_nonzero(alarmed):
            self._watch(samples.sensor[alarmed], now)
        if not (len(self._dossiers) or self.conflicts or self.any_set_aside):
            return
        rows = self._record(samples, alarmed)
        if self._is_time_for_trials(rows):
            self._hold_trials(state, now, immune)
        self._diagnose(rows, now)
        self._release(now)
        self.any_quarantined = bool(np.count_nonzero(self.quarantined))

    def forgive(self, sensors: Ints, now: int) -> None:
        """Drop everything that is held against some sensors."""
        self._monitors.clear(sensors)
        self.set_aside[sensors] = False
        rows = self._row[sensors]
        self._close(rows[rows >= 0], np.full(np.count_nonzero(rows >= 0), now))
        self.conflicts.end(sensors)
        self.any_quarantined = bool(self.quarantined.any())

    def excuse_suspects(self, now: int, *, jumped: bool = True) -> None:
        """Let residuals against an estimate that was wrong prove noise, but no other fault."""
        if jumped:
            self._monitors.evidence[:POWER, ~self.quarantined] = 0.0
            self.set_aside[:] = False
        self._excused = now

    def _blank(self, sensors: Ints, now: int) -> Dossiers:
        return Dossiers.blank(sensors, now, self._monitors.evidence[:, sensors])

    def _watch(self, sensors: Ints, now: int) -> None:
        new = sensors[self._row[sensors] < 0]
        if len(new):
            self._row[new] = len(self._dossiers) + np.arange(len(new))
            self._alarmed_count[new] = 0
            self._dossiers += self._blank(new, now)

    def _record(self, samples: Samples, alarmed: Bools) -> Ints:
        rows = self._row[samples.sensors]
        which = np.flatnonzero(rows >= 0)
        rows, sensors = rows[which], samples.sensor[which]
        stuck = self._stuck[sensors]
        frozen = (stuck >= 0) & (self._monitors.changed_at[sensors, stuck] != samples.stamp[which])
        self._dossiers.record(rows, samples, which, frozen)
        alarmed = alarmed[which]
        self._alarmed_count[sensors[alarmed]] = self._dossiers.count[rows[alarmed]]
        return rows

    def _is_time_for_trials(self, rows: Ints) -> bool:
        dossiers = self._dossiers
        rows = rows[~self.quarantined[dossiers.sensor[rows]]]
        rows = rows[dossiers.count[rows] >= _FEWEST_FOR_A_TRIAL]
        rows = rows[self._monitors.mean_alarm(dossiers.sensor[rows])]
        urgent = (dossiers.count[rows] <= 2 * _FEWEST_FOR_A_TRIAL).any()
        overdue = self._cycle - self._last_trial >= _RETRIAL_CYCLES
        unsettled = len(rows) or self.conflicts or self.any_set_aside
        return bool(urgent or (overdue and unsettled))

    def _hold_trials(self, state: Floats, now: int, immune: set[int]) -> None:
        self._last_trial = self._cycle
        recent = self._context.recent
        voters = np.flatnonzero(recent.current(now) & ~self.quarantined)
        if not len(voters):
            self.conflicts.update({}, now)
            return
        cycle = recent.cycle(voters, now)
        latest, jacobian = map(cycle.noise.whiten, cycle.linearise(state, direct=True))
        weight = cycle.noise.weight
        guilty, out_of_line = np.zeros((2, len(voters)), np.bool_)
        disputes: dict[int, Dispute] = {}
        for monitor in (FAST, SLOW):
            trial = Trial(*self._testimony(voters, monitor, latest), jacobian, self._context.rng)
            judgement = trial.judge(self._proof.sigmas, self.conflicts.disputed[voters])
            guilty |= judgement.guilty
            out_of_line |= judgement.out_of_line
            for voter, (opponents, gap, glaring) in judgement.ties.items():
                rows = self._row[voters[[voter, *opponents]]]
                since = int(self._dossiers.opened[rows[rows >= 0]].min(initial=now))
                size = gap / np.where(weight[voter] > 0, weight[voter], np.inf)
                lately = np.ptp(self._monitors.evidence[FAST, voters[[voter, *opponents]]], axis=0)
                ongoing = bool(lately.max() > _STILL_APART)
                dispute = Dispute(voters[opponents], size, glaring, since, ongoing)
                disputes[int(voters[voter])] = dispute
        self._monitors.forget_noise(self.conflicts.update(disputes, now))

        in_question = ~self.conflicts.disputed[voters] & ~self.intermittent[voters]
        in_question &= ~np.isin(voters, list(immune))
        self._watch(voters[guilty & in_question], now)
        convicted = voters[guilty & in_question]
        self._quarantine(
            convicted[self._dossiers.count[self._row[convicted]] >= _FEWEST_FOR_A_TRIAL]
        )
        self.set_aside[:] = False
        # One or two are out of line by chance in any crowd, and could not drag it anyway.
        if np.count_nonzero(out_of_line) > _CHANCE_SHARE * len(voters):
            self.set_aside[voters[out_of_line & in_question]] = True
        self.set_aside &= ~self.quarantined
        self.any_set_aside = bool(self.set_aside.any())

    def _testimony(self, voters: Ints, monitor: int, latest: Floats) -> tuple[Floats, Floats]:
        """Return the voters' mean residuals, and how far noise alone would move them.

        The means are clipped, so a sensor that stays beyond the clip testifies with its latest
        residual: how far off it is decides who can contradict it.
        """
        mean = self._monitors.evidence[monitor, voters]
        std = np.full(mean.shape, MEAN_STD[monitor])
        beyond = (np.abs(latest) > 1.5 * CLIP) & (
            self._monitors.evidence[FAST, voters] * np.sign(latest) > _TWO_CLIPPED
        )
        mean[beyond], std[beyond] = latest[beyond], 1.0
        watched = np.flatnonzero(self._row[voters] >= 0)
        scatter = robust.scatter(self._dossiers.history(self._row[voters[watched]])[1])
        std[watched] *= (scatter / 1.5).clip(1.0)
        return mean, std

    def _quarantine(self, sensors: Ints) -> None:
        rows = self._row[sensors]
        self.quarantined[sensors] = True
        self._dossiers.recovery[rows] = 0.0
        self._dossiers.diagnosed_count[rows] = 0

    def _diagnose(self, rows: Ints, now: int) -> None:
        """Examine the convicted, and those with too much power; ever less often as they last."""
        dossiers = self._dossiers
        last, count = dossiers.diagnosed_count[rows], dossiers.faulty_count[rows]
        rows = rows[count > last + np.minimum(last // 4, DEPTH // 2)]
        if not len(rows):
            return
        sensors = dossiers.sensor[rows]
        loud = self._monitors.evidence[POWER, sensors].max(axis=1) > self._proof.power
        loud |= self._tuning.is_understated(self._monitors, sensors) & (dossiers.count[rows] > 30)
        loud &= dossiers.faulty_count[rows] >= _FEWEST_FOR_NOISE
        rows = rows[self.quarantined[sensors] | self.intermittent[sensors] | loud]
        if len(rows):
            dossiers.diagnosed_count[rows] = dossiers.faulty_count[rows]
            self._sentence(rows, diagnose(dossiers, rows, self._monitors), now)

    def _sentence(self, rows: Ints, found: Diagnoses, now: int) -> None:
        sensors, episodes = self._dossiers.sensor[rows], self._context.episodes
        decided = found.samples >= _FEWEST_FOR_NOISE
        intermittent, noisy = found.kind == Kind.INTERMITTENT, decided & (found.kind == Kind.NOISY)
        oldest = self._dossiers.stamp[rows].min(
            axis=1, where=self._dossiers.stamp[rows] != 0, initial=now
        )
        intermittent &= (
            self.intermittent[sensors] | self.quarantined[sensors] | (oldest > self._excused)
        )
        # With no peer, a burst of moderate errors may as well be the target swerving.
        intermittent &= found.glaring | self._has_peer[sensors]
        mistuned = noisy & ~self.intermittent[sensors] & self._is_mistuned(rows, found, now)
        self.intermittent[sensors] = intermittent | (self.intermittent[sensors] & ~decided)
        self.quarantined[sensors] = (self.quarantined[sensors] | noisy) & ~intermittent
        self._stuck[sensors] = np.where(found.kind == Kind.STUCK, found.component, -1)
        for sensor in sensors[~self.quarantined[sensors] & ~self.intermittent[sensors]].tolist():
            episodes.close(_FAULT, sensor, now)
        first_heard = self._context.attendance.first_heard
        for i in np.flatnonzero(self.quarantined[sensors] | self.intermittent[sensors]).tolist():
            sensor, start = int(sensors[i]), int(max(found.start[i], first_heard[sensors[i]]))
            earlier = episodes.get(_FAULT, sensor)
            if earlier and self._dossiers.count[rows[i]] > DEPTH and found.kind[i] != Kind.DRIFT:
                start = earlier.start
            finding = Finding(Kind(found.kind[i]), float(found.size[i]), int(found.component[i]))
            if not mistuned[i]:
                episodes.report(_FAULT, sensor, finding, start=min(start, now), now=now)
        if mistuned.any():
            self._tuning.widen(sensors[mistuned], found.noise[mistuned], now, replacing=_FAULT)
            self._monitors.clear(sensors[mistuned], record=True)
            self._close(rows[mistuned], np.full(mistuned.sum(), now))

    def _is_mistuned(self, rows: Ints, found: Diagnoses, now: int) -> Bools:
        """Noise is a fault only in a sensor that was quiet, among a majority that still is."""
        evidence = self._dossiers.opening_evidence[rows, :, found.component]
        record = evidence[:, LONG_WEIGHT]
        was_quiet = (record > 0.3) & (evidence[:, LONG_POWER] < 1.9 * record + 0.4)
        measures = self._context.network.measures
        current = self._context.recent.current(now)
        loud = self._monitors.evidence[POWER].max(axis=1) > 2.5
        quiet = np.count_nonzero(measures[current & ~loud & ~self.quarantined], axis=0)
        outnumbered = quiet > np.count_nonzero(measures[current & loud], axis=0)
        dispensable = (outnumbered | ~measures[self._dossiers.sensor[rows]]).all(axis=1)
        misjudged = self._tuning.is_widened(self._dossiers.sensor[rows]) & (
            found.noise.max(axis=1) < 2.2
        )
        return np.asarray(~(was_quiet & dispensable) | misjudged)

    def _release(self, now: int) -> None:
        """Close the dossiers of the healed, and of suspects against whom nothing was proven."""
        dossiers = self._dossiers
        sensors, count = dossiers.sensor, dossiers.count
        quarantined, intermittent = self.quarantined[sensors], self.intermittent[sensors]
        calm = count - self._alarmed_count[sensors] >= _QUIET_SAMPLES
        dropped = calm & ~quarantined & ~intermittent
        if dropped.any():
            dropped &= ~self._tuning.is_understated(self._monitors, sensors) | (count > DEPTH)
        healed = (quarantined | intermittent) & dossiers.healed()
        healed &= ~intermittent | (count - dossiers.faulty_count > _INTERMITTENT_MEMORY)
        if (closing := np.flatnonzero(dropped | healed)).size:
            self._monitors.clear(sensors[healed], record=True)
            self._close(closing, np.minimum(dossiers.faulty_until[closing], now))

    def _close(self, rows: Ints, ends: Ints) -> None:
        sensors = self._dossiers.sensor[rows]
        for sensor, end in zip(sensors.tolist(), ends.tolist(), strict=True):
            self._context.episodes.close(_FAULT, sensor, end)
        self.quarantined[sensors] = self.intermittent[sensors] = False
        self._row[sensors] = self._stuck[sensors] = -1
        self._dossiers = self._dossiers[self._row[self._dossiers.sensor] >= 0]
        self._row[self._dossiers.sensor] = np.arange(len(self._dossiers))
