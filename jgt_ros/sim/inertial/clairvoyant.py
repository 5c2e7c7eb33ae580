"""The yardstick for the error of an inertial estimate."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import Floats
from jgt_ros.core.matrices import as_covariance
from jgt_ros.core.models.attitudes import from_angle_rows
from jgt_ros.core.models.inertial import ANGLES, GRAVITY, POSITION, RATES, VELOCITY, InertialModel
from jgt_ros.core.models.noise import Noise
from jgt_ros.core.models.observations import hinges
from jgt_ros.core.models.planar import wrap
from jgt_ros.core.models.rotations import skew
from jgt_ros.sim.scenario import Scenario, Tick

_SIZE = VELOCITY.stop
_VAGUE = np.repeat([1e4, 1.0, 1e4], 3)  # variances, where the config gives none


class InertialClairvoyant:
    """A strapdown filter that is told what `Clairvoyant` is, and so knows the IMUs' biases.

    About the true flight, its errors in position, attitude and velocity along the world's axes are
    linear in the errors n of the mean rates and the mean specific force f of a cycle:

        δθ' = δθ + R·n_ω·T,    δv' = δv + (δθ × R·f + R·n_f)·T,    δp' = δp + (δv + δv')·T/2

    Make it before the first cycle, and give it each cycle before the scenario plays the next.
    """

    def __init__(self, scenario: Scenario) -> None:
        network, truth = scenario.network, scenario.target.state
        assert network.observations
        assert isinstance(network.model, InertialModel)
        self._scenario, self._network, self._model = scenario, network, network.model
        seen = network.observations
        self._imu_axes = np.dstack([seen.rate_axes, seen.force_axes]) * seen.is_imu[:, None, None]
        self._error, self._covariance = np.zeros(_SIZE), np.diag(_VAGUE)
        if initial := scenario.config.initial:
            back = np.linalg.pinv(_to_published(truth))
            error = (initial.state - truth)[:_SIZE]
            error[ANGLES] = wrap(error[ANGLES])
            covariance = as_covariance("initial.variance", initial.variance, len(truth))
            self._error, self._covariance = back @ error, back @ covariance[:_SIZE, :_SIZE] @ back.T

    def step(self, tick: Tick) -> Floats:
        """Return its estimate at the end of a cycle."""
        network, good = self._network, ~tick.corrupted
        readings = tick.readings[good]
        sensor, then = readings.sensor, self._scenario.target.state_at(readings.stamp - tick.end)
        exact, jacobian = network.expect(then, sensor)
        if tick.shared_error is not None:
            exact += tick.shared_error[good]
        errors = network.difference(readings.value, exact, sensor)
        noise = Noise.of(self._scenario.noise[network.entry[sensor]], network.present[sensor])
        if tick.noise_factor is not None:
            noise = noise.widened(tick.noise_factor[good])

        axes = self._imu_axes[sensor]
        self._predict(tick.state, errors, noise.weight[:, :, None] ** 2 * axes)
        to_published, aids = _to_published(tick.state), ~axes.any(axis=2)
        rows = noise.whiten(jacobian[:, :, :_SIZE] @ to_published)[aids]
        self._update(rows, noise.whiten(errors)[aids])
        return tick.state + np.pad(to_published @ self._error, (0, len(tick.state) - _SIZE))

    def _predict(self, truth: Floats, errors: Floats, weights: Floats) -> None:
        """Move on with the weighted mean of the IMUs or, with none, at a constant velocity."""
        period, motion = self._model.period, truth[RATES.start :]
        if (total := weights.sum(axis=(0, 1))).all():
            error, variance = np.tensordot(errors, weights) / total, 1 / total
        else:
            error, variance = -motion, motion**2 + self._model.noise_std[::-1] ** 2
        rotation = from_angle_rows(truth[ANGLES])
        slope, gain = np.zeros((_SIZE, _SIZE)), np.zeros((_SIZE, len(motion)))
        slope[POSITION, VELOCITY] = np.eye(3)
        slope[VELOCITY, ANGLES] = -skew(rotation @ motion[3:] + [0.0, 0.0, GRAVITY])
        gain[ANGLES, :3] = gain[VELOCITY, 3:] = rotation * period
        half = np.eye(_SIZE) + slope * period / 2
        transition, gain = np.eye(_SIZE) + half @ slope * period, half @ gain
        self._error = transition @ self._error + gain @ error
        self._covariance = transition @ self._covariance @ transition.T + gain * variance @ gain.T

    def _update(self, rows: Floats, errors: Floats) -> None:
        prior = self._covariance
        self._covariance = np.linalg.solve(np.eye(_SIZE) + prior @ rows.T @ rows, prior)
        self._error = self._error + self._covariance @ rows.T @ (errors - rows @ self._error)


def _to_published(truth: Floats) -> Floats:
    """Return the map from errors along the world's axes to those of the first nine states."""
    rotation, matrix = from_angle_rows(truth[ANGLES]), np.eye(_SIZE)
    matrix[ANGLES, ANGLES] = np.linalg.pinv(hinges(truth[None], rotation[None])[0])
    matrix[VELOCITY, ANGLES] = skew(truth[VELOCITY]) @ rotation.T
    matrix[VELOCITY, VELOCITY] = rotation.T
    return matrix
