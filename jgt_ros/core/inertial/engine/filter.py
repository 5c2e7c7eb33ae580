"""One inertial filter, and what all the filters of a network share."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jgt_ros.core.arrays import Floats, Records
from jgt_ros.core.inertial.engine.tables import BODY, FAULT_STATES, STANDING, Mode

_HEAD, _WIDTH = BODY.itemsize // 8, STANDING.itemsize // 8
COST, SURPRISE, STILL, SHOWN = (
    BODY[[name]].fields[name][1] // 8  # type: ignore[index]
    for name in ("cost", "surprise", "still", "shown_x")
)
"""Places in a filter's flat array, for what is read in every cycle."""


@dataclass(frozen=True, slots=True)
class Design:
    """The tables that say how a network's filters work."""

    tuning: Records
    parts: Records
    slowness: Records
    imus: Records


class Stretch(NamedTuple):
    """Some steps of time, with what each IMU felt in each, and the aids that follow each."""

    steps: Records
    motions: Records
    aids: Records

    def cut(self, step: int) -> tuple[Stretch, Stretch]:
        """Return what comes before a step, and the rest."""
        row = int(self.steps["rows"][:step].sum())
        before = Stretch(self.steps[:step], self.motions[:step], self.aids[:row])
        return before, Stretch(self.steps[step:], self.motions[step:], self.aids[row:])


class Filter:
    """Views of one flat array, so that a copy costs next to nothing.

    The position and the velocity are those of the first IMU, in the world. The attitude is the
    matrix R in `body`; its states are the error θ in R_true = exp(θ)·R, and 0 between readings.
    """

    def __init__(self, design: Design, data: Floats | None = None) -> None:
        self.design, size = design, len(design.slowness)
        self._first = _HEAD + _WIDTH * len(design.parts) + len(design.imus)
        self.data = np.zeros(self._first + size * (size + 1)) if data is None else data

    @cached_property
    def body(self) -> np.void:
        """A `BODY`."""
        body: np.void = self.data[:_HEAD].view(BODY)[0]
        return body

    @cached_property
    def standing(self) -> Records:
        """A `STANDING` for each part."""
        return self.data[_HEAD : self._first - len(self.design.imus)].view(STANDING)

    @cached_property
    def trust(self) -> Floats:
        """For each IMU, 1 if it is used and else 0."""
        return self.data[self._first - len(self.design.imus) : self._first]

    @cached_property
    def state(self) -> Floats:
        """X."""
        return self.data[self._first : self._first + len(self.design.slowness)]

    @cached_property
    def covariance(self) -> Floats:
        """P."""
        size = len(self.design.slowness)
        return self.data[self._first + size :].reshape(size, size)

    @property
    def used(self) -> int:
        """How many states are in play. Those of a fault are so only while a part drifts."""
        is_drifting = (self.standing["mode"] == Mode.DRIFTING).any()
        return len(self.state) - (0 if is_drifting else FAULT_STATES)

    def redraw(self, states: int | slice | list[int], std: float | Floats) -> None:
        """Forget what is known of some states, but for a standard deviation."""
        which = np.arange(len(self.state))[states]
        self.covariance[which] = self.covariance[:, which] = 0.0
        self.covariance[which, which] = np.square(std)

    def loosen(self, states: slice | list[int], std: float | Floats) -> None:
        """Let some states have changed by about this much, each by itself."""
        which = np.arange(len(self.state))[states]
        self.covariance[which, which] += np.square(std)

    def unsettle(self, first: int, count: int, std: float, seconds: float = 1.0) -> None:
        """Let some states change by about this much in each of the next seconds."""
        body = self.body
        body["restless"], body["restless_walk"] = seconds, std**2
        body["restless_first"], body["restless_count"] = first, count

    def loosen_along(self, change: Floats) -> None:
        """Let the states have changed together, by about this much."""
        self.covariance[...] += np.outer(change, change)
