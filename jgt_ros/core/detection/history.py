"""The last samples of the few sensors that are watched."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import Bools, Floats, Ints
from jgt_ros.core.detection.monitors import Samples
from jgt_ros.core.detection.thresholds import HISTORY, RECOUNT


class History:
    """A ring for each watched sensor. Opening or closing one does not copy the others."""

    def __init__(self, sensors: int, width: int) -> None:
        self._row = np.full(sensors, -1)
        self._free: list[int] = []
        self._rings = np.zeros(
            0,
            [
                ("count", "i8"),
                ("alarmed", "i8"),  # `count` at the last alarm
                ("stamp", "i8", HISTORY),
                ("residual", "f8", (HISTORY, width)),
                ("value", "f8", (HISTORY, width)),  # whitened too
                ("weight", "f8", (width,)),  # of the latest sample, as is `spread`
                ("spread", "f8", (width,)),
            ],
        )

    def __bool__(self) -> bool:
        return len(self._free) < len(self._rings)

    def record(self, samples: Samples, wanted: Bools) -> Ints:
        """Keep the samples of sensors that are wanted, or lately were. Returns those sensors."""
        self._open(samples.sensor.compress(wanted))
        rows = self._row[samples.sensors]
        which = (rows >= 0).nonzero()[0]
        rings, rows = self._rings, rows.take(which)
        count, weight = rings["count"][rows], samples.weight[which]
        rings["stamp"][rows, count % HISTORY] = samples.stamp[which]
        rings["residual"][rows, count % HISTORY] = np.where(weight, samples.residual[which], np.nan)
        rings["value"][rows, count % HISTORY] = samples.value[which].clip(-1e50, 1e50) * weight
        rings["weight"][rows] = np.where(weight, weight, rings["weight"][rows])
        rings["spread"][rows], rings["count"][rows] = samples.spread[which], count + 1
        rings["alarmed"][rows] = alarmed = np.where(wanted[which], count, rings["alarmed"][rows])
        sensors, calm = samples.sensor.take(which), count - alarmed >= RECOUNT
        if np.count_nonzero(calm):
            self.close(sensors[calm])
        return sensors.compress(~calm)

    def _open(self, sensors: Ints) -> None:
        if not len(new := sensors[self._row[sensors] < 0]):
            return
        if (lack := len(new) - len(self._free)) > 0:
            size = len(self._rings)
            self._rings = np.append(self._rings, np.zeros(lack + size // 2, self._rings.dtype))
            self._free += range(size, len(self._rings))
        self._row[new] = rows = self._free[-len(new) :]
        del self._free[-len(new) :]
        self._rings["count"][rows] = self._rings["weight"][rows] = 0

    def close(self, sensors: Ints) -> None:
        """Stop watching some sensors."""
        rows = self._row[sensors]
        self._free += np.unique(rows[rows >= 0]).tolist()
        self._row[sensors] = -1
        if not self:
            self._rings, self._free = self._rings[:0].copy(), []

    def count(self, sensors: Ints) -> Ints:
        """Return how many samples there have been since each of these was first watched."""
        rows = self._row[sensors]
        return np.where(rows >= 0, self._rings["count"][rows], 0) if self else 0 * rows

    def latest(self, sensors: Ints) -> tuple[Floats, Floats]:
        """Return the weights and the spreads of watched sensors' latest samples."""
        rows = self._row[sensors]
        return self._rings["weight"][rows], self._rings["spread"][rows]

    def samples(self, sensors: Ints) -> tuple[Ints, Floats, Floats]:
        """Return watched sensors' stamps, residuals and values: oldest first, padded with NaN."""
        rows = self._row[sensors, None]
        count = self._rings["count"][rows]
        number = (count - HISTORY).clip(0) + np.arange(min(count.max(initial=3), HISTORY))
        ring = rows, number % HISTORY
        residual = np.where((number < count)[:, :, None], self._rings["residual"][ring], np.nan)
        return self._rings["stamp"][ring], residual, self._rings["value"][ring] + 0 * residual
