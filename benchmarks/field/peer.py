"""A plain gated FilterPy filter, set up from a config. It has the model's states and no others."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from filterpy.kalman import ExtendedKalmanFilter
from scipy.optimize import least_squares
from scipy.special import factorial
from scipy.stats import chi2

from benchmarks.field.track import Track
from jgt_ros.config import Config
from jgt_ros.core.arrays import SECOND, Floats, nanoseconds
from jgt_ros.core.errors import JgtError
from jgt_ros.core.readings import Readings
from jgt_ros.core.sensors import AXES

Timing: TypeAlias = Literal["stamps", "cycles"]
"""A reading counts at its own stamp, or at the end of its cycle."""

_MODELS = {  # integrators on each axis, and the setting of the noise that drives them
    "random_walk": (1, "velocity_std"),
    "constant_velocity": (2, "accel_std"),
    "constant_acceleration": (3, "jerk_std"),
}
_FIRST_READINGS = 3  # of each sensor; their median survives one outlier
_START_STDS = 10


@dataclass(frozen=True)
class _Sensor:
    """h(p) = aᵀp, or for a range √(|p − a|² + d²), where d² lies on axes that the model lacks."""

    vector: Floats
    off_axes: float | None
    variance: float

    def expect(self, position: Floats) -> tuple[float, Floats]:
        """Return h and its gradient."""
        if self.off_axes is None:
            return float(self.vector @ position), self.vector
        ray = position - self.vector
        distance = max(float(ray @ ray + self.off_axes) ** 0.5, 1e-9)
        return distance, ray / distance


def _sensors(config: Config) -> list[_Sensor]:
    axes, sensors = config.model.axes, []
    for name, entry in config.sensors.items():
        if entry.count or len(entry.std) != 1 or len(entry.measures) != 1:
            raise JgtError(f"the plain filter needs {name} to be one scalar sensor with a std")
        variance = entry.std[0] ** 2
        if entry.anchor:
            anchor = dict(zip(AXES, (*entry.anchor, 0.0, 0.0), strict=False))
            anchor["z"] -= sum(entry.offset[2:])  # with no heading, only the tag's height counts
            on_axes = np.array([anchor.pop(axis, 0.0) for axis in axes])
            sensors.append(_Sensor(on_axes, sum(each**2 for each in anchor.values()), variance))
        elif entry.measures[0] in axes:
            sensors.append(
                _Sensor(np.eye(len(axes))[axes.index(entry.measures[0])], None, variance)
            )
        else:
            raise JgtError(f"the plain filter needs {name} to measure an axis or a range")
    return sensors


class _Motion:
    """n integrators on each axis, driven by noise of std σ that is constant within a period T.

    Over Δ, F[i, j] = Δ^(j−i)/(j−i)!. With k = n − i, a whole cycle adds σ²ΓΓᵀ, where Γ[i] = T^k/k!.
    Between stamps, white noise of the density σ²T adds as much to the last integrator per cycle:

        Q[i, j] = σ²T·Δ^m / (m·(k_i − 1)!·(k_j − 1)!),    m = k_i + k_j − 1
    """

    def __init__(self, config: Config, timing: Timing) -> None:
        if config.model.type not in _MODELS:
            raise JgtError(f"the plain filter has no model of type {config.model.type}")
        order, setting = _MODELS[config.model.type]
        variance, each_axis = getattr(config.model, setting) ** 2, np.eye(len(config.model.axes))
        k = order - np.arange(order)
        steps = np.maximum(np.subtract.outer(k, k), 0)
        if timing == "cycles":
            powers = np.add.outer(k, k)
            noise = variance / np.outer(factorial(k), factorial(k))
        else:
            powers = np.add.outer(k, k) - 1
            noise = variance * config.period / powers / np.outer(factorial(k - 1), factorial(k - 1))
        self.size = order * len(each_axis)
        self._transition = np.kron(np.triu(1 / factorial(steps)), each_axis)
        self._transition_powers = np.kron(steps, each_axis)
        self._noise, self._noise_powers = np.kron(noise, each_axis), np.kron(powers, each_axis)

    def over(self, seconds: float) -> tuple[Floats, Floats]:
        """Return F and Q."""
        return (
            self._transition * seconds**self._transition_powers,
            self._noise * seconds**self._noise_powers,
        )


def _first_fix(sensors: list[_Sensor], readings: Readings) -> Floats:
    """Return the position that fits the first readings best, sought from every side."""
    heard = [
        (sensor, float(np.median(values[:_FIRST_READINGS])))
        for index, sensor in enumerate(sensors)
        if len(values := readings.value[readings.sensor == index, 0])
    ]

    def misfit(position: Floats) -> list[float]:
        return [(z - sensor.expect(position)[0]) / sensor.variance**0.5 for sensor, z in heard]

    centre = np.mean([sensor.vector for sensor, _ in heard], axis=0)
    reach = np.median([z for _, z in heard])
    corners = itertools.product((-reach, reach), repeat=len(centre))
    fits = [least_squares(misfit, centre + corner) for corner in corners]
    return np.asarray(min(fits, key=lambda fit: fit.cost).x)


class _GatedFilter:
    def __init__(self, config: Config, readings: Readings, timing: Timing, now: int) -> None:
        self._sensors, self._motion = _sensors(config), _Motion(config, timing)
        self._axes, self._now = len(config.model.axes), now
        self._gate = chi2.isf(config.false_alarm_rate, 1)
        self._kalman = kalman = ExtendedKalmanFilter(dim_x=self._motion.size, dim_z=1)
        if config.initial:
            kalman.x, kalman.P = np.array(config.initial.state), np.diag(config.initial.variance)
        else:
            kalman.x = np.zeros(self._motion.size)
            kalman.x[: self._axes] = _first_fix(self._sensors, readings)
            widest = max(sensor.variance for sensor in self._sensors)
            kalman.P[: self._axes, : self._axes] *= _START_STDS**2 * widest

    def predict(self, stamp: int) -> None:
        if stamp > self._now:
            self._kalman.F, self._kalman.Q = self._motion.over((stamp - self._now) / SECOND)
            self._kalman.predict()
            self._now = stamp

    def update(self, index: int, value: float) -> bool:
        """Fuse a reading if ν² ≤ χ²·(HPHᵀ + R), and return whether it was."""
        kalman, sensor = self._kalman, self._sensors[index]
        jacobian = np.zeros((1, len(kalman.x)))
        expected, jacobian[0, : self._axes] = sensor.expect(kalman.x[: self._axes])
        spread = (jacobian @ kalman.P @ jacobian.T).item() + sensor.variance
        if passes := (value - expected) ** 2 <= self._gate * spread:
            kalman.update(
                np.array([value]), lambda _: jacobian, lambda _: expected, sensor.variance
            )
        return bool(passes)

    def estimate(self) -> Floats:
        """Return the position above its variances."""
        return np.array([self._kalman.x, self._kalman.P.diagonal()])[:, : self._axes]


def gated_track(config: Config, readings: Readings, timing: Timing) -> Track:
    """Gate and fuse the readings one by one. Each estimate rests on those up to its own time."""
    readings, period = readings[readings.stamp.argsort(kind="stable")], nanoseconds(config.period)
    cycle_ends = -(-readings.stamp // period) * period
    ends = cycle_ends[0] + period * np.arange((cycle_ends[-1] - cycle_ends[0]) // period + 1)
    times = readings.stamp if timing == "stamps" else cycle_ends
    queue = zip(
        times.tolist(), readings.sensor.tolist(), readings.value[:, 0].tolist(), strict=True
    )
    counts = np.diff(cycle_ends.searchsorted(ends, side="right"), prepend=0)
    gated = _GatedFilter(config, readings, timing, int(ends[0]) - period)
    estimates, fused = [], 0
    for end, count in zip(ends.tolist(), counts.tolist(), strict=True):
        for time, sensor, value in itertools.islice(queue, count):
            gated.predict(time)
            fused += gated.update(sensor, value)
        gated.predict(end)
        estimates.append(gated.estimate())
    position, variance = np.stack(estimates, axis=1)
    return Track(ends, config.model.axes, position, variance, 1 - fused / len(readings))
