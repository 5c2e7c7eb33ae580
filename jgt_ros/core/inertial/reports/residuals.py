"""Readings against the best account, in the terms that every method gives."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jgt_ros.core.arrays import Floats, Ints, Records
from jgt_ros.core.inertial.anatomy import Anatomy


class Standing(NamedTuple):
    """An IMU has residuals only against its peers: those of the latest second."""

    first: int
    """The first reading that it holds for."""
    deviation: Floats
    tolerance: Floats


class Compared(NamedTuple):
    """`reading` has the reading that each aid is a part of."""

    anatomy: Anatomy
    sensor: Ints
    aids: Records
    reading: Ints
    met: Records
    unit: Floats
    peers: Sequence[Standing]

    @property
    def statistic(self) -> Floats:
        """For each reading, the sum over its parts."""
        if not len(self.met):
            return np.zeros(len(self.sensor))
        return np.bincount(self.reading, self.met["statistic"], len(self.sensor)).astype(np.float64)

    def spread(self, values: Floats) -> Floats:
        """Return (readings, width) from three numbers for each aid, and NaN elsewhere."""
        table = np.full((len(self.sensor), self.anatomy.network.width), np.nan)
        row, axis = np.isfinite(self.met["own"]).nonzero()
        columns = self.anatomy.columns[self.aids["part"][row], axis]
        table[self.reading[row], columns] = values[row, axis]
        return table

    def residuals(self) -> tuple[Floats, Floats]:
        """Return the residuals and their stds, in the sensors' own units."""
        unit = self.unit[self.aids["part"], None]
        residual = self.spread(self.met["residual"] * unit)
        std = self.spread(np.sqrt(self.met["own"] + self.met["doubt"]) * np.abs(unit))
        for first, deviation, tolerance in self.peers:
            for k, imu in enumerate(self.anatomy.design.imus):
                cells = np.ix_(self.sensor[first:] == imu["sensor"], imu["column"])
                residual[first:][cells] = deviation[k]
                std[first:][cells] = tolerance[k] / 4 + 0 * deviation[k]
        scale = self.anatomy.network.calibrated(residual, self.sensor)[1]
        return residual * scale, std * np.abs(scale)

    def consistencies(self) -> tuple[Floats, Floats]:
        """Return the statistics of each reading's fused aids, and their degrees of freedom."""
        fused = self.met["fused"] > 0
        terms = self.met["statistic"][fused], np.isfinite(self.met["own"][fused]).sum(axis=1)
        squares, count = (
            np.bincount(self.reading[fused], each, len(self.sensor)) for each in terms
        )
        return squares.astype(np.float64), count.astype(np.float64)

    def consistency(self) -> tuple[float, int]:
        """Return the sum of the fused aids' statistics, and their degrees of freedom."""
        fused = self.met[self.met["fused"] > 0]
        return float(fused["statistic"].sum()), int(np.isfinite(fused["own"]).sum())
