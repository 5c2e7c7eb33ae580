"""The life of a sensor: watched, tried, quarantined or re-weighted, and let back in."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from jgt_ros.core.arrays import Bools, Floats, Ints
from jgt_ros.core.episodes import Finding
from jgt_ros.core.findings import Kind
from jgt_ros.core.health import robust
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
from jgt_ros.core.health.trial import Judgement, hold_trial
from jgt_ros.core.health.tuning import Tuning

if TYPE_CHECKING:
    from jgt_ros.core.methods.base import Context

_HOUR = 3600.0
_FEWEST_FOR_A_TRIAL = 3
_FEWEST_FOR_NOISE = 10
_RETRIAL_CYCLES = 3
_CONFLICT_TRIALS = 2
_QUIET_SAMPLES = 4
_TUNING_CYCLES = 50
_INTERMITTENT_MEMORY = 2 * DEPTH
_FAULT, _CONFLICT = "fault", "conflict"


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
        self._disputed = np.zeros(len(network), np.int64)
        self._stuck = np.full(len(network), -1)
        self._cycle = self._last_trial = 0
        self.quarantined = np.zeros(len(network), np.bool_)
        self.intermittent = np.zeros(len(network), np.bool_)
        """These stay in use: testing each of their readings keeps the good ones."""
        self.in_conflict = np.zeros(len(network), np.bool_)
        self.any_quarantined = self.any_conflict = False

    def review(self, samples: Samples, state: Floats, now: int) -> None:
        """Take one cycle's residuals."""
        self._cycle += 1
        alarmed = self._monitors.update(samples)
        if self._cycle % _TUNING_CYCLES == 0:
            unwatched = self._row < 0
            self._watch(self._tuning.review(self._monitors, unwatched, now), now)
        if np.count_nonzero(alarmed):
            self._watch(samples.sensor[alarmed], now)
        if not len(self._dossiers):
            return
        rows = self._record(samples, alarmed)
        self._try_suspects(rows, state, now)
        self._diagnose(rows, now)
        self._release(now)
        self.any_quarantined = bool(np.count_nonzero(self.quarantined))

    def forgive(self, sensors: Ints, now: int) -> None:
        """Drop everything that is held against some sensors."""
        self._monitors.clear(sensors)
        rows = self._row[sensors]
        self._close(rows[rows >= 0], np.full(np.count_nonzero(rows >= 0), now))
        self._end_conflicts(sensors[self.in_conflict[sensors]], now)
        self.any_quarantined = bool(self.quarantined.any())

    def excuse_suspects(self) -> None:
        """The estimate was wrong, so residuals against it are no evidence of an offset."""
        self._monitors.evidence[:POWER, ~self.quarantined] = 0.0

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

    def _try_suspects(self, rows: Ints, state: Floats, now: int) -> None:
        dossiers = self._dossiers
        rows = rows[~self.quarantined[dossiers.sensor[rows]]]
        rows = rows[dossiers.count[rows] >= _FEWEST_FOR_A_TRIAL]
        rows = rows[self._monitors.mean_alarm(dossiers.sensor[rows])]
        urgent = (dossiers.count[rows] <= 2 * _FEWEST_FOR_A_TRIAL).any()
        overdue = self._cycle - self._last_trial >= _RETRIAL_CYCLES
        if not (urgent or (overdue and (len(rows) or self.any_conflict))):
            return
        self._last_trial = self._cycle
        recent = self._context.recent
        voters = np.flatnonzero(recent.current(now) & ~self.quarantined)
        cycle = recent.cycle(voters, now)
        jacobian = cycle.noise.whiten(cycle.linearise(state, direct=True)[1])
        # A conflict ends at a lower level than it starts at, so that it does not flicker.
        sigmas = self._proof.sigmas * np.where(self.in_conflict[voters], 0.6, 1.0)
        guilty, disputed = np.zeros((2, len(voters)), np.bool_)
        for monitor in (SLOW, FAST):
            mean, std = self._testimony(voters, monitor)
            judgement = hold_trial(mean, std, jacobian, sigmas, self._context.rng)
            guilty |= judgement.guilty
            self._report_conflicts(judgement, voters, cycle.noise.std, disputed, now)
        self._disputed[voters] = (self._disputed[voters] + 1) * disputed
        self._end_conflicts(np.flatnonzero(self.in_conflict & (self._disputed == 0)), now)
        convicted = voters[guilty & ~disputed & ~self.intermittent[voters]]
        self._watch(convicted, now)
        self._quarantine(convicted)

    def _testimony(self, voters: Ints, monitor: int) -> tuple[Floats, Floats]:
        """Return the voters' mean residuals, and how far noise alone would move them.

        The monitors' means are clipped. For a sensor far beyond the clip, its dossier tells how far.
        """
        mean = self._monitors.evidence[monitor, voters]
        std = np.full(mean.shape, MEAN_STD[monitor])
        watched = np.flatnonzero(self._row[voters] >= 0)
        rows = self._row[voters[watched]]
        history = self._dossiers.history(rows)[1]
        count = self._dossiers.count[rows, None, None].clip(0, DEPTH)
        latest = np.where(np.arange(DEPTH)[:, None] >= count - _FEWEST_FOR_A_TRIAL, history, np.nan)
        level, scatter = robust.median(latest), robust.scatter(history)
        steady = robust.quantile(latest * np.sign(level)[:, None], 0.0) > CLIP
        gross = steady & (count[:, 0] >= _FEWEST_FOR_A_TRIAL)
        mean[watched] = np.where(gross, level, mean[watched])
        std[watched] = np.where(gross, 0.7, std[watched]) * (scatter / 1.5).clip(1.0)
        return mean, std

    def _report_conflicts(
        self, judgement: Judgement, voters: Ints, std: Floats, disputed: Bools, now: int
    ) -> None:
        names = self._context.network.names
        for voter, dispute in judgement.disputes.items():
            sensor = int(voters[voter])
            if not disputed[voter] and self._disputed[sensor] + 1 >= _CONFLICT_TRIALS:
                component = int(np.abs(dispute.gap).argmax())
                size = float(dispute.gap[component] * std[voter, component])
                others = tuple(names[other] for other in voters[dispute.opponents].tolist())
                rows = self._row[voters[[voter, *dispute.opponents]]]
                start = int(self._dossiers.opened[rows[rows >= 0]].min(initial=now))
                if earlier := self._context.episodes.get(_CONFLICT, sensor):
                    start = earlier.start
                finding = Finding(Kind.CONFLICT, size, component, others)
                self._context.episodes.report(_CONFLICT, sensor, finding, start=start, now=now)
                self.in_conflict[sensor] = self.any_conflict = True
            disputed[voter] = True

    def _end_conflicts(self, sensors: Ints, now: int) -> None:
        for sensor in sensors.tolist():
            self._context.episodes.close(_CONFLICT, sensor, now)
        self.in_conflict[sensors] = False
        self.any_conflict = bool(self.in_conflict.any())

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
        mistuned = noisy & ~self.intermittent[sensors] & self._is_mistuned(rows, found, now)
        self.intermittent[sensors] = intermittent | (self.intermittent[sensors] & ~decided)
        self.quarantined[sensors] = (self.quarantined[sensors] | noisy) & ~intermittent
        self._stuck[sensors] = np.where(found.kind == Kind.STUCK, found.component, -1)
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
        """Noise is a fault only in a sensor that used to be quiet, among a majority that still is."""
        evidence = self._dossiers.opening_evidence[rows, :, found.component]
        record = evidence[:, LONG_WEIGHT]
        was_quiet = (record > 0.3) & (evidence[:, LONG_POWER] < 1.9 * record + 0.4)
        measures = self._context.network.measures
        current = self._context.recent.current(now)
        loud = self._monitors.evidence[POWER].max(axis=1) > 2.5
        quiet = np.count_nonzero(measures[current & ~loud & ~self.quarantined], axis=0)
        outnumbered = quiet > np.count_nonzero(measures[current & loud], axis=0)
        dispensable = (outnumbered | ~measures[self._dossiers.sensor[rows]]).all(axis=1)
        return np.asarray(~(was_quiet & dispensable))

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
