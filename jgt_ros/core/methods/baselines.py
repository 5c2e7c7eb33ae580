"""The two methods that the paper compares itself with."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import Bools
from jgt_ros.core.filtering.kalman import Innovations
from jgt_ros.core.methods.base import PredictionTest
from jgt_ros.core.methods.paper import passes_two_sided


class TrustAll(PredictionTest):
    """A plain Kalman filter."""

    def screen(self, innovations: Innovations) -> tuple[Bools, int]:
        """Pass everything."""
        return np.ones(len(innovations), np.bool_), 0


class OneByOne(PredictionTest):
    """A two-sided χ² test of each reading against the prediction."""

    def screen(self, innovations: Innovations) -> tuple[Bools, int]:
        """Test every reading."""
        statistic = innovations.compare(innovations.prior()).statistic
        significance = self._context.options.paper.significance
        return passes_two_sided(statistic, innovations.noise.dof, significance), len(innovations)
