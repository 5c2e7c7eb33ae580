"""One sensor's readings over time, and what they show of its noise, its rate and the motion."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from jgt_ros.core.arrays import Bools, Floats, Ints

MAD = 1.4826
"""σ of a normal distribution, in medians of its absolute value."""
LARGEST = 1e30
"""Beyond this, a number is a marker or garbage."""
_PERIODS = (
    *(0.01, 0.02, 0.05, 0.1, 0.2, 0.25, 0.5, 1.0, 2.0, 5.0, 10.0, 15.0, 30.0),
    *(60.0, 120.0, 300.0, 600.0, 900.0, 1800.0, 3600.0, 21600.0, 86400.0),
)


@dataclass(frozen=True)
class Series:
    """Finite readings at strictly rising times."""

    time: Floats
    """Seconds, from an origin that all sensors share."""
    value: Floats
    """(n, components)."""
    stated: Floats
    """Each value's stated std: NaN where there is none, infinite where it is marked as unused."""
    window: Ints
    """Which of the sampled stretches of the recording each reading is from."""

    @classmethod
    def of(
        cls, time: Floats, value: Floats, stated: Floats | None = None, window: Ints | None = None
    ) -> Series:
        """Sort readings, and drop repeated times and numbers that measure nothing."""
        sound = np.flatnonzero((np.abs(value) < LARGEST).all(axis=1))
        time, first = np.unique(time[sound], return_index=True)
        first = sound[first]
        return cls(
            time,
            value[first],
            np.full_like(value[first], np.nan) if stated is None else stated[first],
            np.zeros(len(time), np.int64) if window is None else window[first],
        )

    def __len__(self) -> int:
        return len(self.time)

    def only(self, columns: Sequence[int]) -> Series:
        """Return some components."""
        return Series(self.time, self.value[:, columns], self.stated[:, columns], self.window)

    def rows(self, kept: Bools) -> Series:
        """Return some readings."""
        return Series(self.time[kept], self.value[kept], self.stated[kept], self.window[kept])

    def with_value(self, value: Floats) -> Series:
        """Return other values at the same times."""
        return Series(self.time, value, np.full_like(value, np.nan), self.window)

    @cached_property
    def intervals(self) -> Floats:
        """The times between readings that followed each other in the recording."""
        return np.asarray(np.diff(self.time)[np.diff(self.window) == 0])

    @cached_property
    def interval(self) -> float:
        """The usual time between readings; NaN if there is but one."""
        return quantile(self.intervals, 0.5)

    @cached_property
    def breaks(self) -> Bools:
        """After which readings, the last aside, there is a gap too long to interpolate."""
        return np.asarray((np.diff(self.time) > 5 * self.interval) | (np.diff(self.window) != 0))

    def at(self, times: Floats) -> Floats:
        """Interpolate to (times, components), with NaN outside the series and in its gaps."""
        if len(self) < 2:
            return np.full((len(times), self.value.shape[1]), np.nan)
        values = np.column_stack(
            [np.interp(times, self.time, column, np.nan, np.nan) for column in self.value.T]
        )
        before = (self.time.searchsorted(times) - 1).clip(0, len(self) - 2)
        values[self.breaks[before] & (self.time[before + 1] != times)] = np.nan
        return values

    def roughness(self) -> Floats:
        """Return how far each reading is from the line through its neighbours, scaled to σ.

        With the weights a + b = 1 of that line, white noise gives a variance of σ²(1 + a² + b²).
        """
        time, value = self.time, self.value
        a = ((time[2:] - time[1:-1]) / (time[2:] - time[:-2]))[:, None]
        off = value[1:-1] - a * value[:-2] - (1 - a) * value[2:]
        return np.asarray(off / np.sqrt(1 + a**2 + (1 - a) ** 2))


def quantile(values: Floats, share: float) -> float:
    """Return a quantile of the finite values, or NaN if there are none."""
    finite = values[np.isfinite(values)]
    return float(np.quantile(finite, share)) if len(finite) else math.nan


def noise_of(group: Sequence[Series], *, least: float = 1.0) -> Floats:
    """Estimate the std of each component that some like sensors share. Outliers do not count.

    `least` is the answer for a component that is always 0.
    """
    group = group[:: len(group) // 500 + 1]
    rough = np.concatenate([series.roughness() for series in group])
    values = np.concatenate([series.value for series in group])
    if len(group) >= 10 and len({series.time.tobytes() for series in group}) == 1 and len(rough):
        together = rough.reshape(len(group), -1, rough.shape[1])  # what all share is the target
        rough = (together - np.median(together, axis=0)).reshape(rough.shape)
    return np.array([_noise(*columns) or least for columns in zip(rough.T, values.T, strict=True)])


def _noise(rough: Floats, values: Floats) -> float:
    spread = MAD * quantile(np.abs(rough), 0.5)
    distinct = np.unique(values)
    step = quantile(np.diff(distinct), 0.5) if 2 * len(distinct) < len(values) else math.nan
    size = quantile(np.abs(values - quantile(values, 0.5)), 0.9) or abs(quantile(values, 0.5))
    # A coarse sensor is no better than its steps, and a simulated one is not trusted for more.
    found = np.fmax(spread, step / 2)
    noise = found if found > 1e-6 * size else 1e-3 * size
    return float(np.clip(noise, 1 / LARGEST, LARGEST)) if noise > 0 else 0.0


def period_for(group: Sequence[Series], longest: float = math.inf) -> tuple[float, str]:
    """Return the round period that is nearest to the sensors' usual interval, and the reason."""
    usual = quantile(np.array([each.interval for each in group[:: len(group) // 500 + 1]]), 0.5)
    if not usual > 0:
        return 0.1, "the default; there are too few readings to tell their rate"
    period = min(_PERIODS, key=lambda each: abs(math.log(each / min(usual, longest))))
    slower = ", but what moves needs more estimates" * (usual > 1.5 * longest)
    return period, f"a typical sensor reports every {usual:.2g} s{slower}"


def consensus(group: Sequence[Series], period: float) -> Series:
    """Return the median of like sensors in each period, in which a faulty few do not show."""
    if len(group) == 1:
        return group[0]
    longest = max(group, key=len)
    times = longest.time[np.unique(np.floor(longest.time / period + 0.5), return_index=True)[1]]
    group = sorted(group, key=len, reverse=True)[:25]
    values = np.sort([series.at(times) for series in group], axis=0)  # NaN sorts last
    known = np.isfinite(values).sum(axis=0, keepdims=True)
    middle = sum(
        np.take_along_axis(values, index, 0)[0] for index in ((known - 1) // 2, known // 2)
    )
    kept = np.isfinite(middle).all(axis=1)
    window = longest.window[longest.time.searchsorted(times)]
    return Series.of(times[kept], np.asarray(middle)[kept] / 2, window=window[kept])


def agility(series: Series, order: int, period: float) -> float:
    """Estimate the noise of a model in which the derivative of this order is white in each cycle.

    Over a lag τ, the first difference has the variance σ²Tτ, the second ⅔σ²Tτ³, and the third
    0.55σ²Tτ⁵. The lag that needs the largest σ decides. Where no motion stands out of the noise,
    this returns the σ that just would.
    """
    if len(series) < 5:
        return math.nan
    noise = float(noise_of([series]).max()) * math.sqrt(math.comb(2 * order, order))
    seen, hidden, lag = list[float](), math.nan, max(period, series.interval)
    while lag < (series.time[-1] - series.time[0]) / 4 and len(seen) < 8:
        change = np.abs(differences(series, order, lag, without_jumps=True))
        # Most of the time a vehicle cruises, and the model must hold for when it does not.
        size = max(quantile(column, 0.95) for column in change.T) / 1.96
        scale = math.sqrt(period * (1, 2 / 3, 0.55)[order - 1] * lag ** (2 * order - 1))
        if size > 3 * noise:
            seen.append(math.sqrt(size**2 - noise**2) / scale)
        hidden, lag = 2 * noise / scale, 2 * lag
    return max(seen, default=hidden)


def differences(series: Series, order: int, lag: float, *, without_jumps: bool = False) -> Floats:
    """Return differences over a lag, perhaps less the steps that a fault has put in."""
    steps = np.diff(series.value, axis=0)
    if without_jumps and len(steps) >= 5:
        seconds = np.diff(series.time)[:, None]
        rates = np.pad(steps / seconds, ((2, 2), (0, 0)), "reflect")
        usual = np.median(sliding_window_view(rates, 5, 0), -1) * seconds
        jumps = np.abs(steps - usual) > 10 * noise_of([series])
        steps = np.where(jumps & ~series.breaks[:, None], usual, steps)
        series = series.with_value(np.vstack([0 * steps[:1], steps.cumsum(axis=0)]))
    times = series.time[:: len(series) // 5000 + 1]
    shifted = np.array([series.at(times + i * lag) for i in range(order + 1)])
    return np.asarray(np.diff(shifted, order, axis=0)[0])


def moves_smoothly(series: Series, period: float) -> bool:
    """Tell whether it keeps its direction, rather than wandering.

    The second difference of a random walk has twice the mean square of the first.
    """
    if len(series) < 5:
        return False
    noise, lag = float(noise_of([series]).max()), max(period, series.interval)
    while lag < (series.time[-1] - series.time[0]) / 4:
        first, second = (quantile(np.abs(differences(series, n, lag)), 0.75) for n in (1, 2))
        if first > 10 * noise:
            return second < 0.7 * first
        lag *= 2
    return False
