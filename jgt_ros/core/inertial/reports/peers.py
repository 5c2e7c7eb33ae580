"""IMUs against one another. They feel the same motion, so only their biases should differ."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import Bools, Floats, Records
from jgt_ros.core.inertial.budgets import WORST_BIAS
from jgt_ros.core.inertial.engine.filter import Stretch

_LEAST = np.array([0.02] * 3 + [0.5] * 3)
_IS_FORCE = np.arange(6) > 2
_MISALIGNED = 0.05  # of the signal, for errors of scale and of mounting
_SKEWED = 0.08  # seconds between their clocks
_APART = 0.2  # m, for lever arms that nobody gave
_RECTIFIED = 0.1  # of vibration, which turns into a bias
_SIGMAS = 5.0
_PACE, _SLOWEST = 1 / 8, 1 / 60  # of the lasting deviation and of the bias, per block
_SETTLED = 5  # blocks
_FARTHEST = 3.0  # tolerances


class Peers:
    """Learns each IMU's bias against the median, so that any of them can stand in for the rest.

    A block's deviation is held against all that motion can do in a second. Most of that cancels
    over some seconds, so its running mean is held against far less.
    """

    def __init__(self, count: int) -> None:
        self.bias = np.zeros((count, 6))
        self.deviation = np.full((count, 6), np.nan)
        """Each one's mean over the latest block, less that bias and the median."""
        self.tolerance = np.tile(_LEAST, (count, 1))
        self._lasting, self._passing = np.zeros((2, count, 6))
        """Running means of the deviation, and of the part of the tolerance that cancels."""
        self._lately, self._usually = np.zeros((2, 6))
        """Running means of the median, at the paces of the deviation and of the bias."""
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
        mean, passing, spinning = _summed(motions[common], seconds[common], voters)
        median = np.median(mean[voters], axis=0)
        self.deviation[is_heard] = (mean - median)[is_heard]
        shaking = _RECTIFIED * np.maximum(vibration, np.median(vibration[voters], axis=0))
        self._passing += _PACE * (passing + shaking * ~_IS_FORCE - self._passing)
        lasting = _LEAST + spinning + shaking * _IS_FORCE + self._misaligned(median)
        self.tolerance = _LEAST + spinning + shaking + passing + _MISALIGNED * _sizes(median)
        lasting += _PACE * self._passing
        if voters.sum() == 2:  # then each is half of their difference from the median
            self.tolerance[voters] = self.tolerance[voters].max(axis=0) / 2
            lasting[voters] = lasting[voters].max(axis=0) / 2
        return self._test(np.nan_to_num(self.deviation), lasting, is_heard)

    def _misaligned(self, median: Floats) -> Floats:
        """Return what errors of scale and mounting add, beyond what the bias has taken in."""
        first = 1 / (self._blocks.max() + 1)
        self._lately += max(first, _PACE) * (median - self._lately)
        self._usually += max(first, _SLOWEST) * (median - self._usually)
        return _MISALIGNED * _sizes(self._lately - self._usually)

    def _test(self, deviation: Floats, lasting_tolerance: Floats, is_heard: Bools) -> Floats:
        limit = _FARTHEST * lasting_tolerance
        self._lasting += _PACE * (deviation.clip(-limit, limit) - self._lasting)
        self._lasting *= self._blocks > _SETTLED
        slow = np.abs(self._lasting) / lasting_tolerance
        is_still_so = deviation * self._lasting > np.square(self._lasting) / 3
        whole = np.abs(self.bias + deviation) / (self.tolerance + WORST_BIAS)
        fast = (self._blocks > 0) * np.abs(deviation) / self.tolerance
        ratio = np.maximum(np.maximum(whole, fast), slow * is_still_so)
        is_sound = (is_heard & (np.maximum(ratio, slow) < 1).all(axis=1))[:, None]
        self._blocks += is_sound
        pace = np.maximum(1 / np.maximum(self._blocks, 1), _SLOWEST)
        self.bias = self.bias + is_sound * pace * np.square(1 - slow.clip(0, 1)) * deviation
        return np.asarray(ratio)


def _summed(motions: Records, seconds: Floats, voters: Bools) -> tuple[Floats, Floats, Floats]:
    """Return each IMU's mean, what may pass in it by motion and noise, and what a spin adds."""
    felt, span = np.concatenate([motions["turn"], motions["kick"]], axis=2), seconds.sum()
    usual = np.median(felt[:, voters], axis=1) / seconds[:, None]
    scatter = np.sqrt(np.median(motions["variance"].sum(axis=0)[voters], axis=0)) / span
    passing = _SIGMAS * scatter + _SKEWED * np.ptp(usual, axis=0) / span
    passing += _MISALIGNED * _sizes(usual.std(axis=0))
    spin = np.square(usual[:, :3]).sum() / len(seconds)
    return felt.sum(axis=0) / span, passing, _APART * spin * _IS_FORCE


def _sizes(numbers: Floats) -> Floats:
    """Return the size of the three rates for each of them, and so for the forces."""
    return np.asarray(np.linalg.norm(numbers.reshape(2, 3), axis=1).repeat(3))
