"""Each sensor's error beside its budget."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from jgt_ros.analysis.run.sizes import ErrorSizes
from jgt_ros.core.arrays import Floats
from jgt_ros.core.network import Network

FIGURES = ("stated_std", "budget", "jitter", "slow", "rms_error", "worst_error")


@dataclass(frozen=True, slots=True)
class Budget:
    """One component of one sensor, in its own unit. What is not known is None."""

    sensor: str
    component: str
    unit: str
    stated_std: float | None
    """The RMS, where each reading states its own."""
    budget: float | None
    """The std in use at the end: the stated one, unless the method has widened it."""
    jitter: float | None
    slow: float | None
    """What the jitter leaves of the budget for errors that last."""
    rms_error: float | None
    worst_error: float | None


class Budgets:
    """The `FIGURES` of all sensors, as (sensors, width) arrays with NaN for the unknown."""

    def __init__(self, network: Network, sizes: ErrorSizes) -> None:
        self._network = network
        learnt, unknown = sizes.learnt, np.full((len(network), network.width), np.nan)
        self.stated: Floats = sizes.stated.rms.T
        self.budget: Floats = self.stated * learnt.widening if learnt else self.stated
        self.jitter: Floats = self.budget * learnt.jitter if learnt else unknown
        slow = self.budget * learnt.slow if learnt else unknown
        self.slow: Floats = np.where(np.isnan(self.jitter), np.nan, slow)
        parts = sizes.fused, sizes.left_out
        count = np.sum([each.count for each in parts], axis=0).T
        count[count == 0] = np.nan
        self.rms: Floats = np.sqrt(np.sum([each.squares for each in parts], axis=0).T / count)
        self.worst: Floats = np.maximum(*(each.worst for each in parts)).T + 0 * count
        self.strain: Floats = np.nan_to_num(self.rms / self.budget, nan=-1.0)
        """The RMS error in budgets; negative where it is not known."""

    @property
    def figures(self) -> Floats:
        """(sensors, width, `FIGURES`)."""
        return np.stack([self.stated, self.budget, self.jitter, self.slow, self.rms, self.worst], 2)

    def of(self, sensors: list[int]) -> Iterator[list[Budget]]:
        """Yield the components of each of some sensors."""
        for sensor, rows in zip(sensors, self.figures[sensors].tolist(), strict=True):
            name, layout = self._network.names[sensor], self._network.layout(sensor)
            yield [
                Budget(name, component, unit, *(None if math.isnan(x) else x for x in row))
                for component, unit, row in zip(layout.components, layout.units, rows, strict=False)
            ]
