"""The true path of a random robot."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from jgt_ros.core.arrays import Floats

STATES = ("x", "y", "yaw", "vx", "vy", "vyaw")
_STEP = 0.01
_ACCELERATION = 1.5  # m/s², at most, when it starts or stops
_CORNERING = 2.5  # m/s², at most; so a fast robot turns slowly


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    """Draw a number whose every order of magnitude is as likely."""
    return math.exp(rng.uniform(math.log(low), math.log(high)))


@dataclass(frozen=True)
class Path:
    """Where a robot is at any time. Its yaw is not wrapped."""

    speed: float
    """Its cruising speed."""
    slip: float
    """Metres: it moves sideways at this times its yaw rate, which its wheels do not see."""
    time: Floats
    state: Floats
    """(times, 6), in the order of `STATES`."""

    def at(self, time: Floats) -> Floats:
        """Return the states at these seconds."""
        return np.column_stack([np.interp(time, self.time, column) for column in self.state.T])


def draw_path(rng: np.random.Generator, seconds: float) -> Path:
    """Draw stretches of weaving, of straight driving and of standing."""
    speed, slip = log_uniform(rng, 0.3, 10.0), rng.uniform(-0.1, 0.1)
    heading, start = rng.uniform(-math.pi, math.pi), complex(*rng.uniform(-50, 50, 2))
    sharpest = min(rng.uniform(0.2, 0.8), _CORNERING / speed)
    time = np.arange(round(seconds / _STEP) + 1, dtype=np.float64) * _STEP
    ramp = max(1.0, speed / _ACCELERATION)
    pace, turn = np.zeros((2, len(time)))
    now, stood = rng.uniform(1, 8) * (rng.random() < 0.7), True
    while now < seconds:
        stood = not stood and rng.random() < 0.25
        length = ramp + (rng.uniform(2, 15) if stood else rng.uniform(8, 30))
        during = (time >= now) & (time < now + length)
        if not stood:
            pace[during] = rng.uniform(0.6, 1.0) + 0.1 * (_wave(rng, time[during]) - 1)
            turn[during] = _wave(rng, time[during]) * (rng.random() < 0.7)
        now += length
    pace = _eased(pace, ramp)
    vx, vyaw = speed * pace, sharpest * _eased(turn, 1.0) * np.minimum(2 * pace, 1.0)
    yaw = heading + _integral(vyaw)
    travel = (vx + 1j * slip * vyaw) * np.exp(1j * yaw)
    x, y = start.real + _integral(travel.real), start.imag + _integral(travel.imag)
    return Path(speed, slip, time, np.column_stack([x, y, yaw, vx, slip * vyaw, vyaw]))


def _wave(rng: np.random.Generator, time: Floats) -> Floats:
    """Return a smooth course between -1 and 1."""
    periods, phases = rng.uniform([15, 6], [40, 15]), rng.uniform(0, math.tau, 2)
    return np.asarray(np.sin(math.tau * time[:, None] / periods + phases) @ [0.65, 0.35])


def _eased(values: Floats, seconds: float) -> Floats:
    """Average over the last `seconds`. A stretch of zeros stays exactly 0."""
    count = round(seconds / _STEP)
    padded = np.pad(values, (count - 1, 0), mode="edge")
    return np.convolve(padded, np.full(count, 1 / count), "valid")


def _integral(rate: Floats) -> Floats:
    return np.asarray((np.cumsum(rate) - (rate + rate[0]) / 2) * _STEP)
