"""Finding the heading of a robot that has no compass."""

from __future__ import annotations

import cmath
import math

from jgt_ros.core.arrays import Floats
from jgt_ros.core.belief import UNKNOWN_HEADING_VARIANCE, Belief
from jgt_ros.core.network import Network
from jgt_ros.core.planar import VX, YAW, X, Y, wrap

_TOO_UNCERTAIN = 0.5  # rad², beyond which an EKF may settle on the opposite heading
_BASELINE = 8.0  # in standard deviations of the position


class HeadingFinder:
    """While the heading is unknown, follows the position fixes and dead-reckons beside them.

    Once the robot has gone far enough, the angle between the two paths is the heading's error.
    """

    def __init__(self) -> None:
        self._origin: complex | None = None
        self._origin_variance = math.inf
        self._reckoned = 0j
        self._unfixed = 0.0
        """The distance driven since the last fix."""
        self._last: Belief | None = None

    @staticmethod
    def is_needed(network: Network) -> bool:
        """Return whether a network has positions and speeds, but no heading."""
        measured = network.measures.any(axis=0)
        return network.model.heading == YAW and bool(measured[X] & measured[VX] & ~measured[YAW])

    def restart(self) -> None:
        """Drop the paths so far, because the position has jumped."""
        self._origin = self._last = None

    def guide(self, before: Belief, prediction: Belief) -> Belief:
        """Return the prediction to use, given the belief that it was made from."""
        if self._last is None and before.covariance[YAW, YAW] < _TOO_UNCERTAIN:
            return prediction
        state, covariance = prediction.state.copy(), prediction.covariance.copy()
        covariance[YAW], covariance[:, YAW] = 0.0, 0.0
        covariance[YAW, YAW] = UNKNOWN_HEADING_VARIANCE
        variance = _position_variance(before)
        if self._last is not None:
            # A lever arm lets updates nudge the heading, by an amount that means nothing yet.
            state[YAW] = wrap(state[YAW] - before.state[YAW] + self._last.state[YAW])
        if self._last is None or variance < 0.9 * _position_variance(self._last):
            self._unfixed = 0.0
            if self._origin is None or variance < self._origin_variance / 10:
                self._origin, self._origin_variance = _position(before.state), variance
                self._reckoned = 0j
            elif alignment := self._align(_position(before.state) - self._origin, variance):
                state[YAW], covariance[YAW, YAW] = wrap(state[YAW] + alignment[0]), alignment[1]
                self.restart()
                return Belief(state, covariance, prediction.noise_gain)

        turn = cmath.exp(1j * (state[YAW] - prediction.state[YAW]))
        stride = (_position(state) - _position(before.state)) * turn
        self._reckoned += stride
        # Driven in an unknown direction, a distance d adds about 2d² to each variance.
        covariance[[X, Y], [X, Y]] += 2 * ((self._unfixed + abs(stride)) ** 2 - self._unfixed**2)
        self._unfixed += abs(stride)
        gain = prediction.noise_gain
        self._last = Belief(state, covariance, gain)
        return self._last

    def _align(self, travelled: complex, variance: float) -> tuple[float, float] | None:
        """Return the heading's error and its variance, once the paths are long enough to tell."""
        variance += self._origin_variance
        length = min(abs(travelled), abs(self._reckoned))
        if length**2 <= _BASELINE**2 * variance:
            return None
        return cmath.phase(travelled / self._reckoned), 4 * variance / length**2


def _position(state: Floats) -> complex:
    return complex(state[X], state[Y])


def _position_variance(belief: Belief) -> float:
    return float(belief.covariance[X, X] + belief.covariance[Y, Y]) / 2
