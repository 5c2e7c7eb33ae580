"""A cycle's readings against the best account, in the terms that every method gives."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jgt_ros.core.arrays import Floats, Ints, Records
from jgt_ros.core.inertial.anatomy import Anatomy
from jgt_ros.core.inertial.feed import Batch


class Compared(NamedTuple):
    """An IMU has residuals only against its peers: those of the latest second."""

    anatomy: Anatomy
    sensor: Ints
    batch: Batch
    met: Records
    unit: Floats
    deviation: Floats
    tolerance: Floats

    @property
    def statistic(self) -> Floats:
        """For each reading, the sum over its parts."""
        if not len(self.met):
            return np.zeros(len(self.sensor))
        return np.bincount(self.batch.reading, self.met["statistic"], len(self.sensor)).astype(
            np.float64
        )

    def spread(self, values: Floats) -> Floats:
        """Return (readings, width) from three numbers for each aid, and NaN elsewhere."""
        table = np.full((len(self.sensor), self.anatomy.network.width), np.nan)
        row, axis = np.isfinite(self.met["own"]).nonzero()
        columns = self.anatomy.columns[self.batch.stretch.aids["part"][row], axis]
        table[self.batch.reading[row], columns] = values[row, axis]
        return table

    def residuals(self) -> tuple[Floats, Floats]:
        """Return the residuals and their stds, in the sensors' own units."""
        unit = self.unit[self.batch.stretch.aids["part"], None]
        residual = self.spread(self.met["residual"] * unit)
        std = self.spread(np.sqrt(self.met["own"] + self.met["doubt"]) * np.abs(unit))
        for k, imu in enumerate(self.anatomy.design.imus if len(self.deviation) > 1 else ()):
            cells = np.ix_(self.sensor == imu["sensor"], imu["column"])
            residual[cells], std[cells] = (
                self.deviation[k],
                self.tolerance[k] / 4 + 0 * self.deviation[k],
            )
        scale = self.anatomy.network.calibrated(residual, self.sensor)[1]
        return residual * scale, std * np.abs(scale)

    def consistency(self) -> tuple[float, int]:
        """Return the sum of the fused aids' statistics, and their degrees of freedom."""
        fused = self.met[self.met["fused"] > 0]
        return float(fused["statistic"].sum()), int(np.isfinite(fused["own"]).sum())
