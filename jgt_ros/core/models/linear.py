"""Linear motion models: x' = Fx + Γv."""

from __future__ import annotations

from collections.abc import Sequence
from math import factorial

import numpy as np
from numpy.typing import ArrayLike

from jgt_ros.core.arrays import Floats
from jgt_ros.core.errors import SetupError
from jgt_ros.core.matrices import as_covariance, as_matrix, square_root
from jgt_ros.core.models.protocol import Motion, Transition

_SERIES_TERMS = 16  # enough for a model that turns by up to π in a cycle


class LinearModel:
    """Any x' = Fx + Γv, v ~ N(0, Q).

    Within a cycle the state follows ẋ = Ax + Bv, where exp(A·period) = F. An F with no real
    logarithm describes no such path, and readings are then held against the cycle's end.
    """

    heading: int | None = None

    def __init__(
        self,
        states: Sequence[str],
        *,
        period: float,
        transition: ArrayLike,
        noise: ArrayLike,
        gain: ArrayLike | None = None,
        units: Sequence[str] | None = None,
    ) -> None:
        self.states = tuple(states)
        size = len(self.states)
        if not size or len(set(self.states)) < size:
            raise SetupError(f"the states need distinct names, not {list(self.states)}")
        self.units = tuple(units or [""] * size)
        self.period = period
        self._transition = as_matrix("F", transition, rows=size, columns=size)
        gamma = np.eye(size) if gain is None else as_matrix("Gamma", gain, rows=size)
        self._noise_gain = gamma @ square_root(as_covariance("Q", noise, gamma.shape[1]))
        self._jacobians = _derivative_jacobians(self._transition, self._noise_gain, period)

    def step(self, state: Floats) -> Transition:
        """Move the state on by one cycle."""
        return Transition(self._transition.dot(state), self._transition, self._noise_gain)

    def coast(self, state: Floats, cycles: int) -> Floats:
        """Move the state on by many cycles."""
        return np.asarray(np.linalg.matrix_power(self._transition, cycles) @ state)

    def motion(self, state: Floats) -> Motion:
        """Differentiate the state in time."""
        return Motion(self._jacobians[:, :, : len(state)] @ state, self._jacobians)


def from_matrices(
    states: Sequence[str],
    *,
    period: float,
    F: Sequence[float],  # noqa: N803
    Q: Sequence[float],  # noqa: N803
    Gamma: Sequence[float] | None = None,  # noqa: N803
) -> LinearModel:
    """Return the model that a config spells out."""
    if not (states and F and Q):
        raise SetupError("type linear needs states, F and Q")
    return LinearModel(states, period=period, transition=F, gain=Gamma, noise=Q)


def _derivative_jacobians(transition: Floats, noise_gain: Floats, period: float) -> Floats:
    """Return the powers of log [[F, Γ], [0, I]] / period, cut to their state rows."""
    size, noises = noise_gain.shape
    joint = np.eye(size + noises)
    joint[:size] = np.hstack([transition, noise_gain])
    logarithm = _real_logarithm(joint)
    terms: list[Floats] = []
    power = logarithm
    while len(terms) < _SERIES_TERMS and power.any():
        terms.append(power[:size] / period ** (len(terms) + 1))
        power = power @ logarithm
    return np.array(terms).reshape(-1, size, size + noises)


def _real_logarithm(matrix: Floats) -> Floats:
    """Return log(matrix), or zero if it is not real or its series would not converge quickly."""
    excess = matrix - np.eye(len(matrix))
    powers = [np.linalg.matrix_power(excess, k) for k in range(1, len(matrix) + 1)]
    if not powers[-1].any():  # a chain of integrators: the series ends, and keeps its exact zeros
        return np.asarray(np.sum([(-1) ** k * p / (k + 1) for k, p in enumerate(powers)], axis=0))
    eigenvalues = np.linalg.eigvals(matrix).astype(complex)
    if not eigenvalues.all() or np.abs(np.log(eigenvalues)).max() > 0.99 * np.pi:
        return np.zeros_like(matrix)
    from scipy.linalg import logm

    return np.asarray(logm(matrix).real)


def random_walk(axes: Sequence[str], *, period: float, velocity_std: float) -> LinearModel:
    """Return a model of values that wander."""
    return _integrators(axes, period, velocity_std, order=1)


def constant_velocity(axes: Sequence[str], *, period: float, accel_std: float) -> LinearModel:
    """Return a model of positions, then velocities: x, y, vx, vy."""
    return _integrators(axes, period, accel_std, order=2)


def constant_acceleration(axes: Sequence[str], *, period: float, jerk_std: float) -> LinearModel:
    """Return a model of positions, velocities, then accelerations: x, vx, ax."""
    return _integrators(axes, period, jerk_std, order=3)


def _integrators(axes: Sequence[str], period: float, std: float, *, order: int) -> LinearModel:
    """Chain integrators on each axis: F[i, j] = T^(j-i)/(j-i)! and Γ[i] = T^(n-i)/(n-i)!."""
    if not 1 <= len(axes) <= 3:
        raise SetupError(f"a model has one to three axes, not {len(axes)}; else use type linear")
    chain = sum(np.eye(order + 1, k=k) * period**k / factorial(k) for k in range(order + 1))
    chain, each_axis = np.asarray(chain), np.eye(len(axes))
    levels = [("", "m"), ("v", "m/s"), ("a", "m/s²")][:order]
    return LinearModel(
        [prefix + axis for prefix, _ in levels for axis in axes],
        period=period,
        transition=np.kron(chain[:order, :order], each_axis),
        gain=np.kron(chain[:order, order:], each_axis),
        noise=each_axis * std**2,
        units=[unit * (axis in {"x", "y", "z"}) for _, unit in levels for axis in axes],
    )
