"""A config, played out: seeded cycles of truth and readings."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from jgt_ros.config.build import build_network
from jgt_ros.config.settings import Config
from jgt_ros.config.settings.simulation import (
    FaultSettings,
    SimulatedSensorSettings,
    SimulationSettings,
)
from jgt_ros.core.arrays import SECOND, Bools, Floats, Ints, nanoseconds
from jgt_ros.core.errors import SetupError, within
from jgt_ros.core.models import InertialModel
from jgt_ros.core.network import Network
from jgt_ros.core.readings import Readings
from jgt_ros.inputs.repeats import Repeats
from jgt_ros.sim.faults import Injector, Span, configured_noise
from jgt_ros.sim.imperfections import Miscalibration, SharedRangeError, SlowErrors
from jgt_ros.sim.inertial import Flight
from jgt_ros.sim.selection import one_each, positions
from jgt_ros.sim.target import Target

MOST_READINGS_PER_CYCLE = 10_000_000
_DEFAULT_STD = (0.1,)


@dataclass(frozen=True, slots=True)
class Tick:
    """One cycle of a scenario."""

    end: int
    state: Floats
    """The truth at `end`."""
    readings: Readings
    """Sorted by sensor and stamp."""
    corrupted: Bools
    commanded: Floats
    """How far the target's events moved the state in this cycle."""
    noise_factor: Floats | None
    """(n, width): the true noise over the stated, if a sensor is mis-tuned."""
    shared_error: Floats | None = None
    """(n, width): what the ranges' shared error, a sensor's `bias` and `scale`, and the angular
    acceleration of a flight added."""


class Scenario:
    """Iterate over it for its cycles: `simulation.duration` of them, or without end.

    The first cycle begins at `start`, a whole multiple of the period. Nothing else depends on it:
    the same config gives the same values whenever it is played.
    """

    def __init__(self, config: Config, network: Network | None = None, *, start: int = 0) -> None:
        settings = config.simulation
        self.config, self.network = config, network or build_network(config)
        self.period = nanoseconds(config.period)
        if start % self.period:
            raise ValueError("a scenario must start at a whole multiple of the period")
        self.start = self.end = start
        """`end` is that of the last cycle played."""
        self.cycles = cycle_count(config)
        self.sensors = _shard(settings, len(self.network))
        """Those that this shard plays."""
        seed = settings.seed
        model, rng = self.network.model, np.random.default_rng([seed, 3])
        self.target = (
            Flight(config, model, rng)
            if isinstance(model, InertialModel)
            else Target(config, model, rng)
        )
        self._rng = np.random.default_rng([seed, 4, settings.shard])
        self._injector = Injector(
            self.network, _faults(settings), start=start, seed=seed, stream=settings.shard
        )
        self._repeats = Repeats.of(config, self.network)
        self._lay_out(settings)

    def _lay_out(self, settings: SimulationSettings) -> None:
        network, names = self.network, list(self.config.sensors)
        with within("simulation.sensors"):
            positions("sensor entry", list(settings.sensors), names)
        habits = [settings.sensors.get(name, SimulatedSensorSettings()) for name in names]
        self.noise = noise = configured_noise(network)
        """The true R of each entry."""
        stated = np.full(noise.shape, np.nan)
        for e, (name, layout) in enumerate(zip(names, network.layouts, strict=True)):
            sensor, given = network.entries[e], habits[e].std
            is_unset = sensor.std is None and sensor.covariance is None
            if layout.covariance is None or (is_unset and given):
                key = f"simulation.sensors.{name}.std"
                std = one_each(key, given or _DEFAULT_STD, layout.components)
                noise[e, : len(std), : len(std)] = np.diag(std**2)
            if layout.covariance is None:
                stated[e] = noise[e]
        self._stated = None if np.isnan(stated).all() else stated
        self._root = np.linalg.cholesky(noise) * network.present[network.first[:-1], :, None]
        self._slow, by_name = None, dict(zip(names, habits, strict=True))
        self._systematic: list[SharedRangeError | Miscalibration] = []
        if any(h.wander_share or h.offset_share for h in habits):
            self._slow = SlowErrors(network, by_name, settings, self.start)
        if settings.range_offset or settings.range_scale != 1:
            self._systematic.append(SharedRangeError(network, settings))
        if any(h.bias != (0.0,) or h.scale != (1.0,) for h in habits):
            self._systematic.append(Miscalibration(network, by_name))

        entry = network.entry[self.sensors]
        loss = np.array([settings.loss if h.loss is None else h.loss for h in habits])
        self._loss = loss if loss.any() else None
        own_rate = np.array([h.rate is not None for h in habits])[entry]
        self._in_step = not own_rate.any()
        intervals = [round(SECOND / h.rate) if h.rate else self.period for h in habits]
        self._interval: Ints = np.array(intervals)[entry]
        # Free-running sensors are not in phase with the cycle, nor with one another.
        self._phase: Ints = self._rng.integers(self._interval) * own_rate
        if (load := (self.period / self._interval).sum()) > MOST_READINGS_PER_CYCLE:
            raise SetupError(
                f"the simulation would make {load:.3g} readings a cycle, above the limit of "
                f"{MOST_READINGS_PER_CYCLE:,}; lower the rates or the period"
            )

    def spans(self) -> list[Span]:
        """Return who is faulty and when."""
        return self._injector.spans()

    def __iter__(self) -> Iterator[Tick]:
        while not self.is_over:
            yield self.step()

    @property
    def is_over(self) -> bool:
        """Whether `simulation.duration` has been played."""
        return self.cycles is not None and self.end - self.start >= self.cycles * self.period

    def skip(self) -> None:
        """Move the target through a cycle in which no reading is taken."""
        self.end += self.period
        self.target.advance()

    def step(self) -> Tick:
        """Play the next cycle."""
        self.skip()
        network, target = self.network, self.target
        sensor, stamp = self._due()
        if self._loss is not None:
            arrives = self._rng.random(len(sensor)) >= self._loss[network.entry[sensor]]
            sensor, stamp = sensor[arrives], stamp[arrives]
        sensors, state = network.select(sensor), target.state_at(stamp - self.end)
        entry, value = network.entry[sensors], network.expect(state, sensors)[0]
        shared_error = None
        if errors := self._errors(value, sensor, stamp):
            shared_error = np.sum(errors, axis=0)
            value += shared_error
        noise = self._rng.standard_normal(value.shape)
        if self._slow is not None:
            noise = self._slow.mixed_with(noise, sensor, stamp)
        value += np.einsum("nij,nj->ni", self._root.take(entry, axis=0), noise)
        if network.model.heading is not None:
            value = network.difference(value, np.zeros(1), sensors)
        covariance = None if self._stated is None else self._stated[entry]
        healthy = Readings(stamp, sensor, value, covariance)
        faulty = self._injector.apply(healthy, state, shared_error)
        if self._repeats:  # so that a trial, which has no pipeline, sees what the nodes do
            faulty = faulty.only(~self._repeats.among(faulty.readings))
        return Tick(
            self.end,
            target.state,
            faulty.readings,
            faulty.corrupted,
            target.commanded,
            faulty.noise_factor,
            faulty.shared_error,
        )

    def _errors(self, exact: Floats, sensor: Ints, stamp: Ints) -> list[Floats]:
        """Return what is in the readings, but is neither the state nor noise nor a fault."""
        network, errors = self.network, []
        if isinstance(self.target, Flight) and network.observations:
            axes = network.observations.acceleration_axes[sensor]
            if (offset := network.offset(sensor) * axes.max(axis=(1, 2))[:, None]).any():
                swung = np.einsum(
                    "nwi,ni->nw", axes, self.target.tangential(stamp - self.end, offset)
                )
                errors.append(swung * network.calibrated(exact, sensor)[1])
                exact = exact + errors[0]
        return errors + [each.of(exact, sensor) for each in self._systematic]

    def _due(self) -> tuple[Ints, Ints]:
        """Return the sensor and the stamp of each reading in the cycle that has just ended."""
        if self._in_step:
            return self.sensors, np.full(len(self.sensors), self.end)
        since = self.end - self.start - self._phase
        last = since // self._interval
        count = last - (since - self.period) // self._interval
        own = np.repeat(np.arange(len(count)), count)
        number = last[own] - (count.cumsum()[own] - 1 - np.arange(len(own)))
        return self.sensors[own], self.start + self._phase[own] + number * self._interval[own]


def cycle_count(config: Config) -> int | None:
    """Return how many cycles cover `simulation.duration`; None if there is none."""
    if (duration := config.simulation.duration) is None:
        return None
    return max(-(-nanoseconds(duration) // nanoseconds(config.period)), 1)


def _shard(settings: SimulationSettings, sensors: int) -> Ints:
    shard, shards = settings.shard, settings.shards
    if shard >= shards:
        raise SetupError(f"simulation.shard counts from 0, so it must be below shards ({shards})")
    if shards > sensors:
        raise SetupError(f"simulation.shards ({shards}) must not exceed the {sensors} sensors")
    return np.arange(sensors * shard // shards, sensors * (shard + 1) // shards)


def _faults(settings: SimulationSettings) -> dict[str, FaultSettings]:
    faults = dict(settings.faults)
    if settings.attack_probability and settings.bias_variance:
        faults["the paper's adversary"] = FaultSettings(
            kind="adversary",
            size=(math.sqrt(settings.bias_variance),),
            probability=settings.attack_probability,
        )
    return faults
