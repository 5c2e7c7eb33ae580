"""Many cycles as arrays, so that writing and counting cost little per cycle."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jgt_ros.analysis.run.unfiltered import Unfiltered
from jgt_ros.core.arrays import Bools, Codes, Floats, Ints
from jgt_ros.core.estimator import Step


@dataclass(frozen=True, slots=True)
class Block:
    """Consecutive cycles on one time line, and their readings."""

    end: Ints
    state: Floats
    covariance: Floats
    initialised: Bools
    resets: Ints
    unfiltered: Floats
    """The state, had no reading been refused."""
    consistency: Floats
    """(cycles, 2): νᵀS⁻¹ν of the fused readings, and what it should be."""

    stamp: Ints
    sensor: Ints
    verdict: Codes
    value: Floats
    residual: Floats
    """(readings, width), as `Step.residuals` gives it."""
    std: Floats

    @classmethod
    def of(cls, steps: Sequence[Step], unfiltered: Unfiltered) -> Block:
        """Gather one or more steps."""
        heard = [step for step in steps if len(step.verdict)] or steps[:1]
        residuals, stds = zip(*[step.residuals() for step in heard], strict=True)
        return cls(
            np.array([step.end for step in steps], np.int64),
            np.array([step.state for step in steps]),
            np.array([step.covariance for step in steps]),
            np.array([step.initialised for step in steps]),
            np.array([step.resets for step in steps], np.int64),
            np.array([unfiltered.follow(step) for step in steps]),
            np.array([step.consistency() for step in steps], np.float64),
            np.concatenate([step.readings.stamp for step in heard]),
            np.concatenate([step.readings.sensor for step in heard]),
            np.concatenate([step.verdict for step in heard]),
            np.concatenate([step.readings.value for step in heard]),
            np.concatenate(residuals),
            np.concatenate(stds),
        )

    @property
    def variance(self) -> Floats:
        """(cycles, states)."""
        return self.covariance.diagonal(axis1=1, axis2=2)
