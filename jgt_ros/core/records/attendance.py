"""Which sensors are heard, how often, and which have gone silent."""

from __future__ import annotations

import numpy as np

from jgt_ros.core import compiled
from jgt_ros.core.arrays import LONG_AGO, SECOND, Floats, Ints
from jgt_ros.core.findings import Kind
from jgt_ros.core.network import Network, Selection
from jgt_ros.core.readings import Readings
from jgt_ros.core.records.cycles import Cycles
from jgt_ros.core.records.episodes import EpisodeLog, Finding
from jgt_ros.core.records.sightings import Sightings

# Without a configured timeout, a sensor is silent after this many of its usual intervals. Even at
# 20% packet loss, so many readings in a row are lost once in a billion.
_MISSED_INTERVALS = 10
_LEAST_TIMEOUT = 2.0
_TIMEOUT_AT_UNKNOWN_RATE = 10.0
_RATE_UPDATE = SECOND
_PACE = 0.3  # of the smoothed interval
_MOST_GROWTH = 4.0  # one outage must not pass for a slow rate, yet a sensor that slows is followed
_TOPIC = "silence"


class Attendance:
    """Per-sensor counts and stamps. The rate and the timeouts are revised once a second."""

    def __init__(self, network: Network, episodes: EpisodeLog) -> None:
        count = len(network)
        self._episodes = episodes
        self._period = network.model.period
        self._configured = np.array([each.timeout or np.nan for each in network.entries])[
            network.entry
        ]
        self._least_timeout = float(np.nanmin(np.append(self._configured, _LEAST_TIMEOUT))) * SECOND
        self.readings = np.zeros(count, np.int64)
        self.last_heard = np.zeros(count, np.int64)
        self.first_heard = np.zeros(count, np.int64)
        self._allowed_until = np.full(count, LONG_AGO)
        self._all_heard = False
        self.silent = np.zeros(count, np.bool_)
        self.interval = np.full(count, np.nan)
        """Seconds between readings, smoothed."""
        self._marked_readings, self._marked_stamp = self.readings.copy(), self.last_heard.copy()
        self._any_silent = False
        self._next_check: int | None = None
        self._sightings = Sightings(network.is_range & np.isnan(self._configured))
        self._patience = np.zeros(count)
        self._ever_overdue = False
        self._last_look: int | None = None
        self._readings_at_look = self.readings.copy()

    def note(self, readings: Readings, sensors: Selection) -> None:
        """Count the readings of a cycle, or of several in turn."""
        if self._any_silent:
            back = np.flatnonzero(self.silent[sensors])
            for sensor, stamp in zip(
                readings.sensor[back].tolist(), readings.stamp[back].tolist(), strict=True
            ):
                if self.silent[sensor]:
                    length = (stamp - self.last_heard.item(sensor)) / SECOND
                    self._episodes.close(_TOPIC, sensor, stamp, size=length)
                    self.silent[sensor] = False
        if not self._all_heard:
            new = np.flatnonzero(self.readings[sensors] == 0)[::-1]
            self.first_heard[readings.sensor[new]] = readings.stamp[new]
        if compiled.kernels:
            compiled.kernels.count_readings(
                readings.sensor, readings.stamp, self.readings, self.last_heard
            )
            return
        if isinstance(sensors, slice):
            self.readings[sensors] += 1
        else:
            self.readings += np.bincount(sensors, minlength=len(self.readings))
        self.last_heard[sensors] = readings.stamp

    def calm_until(self, cycles: Cycles, first: int) -> int:
        """Return the next of some cycles in which a silence may begin or end."""
        stop = first if self._next_check is None else max(cycles.before(self._next_check), first)
        if self._any_silent:
            rows = cycles.rows(first, stop)
            if len(back := self.silent[cycles.readings.sensor[rows]].nonzero()[0]):
                return cycles.of_row(rows.start + back.item(0))
        return stop

    def allow_silence(self, sensors: Ints, until: int) -> None:
        """Let the timeouts of some sensors run from this stamp at the earliest."""
        self._allowed_until[sensors] = np.maximum(self._allowed_until[sensors], until)

    def _quiet(self, now: int) -> Ints:
        return np.asarray(now - np.maximum(self.last_heard, self._allowed_until))

    def check(self, now: int) -> None:
        """Report the sensors whose timeout has passed. Costs nothing until one can have."""
        if self._next_check is None:
            self.last_heard[self.readings == 0] = now
        elif now < self._next_check:
            return
        self._revise_intervals()
        if self._are_all_punctual(now):
            if self._takes_a_look(now):
                self._sightings.note_full_attendance()
            self._next_check = now + _RATE_UPDATE
            return
        usual = np.where(
            np.isnan(self.interval),
            max(_TIMEOUT_AT_UNKNOWN_RATE, _MISSED_INTERVALS * self._period),
            (_MISSED_INTERVALS * self.interval).clip(max(_LEAST_TIMEOUT, 3 * self._period)),
        )
        self._revise_patience(now, usual)
        learnt = np.maximum(usual, self._patience)
        timeout = np.where(np.isnan(self._configured), learnt, self._configured)
        left = timeout * SECOND - self._quiet(now)
        for sensor in np.flatnonzero((left < 0) & ~self.silent).tolist():
            self.silent[sensor] = True
            self._report(sensor, now)
        self._all_heard = bool(self.readings.all())
        self._any_silent = bool(self.silent.any())
        soonest = np.where(self.silent, timeout * SECOND, left).min()
        self._next_check = now + int(min(soonest, _RATE_UPDATE))

    def _are_all_punctual(self, now: int) -> bool:
        """Return whether nobody has been overdue, nor can be before the rates are next revised."""
        if not self._all_heard or self._any_silent or self._ever_overdue:
            return False
        earliest: int = self.last_heard.item(self.last_heard.argmin())
        return now + _RATE_UPDATE - earliest <= self._least_timeout

    def revise_silences(self, now: int) -> None:
        """Bring the length of each lasting silence up to date."""
        for sensor in np.flatnonzero(self.silent).tolist():
            self._report(sensor, now)

    def _report(self, sensor: int, now: int) -> None:
        start = int(self.last_heard[sensor])
        finding = Finding(Kind.SILENT, (now - start) / SECOND)
        self._episodes.report(_TOPIC, sensor, finding, start=start, now=now)

    def _takes_a_look(self, now: int) -> bool:
        """Begin a look at who pauses, unless the last is too recent."""
        if self._last_look is not None and 0 <= now - self._last_look < _RATE_UPDATE:
            return False
        self._last_look = now
        return True

    def _revise_patience(self, now: int, usual: Floats) -> None:
        if not self._takes_a_look(now):
            return
        quiet = self._quiet(now) / SECOND
        overdue = quiet > usual
        self._ever_overdue = self._ever_overdue or bool(overdue.any())
        if self._all_heard and not self._ever_overdue:
            self._sightings.note_full_attendance()
            return
        heard, known = self.readings > self._readings_at_look, self.readings > 0
        self._readings_at_look = self.readings.copy()
        self._sightings.look(heard, overdue, known, quiet)
        lifetime = (self.last_heard - self.first_heard) * known / SECOND
        self._patience = self._sightings.patience(lifetime)

    def _revise_intervals(self) -> None:
        if compiled.kernels:
            rule = _PACE, _MOST_GROWTH, self._period
            revised = self._marked_readings, self._marked_stamp, self.interval
            compiled.kernels.revise_intervals(self.readings, self.last_heard, *rule, *revised)
            return
        new: Ints = self.readings - self._marked_readings
        heard = (new > 0) & (self._marked_readings > 0)
        known = slice(None) if heard.all() else heard  # which spares four copies
        latest = (self.last_heard - self._marked_stamp)[known] / (new[known] * SECOND)
        usual = self.interval[known]
        moved = usual + _PACE * (np.minimum(latest, _MOST_GROWTH * usual + self._period) - usual)
        self.interval[known] = np.where(np.isnan(usual), latest, moved)
        self._marked_readings, self._marked_stamp = self.readings.copy(), self.last_heard.copy()
