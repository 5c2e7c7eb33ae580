"""How each sensor's stated variance splits into jitter, and room for errors that last.

Successive differences of the residuals measure the jitter φ, as a share of the variance. The rest,
1 - φ, may be slow. A mean of n residuals then has the variance φ/n + (1 - φ), which has a floor.

From n samples φ is known to within √(3/n), too coarsely to call one sensor white. So like sensors
pool their samples while their jitters are alike. Within what doubt remains, a large group shows
directly how much slow error its members have.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from jgt_ros.core import chi2
from jgt_ros.core.arrays import Bools, Floats
from jgt_ros.core.detection.monitors import Monitors
from jgt_ros.core.detection.thresholds import (
    FEWEST_FOR_A_PATTERN,
    FEWEST_TO_TUNE,
    LONG_MEMORY,
    PACE,
    QUIET,
    SURE,
)
from jgt_ros.core.network import Network

_CHANCE = 0.01  # that a group's members show less slow error than their kind has


@dataclass(frozen=True)
class Budget:
    """Variances, as shares of the one in use. Arrays are (sensors, width)."""

    jitter: Floats
    """NaN while unknown."""
    slow: Floats
    """What is surely left for slow errors, and so counts in the published covariance."""
    allowance: Floats
    """What may be left for them, and so is granted before anyone is blamed."""
    was_quiet: Bools
    """(sensors,): whether each has ever shown no more jitter than its variance covers."""
    seen: Floats
    """(2, groups, width): the sum of the squared means beyond their jitter, and its terms."""

    @classmethod
    def unknown(cls, network: Network) -> Budget:
        """Return the budget before any reading: all of it may be slow."""
        shape = len(network), network.width
        seen = np.zeros((2, int(network.group.max()) + 1, network.width))
        quiet = np.zeros(len(network), np.bool_)
        return cls(np.full(shape, np.nan), np.zeros(shape), np.ones(shape), quiet, seen)

    def revised(
        self,
        network: Network,
        monitors: Monitors,
        *,
        healthy: Bools,
        calm: Bools,
        given: Floats,
        novelty: float,
    ) -> Budget:
        """Learn from the `healthy` sensors, of which those not under watch are `calm`.

        `given` is the configured jitter, or NaN. `novelty` is how much of what the means hold is
        new since the last revision.
        """
        monitor, group = monitors.of, network.group

        def total(values: Floats | Bools) -> Floats:
            return np.column_stack([np.bincount(group, column) for column in values.T])

        count = np.minimum(monitor["count"], 2 * LONG_MEMORY) * healthy[:, None]
        # A sensor that has just turned smooth shows it in its scatter first.
        own = np.minimum(monitor["jitter"], SURE**2 * monitor["scatter"]).clip(1e-12)
        pooled_count = total(count).clip(1e-9)
        pooled = (total(count * own) / pooled_count).clip(1e-12)
        unlike = (np.cbrt(own / pooled[group]) - 1) ** 2 * count * 3  # χ², by Wilson and Hilferty
        members = total(count > 0)
        mixed = total(unlike) > members + (SURE + 1) * np.sqrt(2 * members)
        alike = ~mixed[group] & (unlike < (SURE + 1) ** 2)
        jitter = np.where(alike, pooled[group], own)
        error = np.sqrt(3 / np.where(alike, pooled_count[group], count.clip(1e-9)))
        # The thresholds are for an hour, and this doubt fades within seconds: one error will do.
        least, most = (
            (1 - jitter * np.exp(SURE * error.clip(0, 10))).clip(0),
            1 - jitter / (1 + error),
        )

        # A group in which a fault is growing teaches nothing, since it moves the others' means too.
        settled = (count > 0) & (monitor["variance"] < PACE)
        settled &= (total(~calm[:, None] & settled) <= _CHANCE * members)[group]
        excess = (monitor["mean"] ** 2 - jitter * monitor["variance"]).clip(None, SURE**2)
        seen = self.seen * (1 - PACE * novelty) + novelty * np.array(
            [total(excess * settled), total(settled)]
        )
        freedom = (members - 1).clip(0).astype(np.int64)
        noise = PACE / 2 * np.sqrt(2 / seen[1].clip(1e-9))
        shown = (seen[0] / seen[1].clip(1e-9)).clip(0) + noise
        shown *= members / chi2.upper(1 - _CHANCE, freedom.clip(1))
        shown[(freedom < 2) | (seen[1] < members / 2)] = 1.0
        allowance = np.minimum(most, np.where(alike, np.maximum(shown[group], least), 1.0)).clip(0)
        # A faulty sensor is held to what its like are granted, or else to what it last was.
        allowance = np.where(
            healthy[:, None] | alike & (members[group] > 0), allowance, self.allowance
        )
        jitter[error > np.sqrt(3 / FEWEST_FOR_A_PATTERN)] = np.nan
        slow = np.where(least > 0, 1 - jitter, 0.0)

        known, rest = np.isfinite(given), (1 - given).clip(0)
        loud = ((own > QUIET) | (monitor["scatter"] > QUIET)) & (count > 0)
        quiet = ~loud.any(axis=1) & (count.max(axis=1) > FEWEST_TO_TUNE / 2)
        return Budget(
            np.where(known, given, jitter),
            np.where(known, rest, np.nan_to_num(slow)),
            np.where(known, rest, allowance),
            self.was_quiet | quiet,
            seen,
        )
