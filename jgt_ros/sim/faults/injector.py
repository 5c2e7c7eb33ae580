"""Applies the faults of a scenario to readings, and keeps what is true of each."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from jgt_ros.config.settings.simulation import FaultKind, FaultSettings
from jgt_ros.core.arrays import Bools, Floats, Ints
from jgt_ros.core.errors import within
from jgt_ros.core.network import Network
from jgt_ros.core.readings import Readings
from jgt_ros.sim.faults.kinds import FAULTS, Draft, Fault
from jgt_ros.sim.selection import NEVER, sensors_named


@dataclass(frozen=True, slots=True)
class Span:
    """A fault, as the score needs to know it."""

    name: str
    kind: FaultKind
    sensors: Ints
    start: int
    end: int
    """`NEVER` if it does not end."""


@dataclass(frozen=True, slots=True)
class Injected:
    """Readings after the faults."""

    readings: Readings
    corrupted: Bools
    """Which of them no longer tell the truth. A mis-tuned sensor's still do."""
    noise_factor: Floats | None = None
    """(n, width): the true noise over the stated, where a simulated sensor is mis-tuned."""
    shared_error: Floats | None = None
    """That which was given, for the readings that are left."""

    def only(self, kept: Bools) -> Injected:
        """Return some of the readings."""
        if kept.all():
            return self
        extras = (None if e is None else e[kept] for e in (self.noise_factor, self.shared_error))
        return Injected(self.readings[kept], self.corrupted[kept], *extras)


class Injector:
    """Applies faults to batch after batch of readings.

    `faults` may be keyed by the names that errors and scores should use. Their times count from
    `start`, by default the earliest stamp of the first batch. `stream` changes the random errors
    but not who is chosen, so that the shards of one scenario agree on who lies.
    """

    def __init__(
        self,
        network: Network,
        faults: Mapping[str, FaultSettings] | Sequence[FaultSettings],
        *,
        start: int | None = None,
        seed: int = 0,
        stream: int = 0,
    ) -> None:
        self.start, self._network = start, network
        self._faults: list[tuple[str, Fault]] = []
        named = faults.items() if isinstance(faults, Mapping) else [(f.kind, f) for f in faults]
        choice = np.random.default_rng([seed, 1])
        taken = np.zeros(len(network), np.bool_)
        for number, (name, settings) in enumerate(named):
            with within(f"fault {name!r}"):
                sensors = sensors_named(network, settings.sensors)
                if settings.share is not None:  # shares overlap only when they must
                    order = np.argsort(taken[sensors] + choice.random(len(sensors)))
                    sensors = np.sort(sensors[order[: max(round(settings.share * len(order)), 1)]])
                taken[sensors] |= len(sensors) < len(network)
                rng = np.random.default_rng([seed, 2, number, stream])
                self._faults.append((name, FAULTS[settings.kind](settings, network, sensors, rng)))

    def apply(
        self, readings: Readings, state: Floats | None = None, shared_error: Floats | None = None
    ) -> Injected:
        """Return a faulty copy. `state` is the truth, once or per reading, where it is known.

        `shared_error` is the part of each reading's error that is not its sensor's noise.
        """
        untouched = np.zeros(len(readings), np.bool_)
        if not (len(readings) and self._faults):
            return Injected(readings, untouched, shared_error=shared_error)
        if self.start is None:
            self.start = int(readings.stamp.min())
        elapsed, value = readings.stamp - self.start, readings.value.copy()
        draft = Draft(readings, elapsed, state, value, readings.covariance, untouched, ~untouched)
        draft.shared_error = shared_error
        for _, fault in self._faults:
            fault.strike(draft)
        if self._network.model.heading is not None:
            rows = np.flatnonzero((value != readings.value).any(axis=1))
            value[rows] = self._network.difference(value[rows], np.zeros(1), readings.sensor[rows])
        spoilt = Readings(readings.stamp, readings.sensor, value, draft.covariance)
        return Injected(spoilt, draft.corrupted, draft.noise_factor, shared_error).only(draft.kept)

    def spans(self) -> list[Span]:
        """Return who is faulty and when, on the stamps' clock. Empty until `start` is known."""
        if self.start is None:
            return []
        return [
            Span(name, f.kind, f.sensors, self.start + f.start, min(self.start + f.end, NEVER))
            for name, f in self._faults
        ]
