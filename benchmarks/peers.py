"""Other Kalman filters on the same readings. Each is a function from a cycle to the state."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from filterpy.common import Q_discrete_white_noise
from filterpy.kalman import ExtendedKalmanFilter, KalmanFilter
from scipy.stats import chi2

from jgt_ros.config import Config
from jgt_ros.core.arrays import Floats
from jgt_ros.core.readings import Readings

Filter: TypeAlias = Callable[[Readings], Floats]


def _motion(config: Config) -> tuple[Floats, Floats]:
    """Return F and Q, with the positions first and then the velocities."""
    axes, period = np.eye(len(config.model.axes)), config.period
    noise = Q_discrete_white_noise(2, period, np.square(config.model.accel_std).max())
    return np.kron(np.array([[1, period], [0, 1]]), axes), np.kron(noise, axes)


def _filterpy(kind: Any, config: Config, rows: int) -> Any:  # noqa: ANN401
    assert config.initial
    kalman = kind(dim_x=len(config.initial.state), dim_z=rows)
    kalman.x, kalman.P = np.array(config.initial.state), np.diag(config.initial.variance)
    kalman.F, kalman.Q = _motion(config)
    kalman.R *= config.sensors["s"].std[0] ** 2
    return kalman


def gated_filterpy(config: Config) -> Filter:
    """Test each reading against the estimate so far, and update with it if it passes."""
    if config.sensors["s"].anchor:
        return _gated_ranges(config)
    axes = len(config.model.axes)
    kalman, gate = _filterpy(KalmanFilter, config, axes), chi2.isf(config.false_alarm_rate, axes)
    kalman.H = observation = np.eye(axes, 2 * axes)

    def cycle(readings: Readings) -> Floats:
        kalman.predict()
        for value in readings.value:
            residual = value - observation @ kalman.x
            spread = observation @ kalman.P @ observation.T + kalman.R
            if axes == 1:
                statistic = residual[0] ** 2 / spread[0, 0]
            else:
                statistic = residual @ np.linalg.solve(spread, residual)
            if statistic <= gate:
                kalman.update(value)
        return np.array(kalman.x)

    return cycle


def _gated_ranges(config: Config) -> Filter:
    kalman, gate = _filterpy(ExtendedKalmanFilter, config, 1), chi2.isf(config.false_alarm_rate, 1)
    anchors = np.reshape(config.sensors["s"].anchor, (-1, 3)).tolist()

    def known(_state: Floats, answer: Floats) -> Floats:
        return answer

    def cycle(readings: Readings) -> Floats:
        kalman.predict()
        for sensor, value in zip(readings.sensor.tolist(), readings.value, strict=True):
            east, north, up = anchors[sensor]
            east, north = kalman.x[0] - east, kalman.x[1] - north
            distance = (east**2 + north**2 + up**2) ** 0.5
            jacobian = np.array([[east / distance, north / distance, 0, 0]])
            spread = jacobian @ kalman.P @ jacobian.T + kalman.R
            if (value[0] - distance) ** 2 <= gate * spread[0, 0]:
                kalman.update(value, known, known, args=(jacobian,), hx_args=(distance,))
        return np.array(kalman.x)

    return cycle


def stacked_filterpy(config: Config) -> Filter:
    """Update once, with all scalar readings as one measurement. Nothing is tested."""
    count = config.sensors["s"].count or 1
    kalman = _filterpy(KalmanFilter, config, count)
    kalman.H = np.tile([1.0, 0.0], (count, 1))

    def cycle(readings: Readings) -> Floats:
        kalman.predict()
        kalman.update(readings.value[:, 0])
        return np.array(kalman.x)

    return cycle


def stone_soup(config: Config) -> Filter:
    """Gate and update reading by reading, with Stone Soup's Kalman predictor and updater."""
    from stonesoup.measures import SquaredMahalanobis
    from stonesoup.models.measurement.linear import LinearGaussian
    from stonesoup.models.transition.linear import LinearGaussianTimeInvariantTransitionModel
    from stonesoup.predictor.kalman import KalmanPredictor
    from stonesoup.types.detection import Detection
    from stonesoup.types.hypothesis import SingleHypothesis
    from stonesoup.types.state import GaussianState
    from stonesoup.updater.kalman import KalmanUpdater

    assert config.initial
    transition, noise = _motion(config)
    predictor = KalmanPredictor(
        LinearGaussianTimeInvariantTransitionModel(
            transition_matrix=transition, covariance_matrix=noise
        )
    )
    sensor = LinearGaussian(2, (0,), np.diag(config.sensors["s"].std) ** 2)
    updater, distance = KalmanUpdater(sensor), SquaredMahalanobis()
    gate, period = chi2.isf(config.false_alarm_rate, 1), dt.timedelta(seconds=config.period)
    start = dt.datetime.now(dt.timezone.utc)
    state = GaussianState(list(config.initial.state), np.diag(config.initial.variance), start)

    def cycle(readings: Readings) -> Floats:
        nonlocal state
        now = state.timestamp + period
        state = predictor.predict(state, timestamp=now)
        for value in readings.value:
            detection = Detection(value, timestamp=now, measurement_model=sensor)
            expected = updater.predict_measurement(state, sensor)
            if distance(expected, detection) <= gate:
                update = updater.update(SingleHypothesis(state, detection, expected))
                state = GaussianState(update.state_vector, update.covar, now)  # drop the history
        return np.array(state.state_vector).ravel()

    return cycle
