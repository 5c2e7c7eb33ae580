"""A plain extended Kalman filter that refuses each reading which fails a χ² gate."""

from __future__ import annotations

import cmath
from collections.abc import Sequence

import numpy as np

from benchmarks.robots.runs import PERIOD, Run
from jgt_ros import Readings
from jgt_ros.core import chi2
from jgt_ros.core.arrays import SECOND, Floats
from jgt_ros.core.models.planar import VX, VY, VYAW, YAW, X, Y, wrap

_GATE = 0.001
_START_STD = np.array([1.0, 1.0, 0.1, 0.5, 0.1, 0.1])
# It has no states for imperfections, so its pose gets noise of its own, as people tune it to.
_SLACK_PER_SPEED, _YAW_SLACK = 0.1, 0.03  # per √s


def gated_track(run: Run, cycles: Sequence[Readings]) -> tuple[Floats, Floats]:
    """Return the pose and its std after each cycle. It is given the true start."""
    network = run.network
    matrix = np.zeros((len(network), network.width, 6))
    noise = np.tile(np.eye(network.width), (len(network), 1, 1))
    for entry, layout in enumerate(network.layouts):
        size = len(layout.matrix)
        matrix[entry, :size], noise[entry, :size, :size] = layout.matrix, layout.covariance
    arms = np.array([complex(*layout.offset[:2]) for layout in network.layouts])
    weight, gate = 1 / np.einsum("sii->si", noise), chi2.upper(_GATE, network.dimension)
    state, covariance = run.truth[0].copy(), np.diag(_START_STD**2)
    poses, stds = np.empty((2, len(cycles), 3))
    for cycle, (end, readings) in enumerate(zip(run.ends, cycles, strict=True)):
        if cycle:
            state, jacobian, gain = network.model.step(state)
            slack = np.array([*[_SLACK_PER_SPEED * state[VX]] * 2, _YAW_SLACK, 0, 0, 0])
            covariance = jacobian @ covariance @ jacobian.T + gain @ gain.T
            covariance += np.diag(slack**2 * PERIOD)
        sensor = readings.sensor
        expected, slope = _seen(state, (readings.stamp - end) / SECOND, arms[sensor])
        rows = matrix[sensor]
        residual = readings.value - (rows @ expected[:, :, None])[:, :, 0]
        residual = np.where(rows[:, :, YAW], wrap(residual), residual)
        rows = rows @ slope
        spread = rows @ covariance @ rows.transpose(0, 2, 1) + noise[sensor]
        misfit = (residual * np.linalg.solve(spread, residual[:, :, None])[:, :, 0]).sum(axis=1)
        trust = (weight[sensor] * (misfit <= gate[sensor])[:, None]).ravel()
        flat = rows.reshape(-1, 6)
        covariance = np.linalg.inv(np.linalg.inv(covariance) + flat.T * trust @ flat)
        covariance = (covariance + covariance.T) / 2
        state = state + covariance @ (flat.T @ (trust * residual.ravel()))
        poses[cycle], stds[cycle] = state[:3], np.sqrt(covariance.diagonal()[:3])
    return poses, stds


def _seen(state: Floats, when: Floats, arms: np.ndarray) -> tuple[Floats, Floats]:
    """Return the state at each reading's time and place, and its derivative by the state."""
    facing = cmath.exp(1j * state[YAW])
    lever = facing * (complex(state[VX], state[VY]) * when + arms * (1 + 1j * state[VYAW] * when))
    seen = np.tile(state, (len(when), 1))
    seen[:, X] += lever.real
    seen[:, Y] += lever.imag
    seen[:, YAW] += state[VYAW] * when
    slope = np.tile(np.eye(6), (len(when), 1, 1))
    columns = np.column_stack([1j * lever, facing * when, 1j * facing * when])
    slope[:, X, YAW:VYAW], slope[:, Y, YAW:VYAW] = columns.real, columns.imag
    slope[:, YAW, VYAW] = when
    return seen, slope
