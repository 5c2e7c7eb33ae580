"""What a second of one IMU's samples shows by itself: noise, vibration, clipping and repeats."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from jgt_ros.core.arrays import Bools, Floats
from jgt_ros.core.inertial.budgets import LEAST_NOISE

_BANDS = ((3, 6), (6, 11), (11, 19), (19, 33))  # cycles in the samples, so about hertz
_FEWEST = 8
_JITTERY = 0.3  # of the samples turn back, as no smooth or coarse signal does
_PACE = 0.3
_STEEPEST = 100.0  # the growth of a band's power in a second
_OF_A_MINIMUM = 1.3  # makes up for taking the least of several noisy powers
_NARROWEST_RANGE = np.array([4.3] * 3 + [19.0] * 3)  # ±250°/s and ±2 g
_ALIKE, _CLIPPED = 1e-4, 3  # samples as close as that to the peak, and how many of them
_LEAST = np.square(LEAST_NOISE)
_NONE = np.zeros(6, np.bool_)


class Samples:
    """White noise is flat, while motion is slow and vibration is fast or narrow.

    So the noise density is the least of the mean powers in four bands between 3 and 32 Hz.
    """

    def __init__(self) -> None:
        self._power: Floats | None = None
        self.density: Floats | None = None
        """Variance per hertz, for each axis."""
        self.vibration = np.zeros(6)
        """The std of what is new in each sample."""
        self.peak, self.mean = np.zeros(6), np.zeros(6)
        self.clipped: Bools = _NONE
        self.frozen: Bools = _NONE
        """The axes that used to jitter, and have not changed."""
        self.leap = np.zeros(6)
        self._has_jittered = _NONE

    def __deepcopy__(self, memo: dict[int, object]) -> Samples:
        twin = Samples.__new__(Samples)
        twin.__dict__.update(self.__dict__)  # no array is ever changed in place
        return twin

    def take(self, values: Floats, interval: float) -> None:
        """Take samples as (6, n)."""
        count = values.shape[1]
        self.mean = values.sum(axis=1) / count
        if count < _FEWEST:
            return
        steps = values[:, 1:] - values[:, :-1]
        leaps = np.abs(steps)
        self.leap = leaps.max(axis=1)
        self.vibration = leaps.sum(axis=1) * (0.886 / count)  # √π/2, for a Gaussian
        self.frozen = self._has_jittered & (self.leap == 0)
        if not self._has_jittered.all():
            turns = np.count_nonzero(steps[:, 1:] * steps[:, :-1] < 0, axis=1)
            self._has_jittered = self._has_jittered | (turns > _JITTERY * count)
        size = np.abs(values)
        self.peak, self.clipped = size.max(axis=1), _NONE
        if (is_high := self.peak > _NARROWEST_RANGE).any():
            at_peak = np.count_nonzero(size > self.peak[:, None] * (1 - _ALIKE), axis=1)
            self.clipped = (
                is_high & (at_peak >= _CLIPPED) & (self.vibration > 30 * _ALIKE * self.peak)
            )
        waves, bands = _analysis(count)
        power = np.square(values.dot(waves)).dot(bands) * interval
        if self._power is not None and self._power.shape == power.shape:
            usual = self._power
            power = usual + _PACE * (
                np.minimum(power, _STEEPEST * (usual + _LEAST[:, None])) - usual
            )
        self._power = power
        self.density = _OF_A_MINIMUM * power.min(axis=1) + _LEAST


@lru_cache(maxsize=64)
def _analysis(count: int) -> tuple[Floats, Floats]:
    """Return windowed waves of unit power, and what averages their squares by band."""
    time = (np.arange(count) + 0.5) / count
    window = np.square(np.sin(np.pi * time))
    ranges = [range(low, min(high, (count + 1) // 2)) for low, high in _BANDS]
    ranges = [each for each in ranges if len(each) > 1 or each.start == _BANDS[0][0]]
    phase = 2 * np.pi * np.outer(time, [cycles for each in ranges for cycles in each])
    waves = np.hstack([np.cos(phase), np.sin(phase)]) * (window / np.linalg.norm(window))[:, None]
    bands = np.repeat(
        np.diag([1 / len(each) for each in ranges]), [len(each) for each in ranges], axis=0
    )
    return waves, np.vstack([bands, bands])
