"""A random robot's sensors, healthy but imperfect, and what they read."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from itertools import accumulate

import numpy as np

from benchmarks.robots.path import STATES, Path, log_uniform
from jgt_ros import Sensor
from jgt_ros.core.arrays import Floats


@dataclass(frozen=True)
class Device:
    """One sensor. Its config states `measures`, `std` and `arm`, and nothing else of this."""

    name: str
    measures: tuple[str, ...]
    rate: float
    std: Floats
    jitter: Floats
    wander: float = 0.0
    """The std of a Gauss-Markov error in x and y."""
    wander_time: float = 60.0
    bias: dict[str, float] = field(default_factory=dict)
    scale: dict[str, float] = field(default_factory=dict)
    latency: float = 0.0
    arm: tuple[float, float] = (0.0, 0.0)
    encoders: bool = False
    """Whether it reads exactly 0 at rest, and always 0 sideways."""

    def sensor(self) -> Sensor:
        """Return what the estimator is told."""
        return Sensor(self.name, self.measures, std=self.std, offset=self.arm)

    def describe(self) -> str:
        """Say what it is, and how it errs."""
        errors = [f"std {'/'.join(f'{each:.2g}' for each in self.std)}"]
        errors += [f"{name} {value:+.2g}" for name, value in self.bias.items()]
        errors += [f"{name} ×{value:.3f}" for name, value in self.scale.items()]
        errors += [f"wander {self.wander:.2g}"] * bool(self.wander)
        errors += [f"{self.latency:.2f} s late"] * (self.latency >= 0.005)
        return f"{self.name} [{' '.join(self.measures)}] {self.rate:g} Hz ({', '.join(errors)})"


class Stream:
    """The stamps and the noise of one device on one path. Angles are not wrapped."""

    def __init__(self, device: Device, path: Path, rng: np.random.Generator) -> None:
        self.device, self._path = device, path
        self.time: Floats = np.arange(1 - rng.random(), path.time[-1] * device.rate) / device.rate
        self._noise = rng.normal(size=(len(self.time), len(device.measures))) * device.jitter
        if device.wander:
            kept = math.exp(-1 / (device.rate * device.wander_time))
            fresh = math.sqrt(1 - kept**2)
            for axis, draws in enumerate(rng.normal(0, device.wander, (2, len(self.time)))):
                self._noise[:, axis] += list(accumulate(draws, lambda a, b: kept * a + fresh * b))

    def values(self, delay: Floats | float = 0.0) -> Floats:
        """Return the healthy readings, or those of a clock that is `delay` seconds late."""
        device = self.device
        state = self._path.at(self.time - device.latency - delay)
        arm = complex(*device.arm) * np.exp(1j * state[:, 2])
        state[:, 0] += arm.real
        state[:, 1] += arm.imag
        values = state[:, [STATES.index(name) for name in device.measures]]
        values *= [device.scale.get(name, 1.0) for name in device.measures]
        values += self._noise + [device.bias.get(name, 0.0) for name in device.measures]
        if device.encoders:
            values[state[:, 3] == 0] = 0.0
            values[:, device.measures.index("vy")] = 0.0
        return values


def draw_devices(rng: np.random.Generator, speed: float) -> list[Device]:
    """Draw wheels, an IMU and a source of position, and sometimes one sensor more."""
    outdoors = rng.random() < 0.65
    devices = [_wheels(rng, speed), _imu(rng), _gps(rng, "gps") if outdoors else _localiser(rng)]
    extra = rng.random()
    if extra < 0.15:
        devices.append(_visual_odometry(rng, speed))
    elif extra < 0.3:
        devices.append(_localiser(rng) if outdoors and rng.random() < 0.5 else _gps(rng, "gps2"))
    return devices


def _stated(rng: np.random.Generator, *jitter: float) -> tuple[Floats, Floats]:
    """Return a stated std of 1 to 3 times the jitter, and the jitter."""
    return np.array(jitter) * rng.uniform(1, 3), np.array(jitter)


def _wheels(rng: np.random.Generator, speed: float) -> Device:
    along = log_uniform(rng, 0.01, 0.03) * max(1.0, speed / 2)
    return Device(
        "wheels",
        ("vx", "vy", "vyaw"),
        rng.choice([10, 20, 30, 50]),
        *_stated(rng, along, along, log_uniform(rng, 0.01, 0.05)),
        scale={"vx": rng.uniform(0.96, 1.04), "vyaw": rng.uniform(0.9, 1.1)},
        latency=rng.uniform(0, 0.02),
        encoders=True,
    )


def _imu(rng: np.random.Generator) -> Device:
    jitter, bias = {"vyaw": log_uniform(rng, 0.002, 0.02)}, {"vyaw": rng.uniform(-0.02, 0.02)}
    if rng.random() < 1 / 3:
        jitter = {"yaw": log_uniform(rng, 0.01, 0.05)} | jitter
        bias["yaw"] = rng.uniform(-0.05, 0.05)
    rate = rng.choice([10, 20, 50, 100, 200])
    return Device("imu", tuple(jitter), rate, *_stated(rng, *jitter.values()), bias=bias)


def _gps(rng: np.random.Generator, name: str) -> Device:
    std = log_uniform(rng, 0.02, 2.0)
    jitter = std / rng.uniform(1, 3)
    return Device(
        name,
        ("x", "y"),
        rng.choice([1, 2, 5, 10]),
        np.full(2, std),
        np.full(2, jitter),
        wander=rng.random() * math.sqrt(std**2 - jitter**2),
        wander_time=rng.uniform(20, 120),
        latency=rng.uniform(0, 0.12),
        arm=(rng.uniform(-0.5, 1.0), rng.uniform(-0.3, 0.3)),
    )


def _localiser(rng: np.random.Generator) -> Device:
    place = log_uniform(rng, 0.02, 0.15)
    return Device(
        "localiser",
        ("x", "y", "yaw"),
        rng.choice([1, 2, 5, 10]),
        *_stated(rng, place, place, log_uniform(rng, 0.005, 0.03)),
        latency=rng.uniform(0, 0.12),
    )


def _visual_odometry(rng: np.random.Generator, speed: float) -> Device:
    along = log_uniform(rng, 0.02, 0.06) * max(1.0, speed / 2)
    return Device(
        "camera",
        ("vx", "vy", "vyaw"),
        rng.choice([10, 15, 30]),
        *_stated(rng, along, along, log_uniform(rng, 0.005, 0.03)),
        scale={"vx": rng.uniform(0.98, 1.02)},
        latency=rng.uniform(0, 0.05),
    )
