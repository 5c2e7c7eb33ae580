"""Where the filter has learnt to depart from its config, and what that does to its covariance."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from jgt_ros.core.arrays import Floats, Ints
from jgt_ros.core.filtering.belief import Belief, Correction, Cycle
from jgt_ros.core.filtering.calibration import Solution
from jgt_ros.core.filtering.kalman import Fit, Innovations
from jgt_ros.core.filtering.recent import RecentReadings
from jgt_ros.core.filtering.slow_errors import SlowErrors
from jgt_ros.core.findings import Learnt
from jgt_ros.core.network import Network

_DECAY, _SLIP_DECAY = 0.95, 0.98  # per cycle
_MOST_BOOST = 1e12


class Adaptation:
    """More process noise, wider stds, shared errors and slow ones. Each is free until used."""

    def __init__(self, network: Network, recent: RecentReadings) -> None:
        self._network, self._recent = network, recent
        self._boost: Floats | None = None
        self._slip: Floats | None = None
        self._slow: SlowErrors | None = None
        self._shared: Solution | None = None
        self._ambiguity: Floats | None = None
        shape = len(network), network.width
        self._slow_share = np.zeros(shape)
        self.learnt = Learnt(np.full(shape, np.nan), self._slow_share, np.ones(shape))

    def predict(self, belief: Belief, cycles: int) -> Belief:
        """Predict with as much process noise as the target has lately needed."""
        model, boost, slip = self._network.model, self._boost, self._slip
        if self._slow:
            self._slow.predict(belief, cycles)
        prediction = belief.predicted(model, cycles, boost)
        if boost is not None:
            self._boost = (boost * _DECAY).clip(1.0) if boost.max() * _DECAY > 1 else None
        if slip is not None:
            prediction = prediction.moved(model, prediction.state, slip)
            matters = (slip > 1e-6 * prediction.covariance.diagonal()).any()
            self._slip = slip * _SLIP_DECAY if matters else None
        return prediction

    def update(self, cycle: Cycle, innovations: Innovations, fit: Fit) -> None:
        """Take the readings that were fused."""
        if self._slow:
            self._slow.update(cycle, innovations, fit)

    def covariance(self, belief: Belief) -> Floats:
        """Return the filter's covariance, with what slow and shared errors add to it."""
        covariance = belief.covariance
        if self._slow:
            covariance = covariance + self._slow.covariance(self._slow_share)
        if self._ambiguity is not None:
            covariance = covariance + self._ambiguity
        return covariance + self._shared.covariance if self._shared else covariance

    def boost(self, factor: Floats) -> None:
        """Multiply the variance of each process noise, for a while."""
        self._boost = (factor if self._boost is None else factor * self._boost).clip(1, _MOST_BOOST)

    def allow_slip(self, variance: Floats) -> None:
        """Let each state wander by at least this much in a cycle, for a while."""
        if variance.any():
            self._slip = variance if self._slip is None else np.maximum(variance, self._slip)

    def widen(self, sensors: Ints, factor: Floats) -> None:
        """Multiply the std in use of some sensors."""
        widening = self.learnt.widening.copy()
        widening[sensors] *= factor
        self.learnt = replace(self.learnt, widening=widening)
        self._recent.correction = replace(self._recent.correction, noise_factor=widening)

    def calibrate(self, solution: Solution) -> None:
        """Correct the ranges by what they share."""
        self._shared, self.learnt = solution, replace(self.learnt, calibration=solution.calibration)
        widening = self._recent.correction.noise_factor
        self._recent.correction = Correction(widening, solution.shared, solution.doubt)

    def hedge(self, shift: Floats) -> None:
        """Allow for even odds that the truth is this far from the estimate: ½ddᵀ."""
        self._ambiguity = np.outer(shift, shift) / 2 if shift.any() else None

    def split(self, jitter: Floats, slow: Floats) -> None:
        """Take the shares of each sensor's variance that are new in each reading, and that last."""
        self.learnt = replace(self.learnt, jitter=np.sqrt(jitter), slow=np.sqrt(slow))
        self._slow_share = slow
        self._slow = (self._slow or SlowErrors(self._network)) if slow.any() else None

    def restart(self) -> None:
        """Drop what refers to an estimate that has been replaced."""
        self._slow, self._ambiguity = self._slow and SlowErrors(self._network), None
