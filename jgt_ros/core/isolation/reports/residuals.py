"""Readings against the best filter, in the terms that every method gives."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jgt_ros.core.arrays import Codes, Floats
from jgt_ros.core.findings import Verdict
from jgt_ros.core.isolation.feed import Batch


class Compared(NamedTuple):
    """`verdict` is in the order in which the readings were given."""

    batch: Batch
    verdict: Codes

    def in_cycle_order(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return something of each reading in the order in which the readings were given."""
        ordered = np.empty_like(values)
        ordered[self.batch.order] = values
        return ordered

    def _variance(self) -> Floats:
        own = np.maximum(np.square(self.batch.budget), self.batch.rows["variance"])
        return np.asarray(own + self.batch.seen["doubt"])

    @property
    def statistic(self) -> Floats:
        """Each reading's squared residuals, in their variances."""
        return self.in_cycle_order(
            (np.square(self.batch.seen["residual"]) / self._variance()).sum(axis=1)
        )

    def residuals(self) -> tuple[Floats, Floats]:
        """Return the residuals and their stds, which are NaN where nothing was read."""
        std = np.sqrt(self._variance())
        absent = np.where(std < np.inf, 0.0, np.nan)
        return self.in_cycle_order(self.batch.seen["residual"] + absent), self.in_cycle_order(
            std + absent
        )

    def consistencies(self) -> tuple[Floats, Floats]:
        """Return each fused reading's squared innovations, and their number."""
        is_fused = (self.verdict == Verdict.USED.value)[:, None]
        fused = np.where(is_fused, self.in_cycle_order(self.batch.seen["innovation"]), 0.0)
        return np.square(fused).sum(axis=1), (fused != 0).sum(axis=1, dtype=np.float64)

    def consistency(self) -> tuple[float, int]:
        """Return the sums of those."""
        squares, count = self.consistencies()
        return float(squares.sum()), int(count.sum())
