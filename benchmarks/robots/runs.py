"""From a seed to a whole run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from benchmarks.robots.devices import Stream, draw_devices
from benchmarks.robots.faults import KINDS, Fault, draw_fault
from benchmarks.robots.path import draw_path
from jgt_ros import Estimator, Network, Options, PlanarModel, Readings
from jgt_ros.core.arrays import SECOND, Floats, nanoseconds
from jgt_ros.core.models.planar import YAW, wrap

PERIOD = 0.1
FAULTY_SECONDS, HEALTHY_SECONDS = 120.0, 600.0


@dataclass(frozen=True)
class Run:
    """A robot, its readings and the truth. Stamps count from 0."""

    seed: int
    description: str
    network: Network
    ends: list[int]
    cycles: list[Readings]
    truth: Floats
    """(cycles, 6), at each end."""
    fault: Fault | None
    faultless: list[Readings]
    """The same cycles without the fault."""

    def estimator(self) -> Estimator:
        """Return an estimator with the default options, which knows nothing of the start."""
        return Estimator(self.network, Options(seed=self.seed))


def kind_of(seed: int) -> str:
    """Return the kind of a seed's fault. The seeds take the kinds in turn."""
    return KINDS[seed % len(KINDS)]


def draw_run(seed: int, *, healthy: bool = False, seconds: float | None = None) -> Run:
    """Simulate the run of this seed."""
    seconds = seconds or (HEALTHY_SECONDS if healthy else FAULTY_SECONDS)
    driving, fitting, noise, failing = np.random.default_rng(seed).spawn(4)
    path = draw_path(driving, seconds)
    devices = draw_devices(fitting, path.speed)
    model = PlanarModel(period=PERIOD, accel_std=1.0, lateral_accel_std=0.2, yaw_accel_std=1.5)
    network = Network(model, [device.sensor() for device in devices])
    ends = (np.arange(1, round(seconds / PERIOD) + 1) * nanoseconds(PERIOD)).tolist()
    streams = [Stream(device, path, noise) for device in devices]
    values = [stream.values() for stream in streams]
    cycles = faultless = _in_cycles(streams, values, ends, network.width)
    fault = None
    if not healthy:
        fault = draw_fault(failing, kind_of(seed), devices, path.speed, seconds)
        broken = network.names.index(fault.sensor)
        values[broken] = fault.spoil(streams[broken], failing)
        cycles = _in_cycles(streams, values, ends, network.width)
    truth = path.at(np.array(ends) / SECOND)
    truth[:, YAW] = wrap(truth[:, YAW])
    parts = [
        fault.describe() if fault else "healthy",
        f"{path.speed:.2g} m/s, slip {path.slip:+.2f} m",
        *(device.describe() for device in devices),
    ]
    return Run(seed, "; ".join(parts), network, ends, cycles, truth, fault, faultless)


def _in_cycles(
    streams: Sequence[Stream], values: Sequence[Floats], ends: Sequence[int], width: int
) -> list[Readings]:
    parts = []
    for sensor, (stream, value) in enumerate(zip(streams, values, strict=True)):
        measures, stamp = stream.device.measures, np.ceil(stream.time * SECOND)
        wrapped = np.where(np.array(measures) == "yaw", wrap(value), value)
        padded = np.pad(wrapped, ((0, 0), (0, width - len(measures))))
        parts.append(Readings.of(stamp, np.full(len(stamp), sensor), padded))
    readings = Readings.join(parts)
    readings = readings[readings.stamp.argsort(kind="stable")]
    cuts = readings.stamp.searchsorted([0, *ends], side="right")
    return [readings[first:last] for first, last in pairwise(cuts)]
