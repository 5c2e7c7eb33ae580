"""Every threshold of the stages: those that follow from `false_alarm_rate`, and those that cannot.

σ is the std in use for a reading. A sample is a sensor's last reading in a cycle.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from jgt_ros.core import chi2
from jgt_ros.core.arrays import SECOND
from jgt_ros.core.network import Network

# Evidence
PACE = 0.05  # of the running mean and scatter, which so remember 20 samples
LONG_MEMORY = 1000  # samples, of the jitter and the mean square
CLIP = 4.0  # σ from its mean, beyond which a sample is an outlier or the start of a step
PERSISTENT = 3  # samples in a row that are no longer chance
CALM = 1.5  # stds of a mean, within which nothing has begun
HISTORY = 64  # samples kept of a watched sensor
FEWEST_FOR_A_PATTERN = 10  # samples
FEWEST_TO_TUNE = 60  # samples
SURE = 3.0  # standard errors, for a bound on what has been learnt
RARELY = 0.01  # that a group's members show less slow error than their kind has

# Faults
LASTING = SECOND  # a shorter fault is a burst of outliers
OUT_OF_LINE = 3.5  # stds at which a sensor is outvoted, though not yet beyond doubt
BACK_IN_LINE = 2.5  # stds within which it has healed
HEALING = 20  # samples that must show it
QUIET, UNDERSTATED, OVERSTATED = 1.7, 2.2, 1 / 9  # mean squares, against 1 for a true std
WORTH_REVISING = 1.2  # times the std that was last advised
MOST_EXAMINED = 1000  # histories in a cycle, so that a mass failure does not make estimates late
RELAPSE = 256  # samples within which a fault that returns is the same one
LONGEST_ORPHANED = 30 * SECOND  # that the only sensor left of a state stays quarantined

# Votes
RECOUNT = 4  # cycles between the votes on one dispute
TROUBLING_SHARE = 0.3  # of a state's readings, whose refusal casts doubt on the estimate
LANDSLIDE = 5  # to one, with which a majority need not persist
FEW, HANDFUL, CROWD = 5, 20, 4000  # sensors: they show what is usual, each counts, a sample votes
HARMLESS_SHARE = 0.03  # of the sensors may be out of line by chance, and cannot drag the estimate
TIE_VOTES = 10  # that report a conflict, or end it
GLARING = 20.0  # σ of a lone sensor's jump, against which odometry stands longest
FIRM = 60 * SECOND  # that a state which others measure stands against a lone sensor
HABITUAL, RARE = 30, 100  # cycles between jumps: the rates are to blame, or it is a first

# The false-alarm rate is an upper bound. The rest of it is for the good readings that a quarantine
# costs, and for an estimate that is not quite Gaussian.
_SHARE_FOR_TESTS = 0.85
_WATCH_RATE = 1e-3  # sensors watched by chance, per cycle, in the whole network
_AN_HOUR = 3600.0
_THREE_OUTLIERS = 3.6  # the scatter that they leave, which is common


@dataclass(frozen=True)
class Level:
    """What a healthy sensor's monitors pass with some probability."""

    chance: float
    sigmas: float
    """For a mean, in its standard deviations."""
    scatter: float

    @classmethod
    def of(cls, chance: float, network: Network) -> Level:
        """Share a chance per cycle among the three tests of every component (Bonferroni)."""
        each = min(chance / (3 * int(network.dimension.sum())), 1e-5)
        return cls(each, chi2.normal(each), max(_scatter_bound(each), _THREE_OUTLIERS))


@dataclass(frozen=True)
class Thresholds:
    """The false-alarm rate is also the chance that a clean hour starts any episode at all."""

    outlier_rate: float
    """The level of the test of one reading."""
    gate: float
    """The same in σ."""
    watch: Level
    confirmation: Level

    @classmethod
    def of(cls, false_alarm_rate: float, network: Network) -> Thresholds:
        """Derive them. A slow network runs for weeks, so its hour has the cycles of 10 Hz."""
        chance = false_alarm_rate * min(network.model.period, 0.1) / _AN_HOUR
        rate = _SHARE_FOR_TESTS * false_alarm_rate
        return cls(
            rate, chi2.normal(rate / 2), Level.of(_WATCH_RATE, network), Level.of(chance, network)
        )

    def run_length(self, outlier_rate: float) -> int:
        """Return how many like samples in a row outliers at this rate do not give."""
        return math.ceil(
            math.log(self.confirmation.chance) / math.log(min(max(outlier_rate, 1e-2), 0.5))
        )


@lru_cache(maxsize=64)
def _scatter_bound(level: float) -> float:
    """Return what the running mean of clipped squares exceeds with at most this probability.

    Chernoff's bound for Σ wₖ·min(eₖ², c²) with the weights wₖ = λ(1 - λ)ᵏ: the least over t of
    (Σ log E[exp(t·wₖ·min(e², c²))] - log level) / t.
    """
    edges = np.linspace(0, CLIP, 81)
    mass = 2 * np.diff(np.append(special.ndtr(edges), 1.0))
    squares = np.minimum(edges + edges[1] / 2, CLIP) ** 2
    weights = PACE * (1 - PACE) ** np.arange(120)
    tilts = np.linspace(2, 24, 23)
    exponents = np.multiply.outer(np.outer(tilts, weights), squares)
    cumulant = np.log(np.exp(exponents) @ mass).sum(axis=1)
    return float(((cumulant - math.log(level)) / tilts).min())
