"""The part of the estimate's error that averaging does not remove.

The filter weighs each reading by its whole budget, as if all of it were white. An error bᵢ that
lasts is in every reading of its sensor, and moves the estimate by Sᵢbᵢ, where

    S⁻ = F·S,    Sᵢ = (I - KH)·Sᵢ⁻ + Kᵢ

as in Schmidt's consider analysis. The published covariance adds Σ slowᵢ²·SᵢSᵢᵀ. For N like sensors
that comes to slow²/N; for anchors it follows their geometry; for a speed it grows with time.
"""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import Floats
from jgt_ros.core.filtering.belief import Belief, Cycle
from jgt_ros.core.filtering.kalman import Fit, Innovations
from jgt_ros.core.network import Network


class SlowErrors:
    """Follows S, whose columns are the components of all sensors."""

    def __init__(self, network: Network) -> None:
        self._model = network.model
        self._sensitivity = np.zeros((len(network), network.width, len(self._model.states)))

    def predict(self, belief: Belief, cycles: int) -> None:
        """Move on from a belief."""
        jacobian = self._model.step(belief.state).jacobian
        with np.errstate(all="ignore"):
            self._transform(np.linalg.matrix_power(jacobian, cycles) if cycles > 1 else jacobian)

    def update(self, cycle: Cycle, innovations: Innovations, fit: Fit) -> None:
        """Take the readings that were fused."""
        size = self._sensitivity.shape[2]
        whitened = innovations.rows[:-1, :, :-1] * fit.used[:, None, None]
        reach = fit.root.dot(innovations.root[:size].dot(fit.root).T)
        gain = whitened.reshape(-1, len(reach)).dot(reach)
        slopes = innovations.noise.whiten(innovations.jacobian()[:, :, :size]).reshape(-1, size)
        self._transform(np.eye(size) - gain.T.dot(slopes))
        gain = gain.reshape(len(cycle), -1, size)
        if isinstance(cycle.sensors, slice):
            self._sensitivity[cycle.sensors] += gain
        else:
            np.add.at(self._sensitivity, cycle.sensors, gain)

    def covariance(self, slow: Floats) -> Floats:
        """Return what errors add whose variances, (sensors, width), are these shares."""
        with np.errstate(all="ignore"):
            effect = self._sensitivity * np.sqrt(slow)[:, :, None]
            effect = effect.reshape(-1, effect.shape[2])
            added: Floats = effect.T.dot(effect)
        if not np.isfinite(added.trace()):  # an unstable model, left unobserved
            self._sensitivity[:], added[:] = 0.0, 0.0
        return added

    def _transform(self, matrix: Floats) -> None:
        shape = self._sensitivity.shape
        self._sensitivity = self._sensitivity.reshape(-1, shape[2]).dot(matrix.T).reshape(shape)
