"""What the estimator gives for one cycle."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from jgt_ros.core.arrays import Codes, Floats
from jgt_ros.core.findings import Learnt, Reset, Verdict
from jgt_ros.core.methods import Outcome
from jgt_ros.core.readings import Readings
from jgt_ros.core.records.cycles import Steps
from jgt_ros.core.windows import Window


@dataclass(slots=True)
class Step:
    """The result of one cycle."""

    end: int
    state: Floats
    covariance: Floats
    initialised: bool
    """False until readings, or `initial`, have fixed the state: see `Estimator.awaited`."""
    readings: Readings
    """Sorted by sensor and stamp."""
    verdict: Codes
    """A `Verdict` for each reading. The paper's method leaves blame to the decoder."""
    tests: int
    reset: Reset | None
    """Set in the cycle in which the estimate was moved."""
    resets: int
    window: Window | None
    """Set in every K-th cycle."""
    _outcome: Outcome | None = field(default=None, repr=False)
    learnt: Learnt | None = field(default=None, repr=False)
    """The sensors' error budgets and calibration, as of this cycle."""
    position_bound: float | None = None
    """Metres, horizontally, even if one sensor is wrong and not yet caught. None: no position."""

    def residuals(self) -> tuple[Floats, Floats]:
        """Return each reading less the estimate without it, and the std that this should have.

        Both are (n, width) in the sensors' own units, and NaN where there is nothing to compare.
        """
        residual, std = np.full((2, *self.readings.value.shape), np.nan)
        if (outcome := self._outcome) is not None:
            judged = self.verdict != Verdict.EXCLUDED.value
            residual[judged], std[judged] = outcome.compared.residuals()
        return residual, std

    def consistency(self) -> tuple[float, int]:
        """Return νᵀS⁻¹ν of the fused readings, and its expected value for a well-tuned filter."""
        return (0.0, 0) if self._outcome is None else self._outcome.compared.consistency()

    def enter(self, steps: Steps, index: int) -> None:
        """Make this one of many, but for its residuals."""
        steps.state[index], steps.covariance[index] = self.state, self.covariance
        steps.initialised[index], steps.resets[index] = self.initialised, self.resets
        steps.position_bound[index], steps.tests[index] = self.position_bound, self.tests
        steps.verdict[steps.cycles.rows(index, index + 1)] = self.verdict
        steps.moves += filter(None, [self.reset])
        steps.windows += filter(None, [self.window])
        steps.note(index, self.learnt)
