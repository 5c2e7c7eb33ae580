"""One random fault, and what it does to a sensor's readings."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from benchmarks.robots.devices import Device, Stream
from benchmarks.robots.path import log_uniform
from jgt_ros.core.arrays import Floats
from jgt_ros.core.models.planar import wrap

KINDS = ("stuck", "dead", "offset", "drift", "gain", "wild", "late", "spin")
_GAINS = (-1.0, 0.5, 2.0, 57.3)
_POSITION = ("x", "y")
_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Fault:
    """What goes wrong, where and when."""

    kind: str
    sensor: str
    components: tuple[str, ...]
    start: float
    end: float
    """Seconds; infinite if it lasts."""
    size: tuple[float, ...] = ()
    """For each component. A drift's is per second, `late`'s in seconds, and `wild`'s a std."""

    def describe(self) -> str:
        """Say it in a few words."""
        size = f" {'/'.join(f'{each:.3g}' for each in self.size)}" if self.size else ""
        until = f" to {self.end:.1f} s" if math.isfinite(self.end) else ""
        part = f"{self.sensor} [{' '.join(self.components)}]"
        return f"{part} {self.kind}{size} from {self.start:.1f} s{until}"

    def spoil(self, stream: Stream, rng: np.random.Generator) -> Floats:
        """Return the readings of the faulty sensor."""
        values, size = stream.values(), np.array(self.size)
        during = (stream.time >= self.start) & (stream.time < self.end)
        if self.kind == "late":
            return stream.values(size[0] * during)
        where = np.ix_(during, np.isin(stream.device.measures, self.components))
        good, age = values[where], stream.time[during, None] - self.start
        match self.kind:
            case "stuck":
                values[where] = good[:1]
            case "dead":
                values[where] = 0.0
            case "offset":
                values[where] = good + size
            case "drift":
                values[where] = good + size * age
            case "gain":
                values[where] = size * (wrap(good) if self.components == ("yaw",) else good)
            case "wild":
                values[where] = good + size * rng.normal(size=good.shape)
            case "spin":  # wheels take a moment to spin up, and stop when the motors do
                values[where] = good * (1 + (size - 1) * np.minimum(age / 0.5, 1.0))
        return values


def draw_fault(
    rng: np.random.Generator, kind: str, devices: Sequence[Device], speed: float, seconds: float
) -> Fault:
    """Draw a fault of this kind that the readings could show."""
    while True:
        device = devices[0] if kind == "spin" else _pick(rng, devices)
        part = _pick(rng, _parts(kind, device))
        at_once = kind != "spin" and rng.random() < 0.15
        if _can_show(kind, device, part, devices, at_once=at_once):
            break
    start = 0.0 if at_once else rng.uniform(0.15, 0.6) * seconds
    length = rng.uniform(10, 40) if rng.random() < 0.5 else math.inf
    if kind == "spin":
        length = rng.uniform(2, 15)
    return Fault(
        kind, device.name, part, start, start + length, _size(rng, kind, device, part, speed)
    )


def _pick(rng: np.random.Generator, items: Sequence[_Item]) -> _Item:
    return items[int(rng.integers(len(items)))]


def _parts(kind: str, device: Device) -> list[tuple[str, ...]]:
    """Return the sets of components that go wrong together."""
    if kind == "spin":
        return [("vx",)]
    if kind == "late":
        return [device.measures]
    parts: list[tuple[str, ...]] = [_POSITION] if "x" in device.measures else []
    parts += [(name,) for name in ("yaw", "vx", "vyaw") if name in device.measures]
    return [*parts, device.measures] if kind in {"stuck", "dead", "wild"} else parts


def _can_show(
    kind: str, device: Device, part: tuple[str, ...], devices: Sequence[Device], *, at_once: bool
) -> bool:
    if part != _POSITION:
        return True
    if kind == "offset" and sum("x" in each.measures for each in devices) == 1:
        # From the start it only moves the origin; and a localiser's jump is a loop closure.
        return not at_once and "yaw" not in device.measures
    return kind != "gain"  # the gain of a position depends on an arbitrary origin


def _size(
    rng: np.random.Generator, kind: str, device: Device, part: tuple[str, ...], speed: float
) -> tuple[float, ...]:
    std = device.std[[device.measures.index(name) for name in part]]
    if kind in {"stuck", "dead"}:
        return ()
    if kind == "gain":
        return (_pick(rng, _GAINS),)
    if kind == "late":
        return (log_uniform(rng, 0.5, 5.0),)
    if kind == "spin":
        return (rng.uniform(1.3, 3.0),)
    if kind == "wild":
        return tuple(std * log_uniform(rng, 5, 50))
    return _offset(rng, part, std[0], speed, 0.1 if kind == "drift" else 1.0)


def _offset(
    rng: np.random.Generator, part: tuple[str, ...], std: float, speed: float, share: float
) -> tuple[float, ...]:
    # The least offset is beyond both the stated noise and the ordinary imperfections.
    ordinary = {"x": 0.3, "yaw": 0.15, "vx": 0.12 * speed, "vyaw": 0.06}[part[0]]
    size = share * max(3 * std, ordinary) * log_uniform(rng, 1, 30 if part == _POSITION else 8)
    if part == _POSITION:
        bearing = rng.uniform(0, math.tau)
        return size * math.cos(bearing), size * math.sin(bearing)
    return (size * _pick(rng, (-1, 1)),)
