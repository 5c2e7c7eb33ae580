"""Sensors whose stated noise is simply wrong."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import Bools, Floats, Ints
from jgt_ros.core.filtering.recent import RecentReadings
from jgt_ros.core.findings import Kind
from jgt_ros.core.health.monitors import SLOW, Monitors
from jgt_ros.core.network import Network
from jgt_ros.core.records.episodes import EpisodeLog, Finding

# Mean squares, against 1 for a well-tuned sensor. A hundred samples know it to about 15%.
_OVERSTATED, _NO_LONGER_OVERSTATED, _UNDERSTATED = 1 / 9, 0.35, 2.2
_QUIET = 1.8
_FULL_ENOUGH = 0.6
_WORTH_REVISING = 0.1
_SLOW_MARGIN = 2.0
_TOPIC = "tuning"


class Tuning:
    """Reports the std to use. Understated noise is widened at once; overstated is left, as safe."""

    def __init__(self, network: Network, episodes: EpisodeLog, recent: RecentReadings) -> None:
        self._network, self._episodes, self._recent = network, episodes, recent
        self._advised = np.ones(len(network))
        """The advice in force, as a factor on the stated std."""
        self.was_quiet = np.zeros(len(network), np.bool_)
        """Whether a sensor has ever had a record of no more noise than was assumed."""
        self._last_quiet = np.zeros(len(network), np.int64)
        self._well_tuned_at: dict[int, int] = {}

    def is_understated(self, monitors: Monitors, sensors: Ints) -> Bools:
        """Return which sensors have long had more residual than their noise explains."""
        power, fullness = monitors.long_power(sensors)
        return np.asarray(((power > _UNDERSTATED) & (fullness > _FULL_ENOUGH)).any(axis=1))

    @property
    def widened(self) -> Bools:
        """Which sensors are taken to be noisier than they state."""
        return np.asarray(self._advised > 1)

    def widen(self, sensors: Ints, noise: Floats, now: int, *, replacing: str) -> None:
        """Take sensors to be this many times noisier than has been assumed."""
        if self._recent.noise_factor is None:
            self._recent.noise_factor = np.ones((len(self._network), self._network.width))
        factor = self._recent.noise_factor
        factor[sensors] *= np.where(noise > 1.5, noise, 1.0)
        for sensor in sensors.tolist():
            self._episodes.move(replacing, _TOPIC, sensor)
        self._advise(sensors, factor[sensors], now)

    def review(self, monitors: Monitors, eligible: Bools, now: int) -> Ints:
        """Revise the advice from the long record, and return who needs a closer look."""
        power, fullness = monitors.long_power()
        quiet = ((power < _QUIET) | (fullness == 0)).all(axis=1) & (fullness.max(axis=1) > 0.3)
        self.was_quiet |= quiet
        self._last_quiet[quiet & eligible] = now
        known = (fullness > _FULL_ENOUGH) & eligible[:, None]
        suggested = np.sqrt(np.where(known, power, 1.0))
        # A lower std must still cover a sensor's slow errors, or they would pass for an offset.
        suggested = np.maximum(
            suggested, (_SLOW_MARGIN * np.abs(monitors.evidence[SLOW])).clip(0, 0.7)
        )
        if (factor := self._recent.noise_factor) is not None:
            revised = np.where(factor > 1, (factor * suggested).clip(1.0), 1.0)
            monitors.rescale(revised / factor)
            suggested, factor[:] = factor * suggested, revised
        limit = np.where(self._advised < 1, _NO_LONGER_OVERSTATED, _OVERSTATED)
        limit[list(self._well_tuned_at)] = 0.0  # its noise has been seen to reach the stated std
        wide = self._advised > 1
        wrong = np.where(wide, suggested.max(axis=1) > 1.25, suggested.min(axis=1) ** 2 < limit)
        judged = known.any(axis=1)
        for sensor in np.flatnonzero(judged & ~wrong & (self._advised != 1)).tolist():
            self._episodes.close(_TOPIC, sensor, now)
            self._advised[sensor], self._well_tuned_at[sensor] = 1.0, now
        if factor is not None:
            factor[self._advised <= 1] = 1.0
        extreme = np.where(wide, suggested.max(axis=1), suggested.min(axis=1))
        # Noise varies with the conditions, and advice to lower a std must hold in the worst.
        change = extreme / self._advised - 1
        worth = np.where(self._advised < 1, change, np.abs(change)) > _WORTH_REVISING
        news = np.flatnonzero(judged & wrong & worth)
        if len(news):
            self._advise(
                news, np.where(wide[news, None], suggested[news].clip(1), suggested[news]), now
            )
        return np.flatnonzero((known & (power > _UNDERSTATED)).any(axis=1))

    def _advise(self, sensors: Ints, factor: Floats, now: int) -> None:
        order = sensors.argsort()
        sensors, factor = sensors[order], factor[order].clip(1e-6)
        stated = self._recent.cycle(sensors, now, as_stated=True).noise.std
        worst = np.where(np.isfinite(stated), np.abs(np.log(factor)), -1).argmax(axis=1)
        for i, (sensor, component) in enumerate(zip(sensors.tolist(), worst.tolist(), strict=True)):
            if np.isfinite(size := float(stated[i, component] * factor[i, component])):
                self._advised[sensor] = factor[i, component]
                earlier = self._episodes.get(_TOPIC, sensor)
                start = (
                    earlier.start
                    if earlier
                    else self._well_tuned_at.get(sensor, self._recent.first_heard(sensor))
                )
                if not earlier and factor[i, component] > 1 and self.was_quiet[sensor]:
                    start = max(start, int(self._last_quiet[sensor]))
                finding = Finding(Kind.MISTUNED, size, component)
                self._episodes.report(_TOPIC, sensor, finding, start=start, now=now)
