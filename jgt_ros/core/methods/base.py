"""What every method is given, and what it answers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from jgt_ros.core.arrays import Bools, Codes, Floats, Ints
from jgt_ros.core.filtering.belief import Belief, Cycle
from jgt_ros.core.filtering.consensus import agreeing
from jgt_ros.core.filtering.kalman import Comparison, Fit, Innovations
from jgt_ros.core.filtering.locating import Locator
from jgt_ros.core.filtering.protection import Protection
from jgt_ros.core.filtering.recent import RecentReadings
from jgt_ros.core.findings import Learnt, Reset, Verdict
from jgt_ros.core.network import Network
from jgt_ros.core.options import Options
from jgt_ros.core.records.attendance import Attendance
from jgt_ros.core.records.episodes import EpisodeLog
from jgt_ros.core.windows import GroupTests, Recall

_UNTESTABLE = 100.0


@dataclass(frozen=True)
class Context:
    """What a method shares with its estimator."""

    network: Network
    options: Options
    rng: np.random.Generator
    episodes: EpisodeLog
    attendance: Attendance
    recent: RecentReadings
    locator: Locator


class Residuals(Protocol):
    """How a cycle's readings compare with the estimate. It is worked out only if asked for."""

    @property
    def statistic(self) -> Floats:
        """For each reading; χ² distributed if it is good."""

    def residuals(self) -> tuple[Floats, Floats]:
        """Return each reading less the estimate without it, and the std that this should have."""

    def consistency(self) -> tuple[float, int]:
        """Return νᵀS⁻¹ν of the fused readings, and its expected value."""


@dataclass(slots=True)
class Fused:
    """The `Residuals` of a cycle that one filter took in one update."""

    innovations: Innovations
    fit: Fit
    comparison: Comparison

    @property
    def statistic(self) -> Floats:
        """For each reading; χ² distributed if it is good."""
        return self.comparison.statistic

    def residuals(self) -> tuple[Floats, Floats]:
        """Return each reading less the estimate without it, and the std that this should have."""
        noise, spread = self.innovations.noise, self.comparison.spread
        growth = np.where(self.fit.used[:, None], 1 / spread, 1.0)
        std = np.where(noise.weight > 0, noise.std, np.nan) * np.sqrt(spread) * growth
        return noise.colour(self.comparison.residual * growth), std

    def consistency(self) -> tuple[float, int]:
        """Return νᵀS⁻¹ν of the fused readings, and its expected value."""
        used, mean = self.fit.used, self.fit.mean
        squares = np.square(self.comparison.residual.compress(used, axis=0)).sum() + mean @ mean
        return float(squares), int(self.innovations.noise.dof.dot(used))


@dataclass(slots=True)
class Outcome:
    """One cycle's readings, judged and fused."""

    belief: Belief
    verdict: Codes
    tests: int
    compared: Residuals
    reset: Reset | None = None
    recall: Recall | None = None


class Method(ABC):
    """Judges each cycle's readings, and fuses those that it trusts."""

    needs_decoding = False
    """Whether `close_window` gives tests, whose columns are all the readings that it was given."""
    finds_heading = False
    """Whether it needs no help with a heading that is unknown."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._protection = Protection(context.network)

    @property
    def is_settled(self) -> bool:
        """Whether readings, or `initial`, have fixed the states that it needs to start."""
        return not self.awaited

    @property
    def awaited(self) -> list[int]:
        """The states that hold back the start."""
        return self._context.locator.awaited

    def predict(self, belief: Belief, cycles: int) -> Belief:
        """Return the belief some cycles on."""
        return belief.predicted(self._context.network.model, cycles)

    def coast(self, prediction: Belief, end: int) -> Belief:  # noqa: ARG002
        """Return the belief after a cycle with no readings to use."""
        return prediction

    @abstractmethod
    def update(self, prediction: Belief, cycle: Cycle) -> Outcome:
        """Take a cycle that has at least one reading."""

    def close_window(self, end: int) -> GroupTests | None:  # noqa: ARG002
        """End a window, and return its tests if they need decoding."""
        return None

    def covariance(self, belief: Belief) -> Floats:
        """Return the covariance to publish for the latest belief."""
        return belief.covariance

    def position_bound(self, covariance: Floats) -> float | None:
        """Return how far off the position can be, given the published covariance."""
        return self._protection.radius(covariance)

    def _protect(self, belief: Belief, end: int, *, refused: bool = False) -> None:
        """Keep the bound's allowance for a wrong sensor up to date."""
        if self._protection.is_due(refused=refused):
            recent, interval = self._context.recent, self._context.attendance.interval
            self._protection.survey(recent, interval, self.standing(), belief.state, end)

    def learnt(self) -> Learnt | None:
        """Return what the method has learnt of the sensors, if it learns."""
        return None

    def standing(self) -> Codes:
        """Return each sensor's `Health`, as far as the method has an opinion."""
        return np.zeros(len(self._context.network), np.uint8)

    def forgive(self, sensors: Ints, end: int) -> None:  # noqa: B027
        """Readmit these sensors, and drop the evidence on them."""

    def forget_state(self, end: int) -> None:  # noqa: B027
        """Drop what refers to the estimate, which the operator has replaced."""


class PredictionTest(Method):
    """A method that tests against the prediction alone, and never doubts it."""

    refusal = Verdict.OUTLIER

    @abstractmethod
    def screen(self, innovations: Innovations) -> tuple[Bools, int]:
        """Return which readings to fuse, and the number of χ² tests that it took."""

    def update(self, prediction: Belief, cycle: Cycle) -> Outcome:
        """Take a cycle that has at least one reading."""
        prediction, held = self._context.locator.start(prediction, cycle)
        innovations = cycle.against(prediction)
        used, tests = self.screen(innovations)
        if tests and not self._context.locator.was_told:
            # A prediction that only says "unknown" would fail the lower side of every test.
            vague = innovations.compare(innovations.prior()).spread.max(axis=1) > _UNTESTABLE
            if vague.any():
                used = used & ~vague | agreeing(innovations, vague.nonzero()[0], self._context.rng)
        verdict = np.where(used, Verdict.USED.value, self.refusal.value).astype(np.uint8)
        if held is not None:
            used, verdict[held] = used & ~held, Verdict.UNUSED
        fit = innovations.fit(used)
        belief = prediction.updated(cycle.network.model, innovations, fit)
        self._context.recent.remember(cycle)
        self._protect(belief, cycle.end)
        return Outcome(belief, verdict, tests, Fused(innovations, fit, innovations.compare(fit)))
