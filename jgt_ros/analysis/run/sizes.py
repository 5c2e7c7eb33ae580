"""How large each sensor's errors were, and how large they were allowed to be."""

from __future__ import annotations

import numpy as np

from jgt_ros.analysis.run.blocks import Block
from jgt_ros.core.arrays import Floats, Ints
from jgt_ros.core.findings import Learnt, Verdict
from jgt_ros.core.network import Network

_TELLING = 5.0  # budgets; an estimate that is less sure than this cannot show a sensor's error


class Sizes:
    """The RMS and the largest of some numbers. Arrays are (width, sensors)."""

    def __init__(self, network: Network) -> None:
        self.count, self.squares, self.worst = np.zeros((3, network.width, len(network)))

    def add(self, component: int, sensor: Ints, values: Floats) -> None:
        """Take a finite number for each of some readings."""
        worst, values = self.worst[component], np.abs(values)
        self.count[component] += np.bincount(sensor, minlength=len(worst))
        self.squares[component] += np.bincount(sensor, values * values, minlength=len(worst))
        record = np.flatnonzero(values > worst.take(sensor))
        np.maximum.at(worst, sensor[record], values[record])

    @property
    def rms(self) -> Floats:
        """NaN where there was no number."""
        return np.where(self.count > 0, np.sqrt(self.squares / self.count.clip(1)), np.nan)


class ErrorSizes:
    """Residuals and stated stds, in the sensors' own units."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self.fused, self.left_out, self.stated = (Sizes(network) for _ in range(3))
        self.learnt: Learnt | None = None
        """As of the latest cycle."""
        self.widest = np.ones((len(network), network.width))
        """The most by which the method has widened each std."""

    def add(self, block: Block) -> None:
        """Count cycles."""
        used, refused = block.verdict == Verdict.USED.value, block.verdict >= Verdict.OUTLIER.value
        for component in range(self._network.width):
            residual, stated = block.residual[:, component], block.stated[:, component]
            telling = block.std[:, component] <= _TELLING * block.budget[:, component]
            known = (telling | refused) & np.isfinite(residual)
            for sizes, rows, values in (
                (self.fused, known & used, residual),
                (self.left_out, known & ~used, residual),
                (self.stated, np.isfinite(stated), stated),
            ):
                if rows.all():
                    sizes.add(component, block.sensor, values)
                elif rows.any():
                    sizes.add(component, block.sensor[rows], values[rows])
        for learnt in block.learnt:
            self.learnt = learnt
            np.maximum(self.widest, learnt.widening, out=self.widest)
