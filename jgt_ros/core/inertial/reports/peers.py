"""IMUs against one another. They feel the same motion, so only their biases should differ."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import Bools, Floats
from jgt_ros.core.inertial.budgets import WORST_BIAS
from jgt_ros.core.inertial.engine.filter import Stretch

_LEAST = np.array([0.02] * 3 + [0.5] * 3)
_MISALIGNED = 0.05  # of the signal, for errors of scale and of mounting
_SKEWED = 0.08  # seconds between their clocks
_APART = 0.2  # m, for lever arms that nobody gave
_RECTIFIED = 0.1  # of vibration, which turns into a bias
_SIGMAS = 5.0
_SLOWEST = 1 / 60


class Peers:
    """Learns each IMU's bias against the median, so that any of them can stand in for the rest."""

    def __init__(self, count: int) -> None:
        self.bias = np.zeros((count, 6))
        self.deviation = np.full((count, 6), np.nan)
        """Each one's mean over the latest block, less that bias and the median."""
        self.tolerance = np.tile(_LEAST, (count, 1))
        self._blocks = np.zeros((count, 1))

    def compare(self, stretch: Stretch, is_voting: Bools, vibration: Floats) -> Floats:
        """Return each axis's deviation over its tolerance; 0 where there is nothing to compare."""
        motions, seconds = stretch.motions, stretch.steps["seconds"]
        is_heard = 2 * np.count_nonzero(motions["covered"], axis=0) > len(seconds)
        common = (motions["covered"][:, is_heard] != 0).all(axis=1)
        voters = is_heard & is_voting
        self.deviation = np.full_like(self.bias, np.nan)
        if is_heard.sum() < 2 or not voters.any() or not common.any():
            return np.zeros_like(self.bias)
        motions, seconds = motions[common], seconds[common]
        felt, span = np.concatenate([motions["turn"], motions["kick"]], axis=2), seconds.sum()
        mean = felt.sum(axis=0) / span
        usual = np.median(felt[:, voters], axis=1) / seconds[:, None]
        size = np.sqrt(
            np.square(usual).reshape(-1, 2, 3).sum(axis=2).T.dot(seconds**0) / len(seconds)
        )
        scatter = np.sqrt(np.median(motions["variance"].sum(axis=0)[voters], axis=0)) / span
        shared = _LEAST + _MISALIGNED * size.repeat(3) + _SIGMAS * scatter
        shared += _SKEWED * np.ptp(usual, axis=0) / span + _APART * size[0] ** 2 * (
            np.arange(6) > 2
        )
        self.tolerance = shared + _RECTIFIED * np.maximum(
            vibration, np.median(vibration[voters], axis=0)
        )
        self.deviation[is_heard] = (mean - np.median(mean[voters], axis=0))[is_heard]
        if voters.sum() == 2:  # then each is half of their difference from the median
            self.tolerance[voters] = self.tolerance[voters].max(axis=0) / 2
        return self._learn(np.nan_to_num(self.deviation), is_heard)

    def _learn(self, deviation: Floats, is_heard: Bools) -> Floats:
        whole = np.abs(self.bias + deviation) / (self.tolerance + WORST_BIAS)
        ratio = np.maximum(whole, (self._blocks > 0) * np.abs(deviation) / self.tolerance)
        is_sound = (is_heard & (ratio < 1).all(axis=1))[:, None]
        self._blocks += is_sound
        pace = np.maximum(1 / np.maximum(self._blocks, 1), _SLOWEST)
        self.bias = self.bias + is_sound * pace * deviation
        return np.asarray(ratio)
