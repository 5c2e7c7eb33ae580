"""The Gaussian belief about the state: predicting it, and holding readings against it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from jgt_ros.core import chi2, compiled
from jgt_ros.core.arrays import SECOND, Floats, Selection
from jgt_ros.core.filtering.kalman import Fit, Innovations
from jgt_ros.core.matrices import square_root
from jgt_ros.core.models import Model, Motion
from jgt_ros.core.models.noise import Noise
from jgt_ros.core.models.planar import wrap
from jgt_ros.core.models.ranges import SharedErrors
from jgt_ros.core.network import FAR, Network
from jgt_ros.core.readings import Readings, all_equal

UNKNOWN_HEADING_VARIANCE = math.pi**2 / 3  # uniform on the circle
_IMPLAUSIBLE = 1e-4
_IN_STEP = Motion(np.empty((0, 0)), np.empty((0, 0, 0)))  # no reading needs the motion


@dataclass(slots=True)
class Belief:
    """The state at the end of a cycle."""

    state: Floats
    covariance: Floats
    noise_gain: Floats | None = None
    """For a prediction: its covariance with the unit noise that acted during the cycle."""

    def predicted(self, model: Model, cycles: int = 1, agility: Floats | None = None) -> Belief:
        """Return x' = f(x), P' = FPFᵀ + ΓQΓᵀ, some cycles on. `agility` multiplies each noise."""
        start = self if cycles == 1 else self._coasted(model, cycles - 1)
        state, jacobian, gain = model.step(start.state)
        # A user's model may answer in integers, which the kernels refuse.
        state, jacobian = np.asarray(state, np.float64), np.asarray(jacobian, np.float64)
        gain = np.asarray(gain, np.float64)
        if agility is not None:
            gain = gain * np.sqrt(agility)
        if kernels := compiled.for_rows(1, len(state)):
            covariance = np.empty(jacobian.shape)
            kernels.predict_covariance(jacobian, start.covariance, gain, covariance)
        else:
            covariance = jacobian.dot(start.covariance).dot(jacobian.T) + gain.dot(gain.T)
        return Belief(state, covariance, gain).capped(model)

    def magnitude(self) -> float:
        """Return the sum of the absolute entries, which is NaN or huge if any of them is."""
        if compiled.kernels:
            return float(compiled.kernels.magnitude(self.state, self.covariance))
        return sum(map(abs, self.state.tolist() + self.covariance.ravel().tolist()), 0.0)

    def moved(self, model: Model, state: Floats, doubt: Floats | None = None) -> Belief:
        """Return this belief about another state, with `doubt` added to the variances."""
        covariance = self.covariance if doubt is None else self.covariance + np.diag(doubt)
        return Belief(state, covariance, self.noise_gain).capped(model)

    def along(self, shift: Floats) -> Floats | None:
        """Return a shift of some states with what it implies for the rest; None if implausible."""
        moves = shift != 0
        block = self.covariance[np.ix_(moves, moves)]
        floor = 1e-12 * (block.diagonal() + shift[moves] ** 2) + 1e-300  # P may be singular
        pull = np.linalg.solve(block + np.diag(floor), shift[moves])
        gate = chi2.table(_IMPLAUSIBLE, len(shift) + 1)[moves.sum()]
        return self.covariance[:, moves] @ pull if pull @ shift[moves] < gate else None

    def unlinked(self, model: Model) -> Belief:
        """Return this belief with the position uncorrelated from the rest, if the heading is lost.

        Those correlations are linearised at a heading that then means nothing. After a long
        silence, one wheel reading would throw the position any distance along them.
        """
        heading = model.heading
        if heading is None or self.covariance[heading, heading] < 0.99 * UNKNOWN_HEADING_VARIANCE:
            return self
        is_position = np.arange(len(self.state)) < heading
        gain = None if self.noise_gain is None else self.noise_gain * ~is_position[:, None]
        return Belief(self.state, self.covariance * np.equal.outer(is_position, is_position), gain)

    def capped(self, model: Model) -> Belief:
        """Return this belief with a heading that is no more than unknown."""
        heading = model.heading
        if heading is None or self.covariance[heading, heading] <= UNKNOWN_HEADING_VARIANCE:
            return self
        shrink = np.ones((len(self.state), 1))
        shrink[heading] = math.sqrt(UNKNOWN_HEADING_VARIANCE / self.covariance[heading, heading])
        gain = None if self.noise_gain is None else self.noise_gain * shrink
        return Belief(self.state, self.covariance * (shrink * shrink.T), gain)

    def _coasted(self, model: Model, cycles: int) -> Belief:
        """Predict by repeated squaring, so that a gap of days costs a few dozen products."""
        _, jacobian, gain = model.step(self.state)
        noise, covariance, left = gain @ gain.T, self.covariance, cycles
        with np.errstate(all="ignore"):  # an unstable model overflows; the estimator then restarts
            while left:
                if left & 1:
                    covariance = jacobian @ covariance @ jacobian.T + noise
                noise, jacobian = jacobian @ noise @ jacobian.T + noise, jacobian @ jacobian
                left >>= 1
            return Belief(model.coast(self.state, cycles), covariance)

    def updated(self, model: Model, innovations: Innovations, fit: Fit) -> Belief:
        """Return x = x⁻ + Lû, P = (LC)(LC)ᵀ."""
        if innovations.kernels:
            state, covariance = np.empty(len(self.state)), np.empty(self.covariance.shape)
            innovations.kernels.update_belief(
                self.state, innovations.root, fit.mean, fit.root, state, covariance
            )
        else:
            root = innovations.root[: len(self.state)]
            state, root = self.state + root.dot(fit.mean), root.dot(fit.root)
            covariance = root.dot(root.T)
        if model.heading is not None:
            state[model.heading] = wrap(state[model.heading])
        return Belief(state, covariance)

    def joint_covariance(self) -> Floats:
        """Return the covariance of the state together with the cycle's unit noise."""
        assert self.noise_gain is not None
        size, noises = self.noise_gain.shape
        joint = np.eye(size + noises)
        joint[:size, :size] = self.covariance
        joint[:size, size:], joint[size:, :size] = self.noise_gain, self.noise_gain.T
        return joint


@dataclass(frozen=True, slots=True)
class Correction:
    """How sensors are known to differ from what their config says."""

    noise_factor: Floats | None = None
    """(sensors, width): by how much each understates its std, if any does."""
    shared: SharedErrors | None = None
    shared_doubt: Floats | None = None
    """The covariance of the shared errors."""


@dataclass(slots=True)
class Cycle:
    """The readings of one cycle, in order, with what the network knows about them."""

    network: Network
    end: int
    readings: Readings
    sensors: Selection
    noise: Noise
    shared: SharedErrors | None = None

    @classmethod
    def of(cls, network: Network, end: int, readings: Readings) -> Cycle:
        """Look up the noise of readings that are sorted by sensor."""
        sensors = network.select(readings.sensor)
        return cls(network, end, readings, sensors, network.noise(readings, sensors))

    def __len__(self) -> int:
        return len(self.readings.stamp)

    def widened(self, factor: Floats) -> Cycle:
        """Return the cycle with each reading's standard deviations multiplied."""
        return replace(self, noise=self.noise.widened(factor))

    def corrected(self, correction: Correction) -> Cycle:
        """Return the cycle with what has been learnt of its sensors."""
        factor, shared = correction.noise_factor, correction.shared
        if factor is None and shared is None:
            return self
        noise = self.noise if factor is None else self.noise.widened(factor[self.sensors])
        return replace(self, noise=noise, shared=shared)

    def linearise(self, state: Floats, *, direct: bool = False) -> tuple[Floats, Floats]:
        """Return each reading's residual at its own stamp, and the Jacobian.

        A reading of age τ sees x(end - τ) = x + Σₖ (-τ)ᵏ/k! · dᵏx/dtᵏ. That depends on the noise
        of this cycle too, so the Jacobian then has columns for it. With `direct` it has only the
        states that the sensor itself measures.
        """
        network, readings = self.network, self.readings
        if all_equal(readings.stamp, self.end):
            expected, jacobian = network.expect(
                state, self.sensors, direct=direct, shared=self.shared
            )
            return network.difference(readings.value, expected, self.sensors), jacobian

        motion = network.model.motion(state)
        orders = np.arange(1, len(motion.derivatives) + 1)
        taylor = np.multiply.outer(1 / (orders * SECOND), readings.stamp - self.end)
        for k in range(1, len(taylor)):  # `cumprod` is slow along a short axis
            taylor[k] *= taylor[k - 1]
        then = state + taylor.T.dot(motion.derivatives)
        expected, jacobian = network.expect(then, self.sensors, direct=direct, shared=self.shared)
        residual = network.difference(readings.value, expected, self.sensors)
        if direct:
            return residual, jacobian
        count, width, size = jacobian.shape
        flat = jacobian.reshape(-1, size)
        full = flat.dot(np.eye(*motion.jacobians.shape[1:])).reshape(count, width, -1)
        for term, slope in zip(taylor, motion.jacobians, strict=True):
            full += flat.dot(slope).reshape(full.shape) * term[:, None, None]
        return residual, full

    def against(self, prediction: Belief) -> Innovations:
        """Whiten the readings against a prediction."""
        if (linear := self._against_linear(prediction)) is not None:
            return linear
        residual, jacobian = self.linearise(prediction.state)
        within = jacobian.shape[2] > len(prediction.state)
        root = square_root(prediction.joint_covariance() if within else prediction.covariance)
        return Innovations.of(residual, jacobian, root, self.noise)

    def _against_linear(self, prediction: Belief) -> Innovations | None:
        """Do the same in one kernel, if there is one and every sensor reads Hx + b."""
        network, readings, noise, state = self.network, self.readings, self.noise, prediction.state
        if not compiled.kernels or network.affine is None or noise.decorrelation is not None:
            return None
        in_step = all_equal(readings.stamp, self.end)
        root = square_root(prediction.covariance if in_step else prediction.joint_covariance())
        if not (kernels := compiled.for_rows(network.width, len(root) + 1)):
            return None
        derivatives, jacobians = _IN_STEP if in_step else network.model.motion(state)
        rows = np.empty((len(readings.stamp) + 1, network.width, len(root) + 1))
        kernels.whiten_linear(
            readings.sensor,
            readings.stamp,
            readings.value,
            noise.weight,
            self.end,
            FAR,
            network.first,
            network.affine,
            state,
            root,
            np.asarray(derivatives, np.float64),
            np.asarray(jacobians, np.float64),
            rows,
        )
        return Innovations(rows, root, noise, lambda: self.linearise(state)[1], kernels)
