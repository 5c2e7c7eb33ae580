"""Finding the heading of a robot that has no compass."""

from __future__ import annotations

import cmath

from jgt_ros.core.arrays import Floats
from jgt_ros.core.filtering.belief import UNKNOWN_HEADING_VARIANCE, Belief
from jgt_ros.core.models.planar import VX, YAW, X, Y, wrap
from jgt_ros.core.network import Network

_TOO_UNCERTAIN, _GOOD_ENOUGH = 0.7**2, 0.25**2  # rad²
# Successive estimates share their errors, so each counts as if it were this much less certain.
_CORRELATION = 4.0


class HeadingFinder:
    """While the heading is unknown, follows the position fixes and dead-reckons beside them.

    An EKF started half a turn out may settle there. Instead, with the fixed positions p and the
    dead-reckoned ones r as complex numbers, the heading's error is the rotation that best lays one
    path on the other: arg Σ w(p - p̄)(r - r̄)*, with variance 1 / Σ w|r - r̄|².
    """

    def __init__(self) -> None:
        self.restart()

    @staticmethod
    def is_needed(network: Network) -> bool:
        """Return whether a network has positions and speeds, but no heading."""
        measured = network.measured
        return network.model.heading == YAW and bool(measured[X] & measured[VX] & ~measured[YAW])

    def restart(self) -> None:
        """Drop the paths so far, because the position has jumped."""
        self._last: Belief | None = None
        self._reckoned = self._mean_reckoned = self._mean_fixed = self._product = 0j
        self._weight = self._extent = self._driven_since_fix = 0.0

    def guide(self, before: Belief, prediction: Belief) -> Belief:
        """Return the prediction to use, given the belief that it was made from."""
        if self._last is None and before.covariance[YAW, YAW] < _TOO_UNCERTAIN:
            return prediction
        state, covariance = prediction.state.copy(), prediction.covariance.copy()
        covariance[YAW], covariance[:, YAW] = 0.0, 0.0
        covariance[YAW, YAW] = UNKNOWN_HEADING_VARIANCE
        if self._last is not None:
            # A lever arm lets updates nudge the heading, by an amount that means nothing yet.
            state[YAW] = wrap(state[YAW] - before.state[YAW] + self._last.state[YAW])
            if _position_variance(before) < 0.9 * _position_variance(self._last):
                self._note_fix(before)
        if self._extent * _GOOD_ENOUGH > 1:
            state[YAW] = wrap(state[YAW] + cmath.phase(self._product))
            covariance[YAW, YAW] = 2 / self._extent
            self.restart()
            return Belief(state, covariance, prediction.noise_gain)

        turn = cmath.exp(1j * (state[YAW] - prediction.state[YAW]))
        stride = (_position(state) - _position(before.state)) * turn
        self._reckoned += stride
        # Driven in an unknown direction, a distance d adds 2d² to each variance; and as that error
        # does not average out from fix to fix, a few times more.
        driven = self._driven_since_fix + abs(stride)
        covariance[[X, Y], [X, Y]] += 2 * _CORRELATION * (driven**2 - self._driven_since_fix**2)
        self._driven_since_fix = driven
        self._last = Belief(state, covariance, prediction.noise_gain)
        return self._last

    def _note_fix(self, belief: Belief) -> None:
        """Add a point to the centred sums, by Welford's recurrence."""
        weight = 1 / (_CORRELATION * _position_variance(belief))
        self._weight += weight
        share = weight / self._weight
        fixed = _position(belief.state) - self._mean_fixed
        reckoned = self._reckoned - self._mean_reckoned
        self._mean_fixed += share * fixed
        self._mean_reckoned += share * reckoned
        self._product += weight * (1 - share) * fixed * reckoned.conjugate()
        self._extent += weight * (1 - share) * abs(reckoned) ** 2
        self._driven_since_fix = 0.0


def _position(state: Floats) -> complex:
    return complex(state[X], state[Y])


def _position_variance(belief: Belief) -> float:
    return float(belief.covariance[X, X] + belief.covariance[Y, Y]) / 2
