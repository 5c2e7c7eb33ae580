"""The distance from a tag to an anchor, and what follows from its not being linear."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jgt_ros.core import compiled
from jgt_ros.core.arrays import Bools, Floats, Selection
from jgt_ros.core.models.measurement import AXES, Measurement

_NEAREST = 1e-100


class SharedErrors(NamedTuple):
    """What all of a tag's ranges have in common: z = (1 + scale)·|p + height - anchor| + offset."""

    offset: float
    scale: float
    height: float


class Line(NamedTuple):
    """A line in the plane, or a plane in space."""

    centre: Floats
    normal: Floats

    def distance(self, points: Floats) -> Floats:
        """Return how far points are from it, with the sign of their side."""
        return np.asarray((points - self.centre) @ self.normal)


class Ranges(Measurement):
    """The distances to a network's anchors, which may have errors in common."""

    unit = "m"

    def __init__(self, states: Sequence[str], members: Bools, anchor: Floats) -> None:
        super().__init__(states, members, anchor)
        self.axes = [axis for axis, name in enumerate(AXES) if name in states]
        self.position = self.observed
        self._state_of = np.array([states.index(name) if name in states else -1 for name in AXES])

    def expect(self, values: Floats, anchor: Floats) -> Floats:
        """Return |p - anchor|."""
        return np.asarray(np.linalg.norm(values - anchor, axis=1))

    def sensitivity(self) -> float:
        """Return 1: a metre towards an anchor is a metre of range."""
        return 1.0

    def satisfying(
        self, state: Floats, sensor: int, value: float, rng: np.random.Generator
    ) -> Floats:
        """Return the state at that range, in a random direction."""
        return self.at_range(state, sensor, value, rng.normal(size=3))

    def measure(
        self, state: Floats, sensors: Selection, arm: Floats, shared: SharedErrors | None
    ) -> tuple[Floats, Floats]:
        """Return h = |p + arm - anchor| and its gradient in x, y, z; 0 for other sensors."""
        ray = arm - self._anchor[sensors] + state.dot(self._from_state)
        offset, scale, height = shared or (0.0, 0.0, 0.0)
        if height:
            ray[:, 2] += height
        distance = np.sqrt(np.einsum("ni,ni->n", ray, ray))
        gain = self.members[sensors] * (1 + scale)
        ray *= (gain / np.maximum(distance, _NEAREST))[:, None]
        return (distance + offset / (1 + scale)) * gain, ray

    def add(
        self,
        state: Floats,
        sensors: Selection,
        arm: Floats,
        shared: SharedErrors | None,
        into: tuple[Floats, Floats],
    ) -> None:
        """Add that to the expected readings and the Jacobians of these sensors."""
        if compiled.kernels:
            given = np.atleast_2d(state), self._state_of, self._anchor[sensors], arm
            errors = self.members[sensors], np.array(shared or (0.0, 0.0, 0.0))
            compiled.kernels.add_ranges(*map(np.ascontiguousarray, given), *errors, *into)
            return
        distance, gradient = self.measure(state, sensors, arm, shared)
        into[0][:, 0] += distance
        into[1][:, 0] += gradient.dot(self._from_state.T)

    def anchors(self, sensors: Bools) -> Floats:
        """Return where the anchors of some sensors stand, on the model's axes."""
        return self._anchor.compress(sensors, axis=0)[:, self.axes]

    def heights(self, sensors: Selection) -> Floats:
        """Return the z of some sensors' anchors, whether or not the model has that axis."""
        return self._anchor[sensors, 2]

    def at_range(self, state: Floats, sensor: int, distance: float, direction: Floats) -> Floats:
        """Return the state moved to a distance from a sensor's anchor, along an (x, y, z)."""
        along = direction[self.axes] / np.linalg.norm(direction[self.axes])
        moved = state.copy()
        moved[self.position] = self._anchor[sensor, self.axes] + distance * along
        return moved

    def line_through(self, sensors: Bools, tolerance: float) -> Line | None:
        """Return the line, or the plane, that some anchors span and all stand on."""
        if not len(anchors := self.anchors(sensors)):
            return None
        centre = anchors.mean(axis=0)
        extent, axes = np.linalg.eigh((anchors - centre).T @ (anchors - centre))
        line = Line(centre, axes[:, 0])
        spans = (extent[1:] > tolerance**2).all()
        return line if spans and np.abs(line.distance(anchors)).max() <= tolerance else None

    def reflected(self, state: Floats, line: Line) -> Floats:
        """Return the mirror image p - 2n·nᵀ(p - c), which anchors on the line cannot tell apart."""
        image = state.copy()
        image[self.position] -= 2 * line.normal * line.distance(state[self.position])
        return image
