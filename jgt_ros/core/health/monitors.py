"""Running means of every sensor's residuals: the O(N) work of each cycle.

They are exponentially weighted means rather than CUSUMs because a mean is linear. When a vote finds
that the estimate itself was dragged, its error can be subtracted from them after the fact.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from jgt_ros.core import chi2
from jgt_ros.core.arrays import Bools, Floats, Ints
from jgt_ros.core.filtering import compiled
from jgt_ros.core.network import Network, Selection

FAST, SLOW, POWER, LONG_POWER, LONG_WEIGHT = range(5)
PACE = np.array([0.25, 0.05, 0.05, 0.01, 0.01])
MEAN_STD = np.sqrt(PACE[:POWER] / (2 - PACE[:POWER]))
"""Of the two means, for a healthy sensor."""
CLIP = 4.0
"""Residuals are clipped here, so that a lone outlier is little evidence however large."""

_WATCH_RATE = 1e-3  # dossiers opened by chance, per cycle, in the whole network
_CROWD, _RIFE = 8, 1.5
# The fast mean after two outliers in a row, and the mean square after three: both are common.
_A_FEW_OUTLIERS = np.array([2.1, 0.0, 3.6])
_LEAST_SPREAD = 0.3  # below this, a residual says more about the model than about the sensor


@dataclass(slots=True)
class Samples:
    """One reading for each sensor that reported in a cycle. Arrays are (n, width)."""

    sensor: Ints
    sensors: Selection
    stamp: Ints
    value: Floats
    residual: Floats
    """Whitened, against the estimate."""
    spread: Floats
    weight: Floats
    """1/std."""


@dataclass(frozen=True)
class Thresholds:
    """Levels that a healthy network passes with a given probability."""

    sigmas: float
    """For a mean, in its standard deviations."""
    power: float

    @classmethod
    def at(cls, chance: float, network: Network) -> Thresholds:
        """Share a chance per cycle among all monitors of all sensors (Bonferroni)."""
        level = min(chance / (5 * int(network.dimension.sum())), 1e-5)
        return cls(chi2.normal(level), _power_bound(level))


class Monitors:
    """Two means and two mean squares of the residuals of each component of each sensor."""

    def __init__(self, network: Network) -> None:
        shape = (len(network), network.width)
        self.evidence = np.zeros((len(PACE), *shape))
        self.evidence[POWER] = 1.0
        self.changed_at = np.zeros(shape, np.int64)
        """When each component last read a new value."""
        self._previous = np.full(shape, np.nan)
        watch = Thresholds.at(_WATCH_RATE, network)
        limits = np.array([*(watch.sigmas * MEAN_STD), watch.power])
        limits = np.maximum(limits, _A_FEW_OUTLIERS)
        self._limits = limits[:, None, None]
        self._settings = np.array([*PACE, *limits, CLIP, _LEAST_SPREAD, _ROUNDING])

    def update(self, samples: Samples) -> Bools:
        """Take a cycle's samples, and return which of them are from sensors worth watching."""
        if compiled.kernels:
            alarmed = np.empty(len(samples.sensor), np.bool_)
            compiled.kernels.update_monitors(
                self._settings,
                *map(
                    np.ascontiguousarray,
                    (samples.sensor, samples.stamp, samples.value, samples.weight),
                ),
                *(samples.residual, samples.spread, self.evidence, self._previous, self.changed_at),
                alarmed,
            )
            return alarmed
        sensors, evidence = samples.sensors, self.evidence[:, samples.sensors]
        news = np.empty_like(evidence)
        clipped = news[FAST]
        np.minimum(samples.residual, CLIP, out=clipped)
        np.maximum(clipped, -CLIP, out=clipped)
        news[SLOW] = clipped
        np.minimum(np.square(samples.residual) / samples.spread, CLIP**2, out=news[POWER])
        news[LONG_POWER] = news[POWER]
        news[LONG_WEIGHT] = 1.0
        news -= evidence
        news *= _PACE_OF_ROWS

        present, previous = samples.weight > 0, self._previous[sensors]
        changed = present & (samples.value != previous)
        # A coarse sensor at rest repeats its rounding error. That is no new evidence, until the
        # others show that the value should have moved.
        moved = np.abs(samples.residual) > _ROUNDING + 3 * np.sqrt(np.abs(1 - samples.spread))
        news *= changed | (present & moved)
        self.changed_at[sensors] = np.where(
            changed, samples.stamp[:, None], self.changed_at[sensors]
        )
        self._previous[sensors] = np.where(present, samples.value, previous)
        if samples.spread.min(initial=1.0) < _LEAST_SPREAD:
            news[POWER:] *= samples.spread >= _LEAST_SPREAD
        evidence += news
        if not isinstance(sensors, slice):
            self.evidence[:, sensors] = evidence

        over = np.abs(evidence[:LONG_POWER], out=news[:LONG_POWER]) > self._limits
        if not np.count_nonzero(over):
            return np.zeros(len(samples.sensor), np.bool_)
        return np.asarray(over.any(axis=(0, 2)))

    def mean_alarm(self, sensors: Ints) -> Bools:
        """Return which sensors have a mean beyond the level for watching."""
        over = np.abs(self.evidence[:POWER, sensors]) > self._limits[:POWER]
        return np.asarray(over.any(axis=(0, 2)))

    def background(self, sensors: Bools) -> float:
        """Return the typical mean square if outliers or noise are rife in a crowd, and else 1."""
        power = self.evidence[POWER].compress(sensors, axis=0).max(axis=1)
        typical = float(np.quantile(power, 0.4)) if len(power) >= _CROWD else 1.0
        return typical if typical > _RIFE else 1.0

    def long_power(self, sensors: Selection = slice(None)) -> tuple[Floats, Floats]:
        """Return the mean square over a few hundred samples, and how full that memory is (0-1)."""
        weight = self.evidence[LONG_WEIGHT, sensors]
        return self.evidence[LONG_POWER, sensors] / weight.clip(1e-9), weight

    def rescale(self, factor: Floats) -> None:
        """Keep the long record true when the std in use is multiplied."""
        self.evidence[LONG_POWER] /= factor**2

    def forget_noise(self, sensors: Ints) -> None:
        """Forget mean squares that were due to an offset."""
        self.evidence[POWER, sensors] = 1.0
        self.evidence[LONG_POWER, sensors] = self.evidence[LONG_WEIGHT, sensors]

    def clear(self, sensors: Selection, *, record: bool = False) -> None:
        """Forget the recent evidence against sensors, and with `record` their long record too."""
        self.evidence[:POWER, sensors] = 0.0
        self.evidence[POWER, sensors] = 1.0
        if record:
            self.evidence[LONG_POWER:, sensors] = 0.0


_PACE_OF_ROWS = PACE[:, None, None]
_ROUNDING = 1.8  # a little over √3, the largest rounding error in units of its own std


@lru_cache(maxsize=64)
def _power_bound(level: float) -> float:
    """Return what the mean of clipped squares exceeds with at most this probability.

    Chernoff's bound for Σ wₖ·min(eₖ², c²) with the weights wₖ = λ(1 - λ)ᵏ: the least over t of
    (Σ log E[exp(t·wₖ·min(e², c²))] - log level) / t.
    """
    edges = np.linspace(0, CLIP, 81)
    mass = 2 * np.diff(np.append(special.ndtr(edges), 1.0))
    squares = np.minimum(edges + edges[1] / 2, CLIP) ** 2
    weights = PACE[POWER] * (1 - PACE[POWER]) ** np.arange(120)
    tilts = np.linspace(2, 24, 23)
    exponents = np.multiply.outer(np.outer(tilts, weights), squares)
    cumulant = np.log(np.exp(exponents) @ mass).sum(axis=1)
    return float(((cumulant - math.log(level)) / tilts).min())
