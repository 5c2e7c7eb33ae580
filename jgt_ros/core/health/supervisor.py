"""The life of a sensor: watched, convicted, quarantined or re-weighted, and let back in."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from jgt_ros.core.arrays import LONG_AGO, SECOND, Bools, Floats, Ints
from jgt_ros.core.findings import Kind
from jgt_ros.core.health.court import Court
from jgt_ros.core.health.diagnosis import Diagnoses, diagnose
from jgt_ros.core.health.dossiers import DEPTH, Watchlist
from jgt_ros.core.health.monitors import (
    POWER,
    Monitors,
    Samples,
    Thresholds,
)
from jgt_ros.core.health.tuning import Tuning
from jgt_ros.core.records.episodes import Finding

if TYPE_CHECKING:
    from jgt_ros.core.methods.base import Context

_HOUR = 3600.0
_FEWEST_FOR_NOISE, _FEWEST_TO_WIDEN = 10, 45
_ORPHAN_CYCLES, _LONGEST_ORPHANED = 10, 30 * SECOND
_LOUD = 2.5  # a mean square that marks a sensor as one of the noisy ones
_QUIET_SAMPLES = 4
_TUNING_CYCLES = 50
_INTERMITTENT_MEMORY = 2 * DEPTH
_MOST_DIAGNOSES = 1000  # in a cycle, so that a mass failure does not make estimates late
_TOPIC = "fault"


class Supervisor:
    """Keeps the health of all sensors. Beyond the monitors, it works only on those it watches."""

    def __init__(self, context: Context) -> None:
        self._context = context
        network = context.network
        # The false-alarm rate is also the chance that a clean hour starts any episode at all.
        chance = context.options.false_alarm_rate * min(network.model.period / _HOUR, 1e-3)
        self._proof = Thresholds.at(chance, network)
        self._monitors = Monitors(network)
        self._watchlist = Watchlist(len(network), self._monitors)
        self._tuning = Tuning(network, context.episodes, context.recent)
        self.court = Court(context, self._monitors, self._watchlist, self._proof.sigmas)
        self.quarantined = np.zeros(len(network), np.bool_)
        self.any_quarantined = False
        self.intermittent = np.zeros(len(network), np.bool_)
        """These stay in use: testing each of their readings keeps the good ones."""
        self._stuck_component = np.full(len(network), -1)
        self._has_peer = ~(network.measures @ (network.measures.sum(axis=0) < 2))
        self._cycle = 0
        self._excused = self._last_without_orphans = LONG_AGO

    def review(self, samples: Samples, state: Floats, now: int, contesting: set[int]) -> None:
        """Take one cycle's residuals. `contesting` sensors dispute the estimate, maybe rightly."""
        self._cycle += 1
        monitors, watchlist = self._monitors, self._watchlist
        alarmed = monitors.update(samples)
        if self._cycle % _TUNING_CYCLES == 0:
            watchlist.add(self._tuning.review(monitors, watchlist.row < 0, now), now, monitors)
        if any_alarm := np.count_nonzero(alarmed):
            watchlist.add(samples.sensor[alarmed], now, monitors)
        if not (len(watchlist.dossiers) or self.court.has_open_cases):
            return
        sensors = self._record(samples, alarmed)
        pressing = any_alarm or self.any_quarantined or self.court.has_open_cases
        if not pressing and self._cycle % _QUIET_SAMPLES:
            return
        judged = self.quarantined[sensors] | self.intermittent[sensors]
        if self.court.is_due(sensors[~judged], self._cycle):
            immune = self.intermittent.copy()
            immune[list(contesting)] = True
            convicted, acquitted = self.court.sit(self.quarantined, immune, state, now)
            self._quarantine(convicted)
            self._close(acquitted, np.full(len(acquitted), now))
            sensors = sensors[watchlist.row[sensors] >= 0]
        self._diagnose(watchlist.row[sensors], now)
        self._release(now)
        if not self.any_quarantined:
            self._last_without_orphans = now
        elif self._cycle % _ORPHAN_CYCLES == 0:
            self._pardon_orphans(now)
        self.any_quarantined = bool(np.count_nonzero(self.quarantined))

    def on_the_mend(self) -> Bools:
        """Return the sensors under watch whose latest reading agrees with the estimate."""
        dossiers, mending = self._watchlist.dossiers, np.zeros_like(self.quarantined)
        mending[dossiers.sensor[dossiers.fits()]] = True
        return mending

    def convict(self, sensors: Ints, now: int) -> None:
        """Quarantine sensors on evidence from elsewhere, which settles their conflicts."""
        self.court.conflicts.end(sensors)
        self._watchlist.remove(sensors)  # their residuals so far are against a dragged estimate
        self._watchlist.add(sensors, now, self._monitors)
        self._quarantine(sensors)
        self.any_quarantined = True

    def forgive(self, sensors: Ints, now: int) -> None:
        """Drop everything that is held against some sensors."""
        self._monitors.clear(sensors)
        self.court.release(sensors)
        self.court.conflicts.end(sensors)
        self._close(sensors, np.full(len(sensors), now))
        self.any_quarantined = bool(self.quarantined.any())

    def excuse_suspects(self, now: int, *, jumped: bool = True) -> None:
        """Let residuals against an estimate that was wrong prove mis-tuning, but no fault."""
        if jumped:
            self._monitors.evidence[:POWER, ~self.quarantined] = 0.0
            self.court.release(slice(None))
        self._excused = now

    def _record(self, samples: Samples, alarmed: Bools) -> Ints:
        """File the samples of watched sensors, and return those sensors."""
        rows = self._watchlist.row[samples.sensors]
        which = np.flatnonzero(rows >= 0)
        sensors = samples.sensor[which]
        stuck = self._stuck_component[sensors]
        frozen = (stuck >= 0) & (self._monitors.changed_at[sensors, stuck] != samples.stamp[which])
        self._watchlist.dossiers.record(rows[which], samples, which, frozen, alarmed[which])
        return sensors

    def _quarantine(self, sensors: Ints) -> None:
        dossiers, rows = self._watchlist.dossiers, self._watchlist.row[sensors]
        self.quarantined[sensors] = True
        dossiers.recovery[rows], dossiers.diagnosed_count[rows] = 0.0, 0

    def _diagnose(self, rows: Ints, now: int) -> None:
        """Examine the convicted, and those with too much power; ever less often as they last."""
        dossiers = self._watchlist.dossiers
        last, count = dossiers.diagnosed_count[rows], dossiers.faulty_count[rows]
        rows = rows[count > last + np.minimum(last // 4, DEPTH // 2)]
        if not len(rows):
            return
        sensors = dossiers.sensor[rows]
        loud = self._monitors.evidence[POWER, sensors].max(axis=1) > self._proof.power
        loud |= self._tuning.is_understated(self._monitors, sensors) & (dossiers.count[rows] > 30)
        loud &= dossiers.faulty_count[rows] >= _FEWEST_FOR_NOISE
        rows = rows[self.quarantined[sensors] | self.intermittent[sensors] | loud]
        if len(rows) > _MOST_DIAGNOSES:
            rows = rows[dossiers.diagnosed_count[rows].argsort(kind="stable")[:_MOST_DIAGNOSES]]
        if len(rows):
            dossiers.diagnosed_count[rows] = dossiers.faulty_count[rows]
            self._sentence(rows, diagnose(dossiers, rows, self._monitors), now)

    def _sentence(self, rows: Ints, found: Diagnoses, now: int) -> None:
        """Quarantine for an offset or new noise, widen a wrong std, and only gate the fitful."""
        dossiers = self._watchlist.dossiers
        sensors = dossiers.sensor[rows]
        was_quarantined, was_intermittent = self.quarantined[sensors], self.intermittent[sensors]
        decided = found.samples >= _FEWEST_FOR_NOISE
        answerable = was_quarantined | was_intermittent | (dossiers.oldest(rows) > self._excused)
        # With no peer, a burst of moderate errors may as well be the target swerving.
        intermittent = (found.kind == Kind.INTERMITTENT) & (found.glaring | self._has_peer[sensors])
        intermittent = (intermittent & answerable) | (was_intermittent & ~decided)
        noisy = decided & (found.kind == Kind.NOISY)
        # Gaussian noise of s·σ leaves about 1.2/s of its samples within 1.5σ.
        peaked = found.sound_share * found.noise.max(axis=1) > 1.7
        intermittent |= was_intermittent & noisy & peaked
        found.kind[intermittent], noisy = Kind.INTERMITTENT, noisy & ~intermittent
        mistuned = noisy & self._is_mistuned(sensors, found, now)
        early = mistuned & self._may_be_outliers(found, peaked, now) if mistuned.any() else mistuned
        noisy, mistuned = noisy & ~early, mistuned & ~early
        quarantined = (was_quarantined | (noisy & answerable)) & ~intermittent
        self.quarantined[sensors], self.intermittent[sensors] = quarantined, intermittent
        self._stuck_component[sensors] = np.where(found.kind == Kind.STUCK, found.component, -1)

        for i in np.flatnonzero(~mistuned).tolist():
            if quarantined[i] or intermittent[i]:
                self._report(int(rows[i]), found, i, now)
            else:
                self._context.episodes.close(_TOPIC, int(sensors[i]), now)
        if mistuned.any():
            self._tuning.widen(sensors[mistuned], found.noise[mistuned], now, replacing=_TOPIC)
            self._monitors.clear(sensors[mistuned], record=True)
            self._close(sensors[mistuned], np.full(mistuned.sum(), now))

    def _report(self, row: int, found: Diagnoses, i: int, now: int) -> None:
        dossiers, episodes = self._watchlist.dossiers, self._context.episodes
        sensor, kind = int(dossiers.sensor[row]), Kind(found.kind[i])
        start = max(int(found.start[i]), self._context.recent.first_heard(sensor))
        earlier = episodes.get(_TOPIC, sensor)
        if earlier and dossiers.count[row] > DEPTH and kind is not Kind.DRIFT:
            start = earlier.start  # the ring no longer reaches back to it
        finding = Finding(kind, float(found.size[i]), int(found.component[i]))
        episodes.report(_TOPIC, sensor, finding, start=start, now=now)

    def _may_be_outliers(self, found: Diagnoses, peaked: Bools, now: int) -> Bools:
        """Return where it is too soon to widen a std, which would let outliers in for good."""
        early = found.samples < _FEWEST_TO_WIDEN
        # Most readings are good while outliers are rife, and few are where every std is too small.
        is_loud = self._monitors.background(self._context.recent.current(now)) > 1
        if is_loud and self._watchlist.dossiers.fits().mean() > 0.5:
            return early | (peaked & (found.sound_share > 0.3))
        return early & (found.sound_share > 0.2)

    def _is_mistuned(self, sensors: Ints, found: Diagnoses, now: int) -> Bools:
        """Noise is a fault only in a sensor that was quiet, among a majority that still is."""
        measures, current = self._context.network.measures, self._context.recent.current(now)
        loud = (self._monitors.evidence[POWER].max(axis=1) > _LOUD) | self._tuning.widened
        quiet_peers = np.count_nonzero(measures[current & ~loud & ~self.quarantined], axis=0)
        outnumbered = quiet_peers > np.count_nonzero(measures[current & loud], axis=0)
        dispensable = (outnumbered | ~measures[sensors]).all(axis=1)
        dispensable &= self._monitors.background(current) == 1
        widened_too_little = self._tuning.widened[sensors] & (found.noise.max(axis=1) < 2.2)
        return np.asarray(~(self._tuning.was_quiet[sensors] & dispensable) | widened_too_little)

    def _pardon_orphans(self, now: int) -> None:
        """Let the last sensors of a state back in: no peer is left to show that they have healed.

        That is once the coasting estimate can no longer contradict them, or after a long wait.
        """
        dossiers, measures = self._watchlist.dossiers, self._context.network.measures
        current = self._context.recent.current(now)
        unobserved = ~((current & ~self.quarantined) @ measures)
        orphans = (current & self.quarantined)[dossiers.sensor] & (
            measures[dossiers.sensor] @ unobserved
        )
        if not orphans.any():
            self._last_without_orphans = now
            return
        if now - self._last_without_orphans < _LONGEST_ORPHANED:
            orphans &= dossiers.fits() & (dossiers.spread.max(axis=1) > 2)
        self.forgive(dossiers.sensor[orphans], now)

    def _release(self, now: int) -> None:
        """Close the dossiers of the healed, and of suspects against whom nothing was proven."""
        dossiers = self._watchlist.dossiers
        sensors, count = dossiers.sensor, dossiers.count
        quarantined, intermittent = self.quarantined[sensors], self.intermittent[sensors]
        dropped = (count - dossiers.alarmed_count >= _QUIET_SAMPLES) & ~quarantined & ~intermittent
        if dropped.any():
            dropped &= ~self._tuning.is_understated(self._monitors, sensors) | (count > DEPTH)
        healed = (quarantined | intermittent) & dossiers.healed()
        healed &= ~intermittent | (count - dossiers.faulty_count > _INTERMITTENT_MEMORY)
        if (closing := np.flatnonzero(dropped | healed)).size:
            self._monitors.clear(sensors[healed], record=True)
            self._close(sensors[closing], np.minimum(dossiers.faulty_until[closing], now))

    def _close(self, sensors: Ints, ends: Ints) -> None:
        for sensor, end in zip(sensors.tolist(), ends.tolist(), strict=True):
            self._context.episodes.close(_TOPIC, sensor, end)
        self.quarantined[sensors] = self.intermittent[sensors] = False
        self._stuck_component[sensors] = -1
        self._watchlist.remove(sensors)
