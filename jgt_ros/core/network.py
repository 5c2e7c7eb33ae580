"""All sensors as arrays, and what they should read in a given state."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from jgt_ros.core.arrays import Bools, Floats, Ints
from jgt_ros.core.errors import SetupError
from jgt_ros.core.models import Model
from jgt_ros.core.models.noise import Noise
from jgt_ros.core.models.planar import VX, VY, VYAW, YAW, X, Y, wrap
from jgt_ros.core.readings import Readings
from jgt_ros.core.sensors import AXES, Layout, Sensor

Selection: TypeAlias = "Ints | slice"
"""Sensors by index. A slice, where it can stand for them, spares a copy of every array."""

_FAR = 1e100  # residuals are clipped here, so that whitening and squaring cannot overflow


class Network:
    """The sensors that watch one model. Readings refer to them by index into `names`."""

    def __init__(self, model: Model, sensors: Sequence[Sensor]) -> None:
        if not sensors:
            raise SetupError("there are no sensors; list at least one under sensors")
        self.model = model
        self.entries = tuple(sensors)
        self.layouts = tuple(Layout.of(sensor, model) for sensor in sensors)
        self.names = [name for sensor in sensors for name in sensor.names]
        if len(set(self.names)) < len(self.names):
            twice = Counter(self.names).most_common(1)[0][0]
            raise SetupError(f"two sensors are named {twice!r}; rename one of their entries")

        counts = [sensor.count or 1 for sensor in sensors]
        self.entry: Ints = np.repeat(np.arange(len(counts)), counts)
        """For each sensor, its index into `entries` and `layouts`."""
        self.first: Ints = np.cumsum([0, *counts])
        """Entry e describes the sensors first[e]:first[e + 1]."""
        self.dimension: Ints = np.array([len(each.matrix) for each in self.layouts])[self.entry]
        self.width = int(self.dimension.max())
        self.present: Bools = np.arange(self.width) < self.dimension[:, None]
        self.has_noise: Bools = np.array([e.covariance is not None for e in self.layouts])[
            self.entry
        ]
        """Whether a sensor's noise is configured. If not, its readings must bring their own."""
        self._lay_out()

    def _lay_out(self) -> None:
        entries, states = len(self.layouts), self.model.states
        matrix = np.zeros((entries, self.width, len(states)))
        covariance = np.tile(np.eye(self.width), (entries, 1, 1))
        self._anchor = np.zeros((len(self), len(AXES)))
        for e, layout in enumerate(self.layouts):
            size = len(layout.matrix)
            matrix[e, :size] = layout.matrix
            if layout.covariance is not None:
                covariance[e, :size, :size] = layout.covariance
            if layout.anchors is not None:
                self._anchor[self.first[e] : self.first[e + 1]] = layout.anchors
        self._matrix = matrix[self.entry]
        self._noise = Noise.of(covariance[self.entry], self.present)
        self._offset = np.array([layout.offset for layout in self.layouts])[self.entry]
        self.is_range: Bools = np.array([sensor.is_range for sensor in self.entries])[self.entry]
        self.has_ranges = bool(self.is_range.any())
        self._has_offsets = bool(self._offset.any())
        self._axes = [axis for axis, name in enumerate(AXES) if name in states]
        self.position = [states.index(AXES[axis]) for axis in self._axes]
        self.measures: Bools = np.asarray(self._matrix.any(axis=1))
        """(sensors, states): which states each sensor's readings depend on directly."""
        self.measures[:, self.position] |= self.is_range[:, None]
        self.measured: Bools = np.asarray(self.measures.any(axis=0))
        """Which states any sensor does."""

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def index(self) -> dict[str, int]:
        """Each sensor's index, by name."""
        return {name: i for i, name in enumerate(self.names)}

    @property
    def is_linear(self) -> bool:
        """Whether one linearisation is exact."""
        return not self.has_ranges and self.model.heading is None

    def layout(self, sensor: int) -> Layout:
        """Return a sensor's components, units and configured noise."""
        return self.layouts[int(self.entry[sensor])]

    def mount(self, sensors: int | Selection, offset: ArrayLike) -> None:
        """Place sensors in the body frame. A model with no heading heeds only a range's z."""
        self._offset[sensors] = offset
        self._has_offsets = bool(self._offset.any())

    def select(self, sensor: Ints) -> Selection:
        """Return sorted indices as they are, or as a slice if they leave no gap and no repeat."""
        first, last = (sensor.item(0), sensor.item(-1)) if len(sensor) else (0, 0)
        if last - first == len(sensor) - 1 and not np.count_nonzero(sensor[1:] == sensor[:-1]):
            return slice(first, last + 1)
        return sensor

    def noise(self, readings: Readings, sensors: Selection) -> Noise:
        """Return the noise of each reading: its own if it brings one, else its sensor's."""
        if readings.covariance is None:
            return self._noise[sensors]
        missing, present = np.isnan(readings.covariance[:, 0, 0]), self.present[sensors]
        if not np.count_nonzero(missing):
            return Noise.of(readings.covariance, present)
        own = Noise.of(readings.covariance, present & ~missing[:, None])
        return self._noise[sensors].replaced_by(own, ~missing)

    def expect(
        self, state: Floats, sensors: Selection, *, direct: bool = False
    ) -> tuple[Floats, Floats]:
        """Return h(x) as (n, width) and its Jacobian as (n, width, states).

        `state` is one vector, or a row for each reading. With `direct` the Jacobian omits what a
        lever arm adds, and so shows only the states that a sensor itself measures.
        """
        jacobian = self._matrix[sensors]
        count, width, size = jacobian.shape
        if state.ndim == 1:
            expected = jacobian.reshape(-1, size).dot(state).reshape(count, width)
        else:
            expected = np.einsum("nds,ns->nd", jacobian, state)
        swung = self._has_offsets and self.model.heading is not None
        if not (swung or self.has_ranges):
            return expected, jacobian

        jacobian, offset = jacobian.copy(), self._offset[sensors]
        arm = np.zeros_like(offset)
        arm[:, 2] = offset[:, 2]
        if swung:
            turned = np.exp(1j * state[..., YAW]) * (offset[:, 0] + 1j * offset[:, 1])
            arm[:, 0], arm[:, 1] = turned.real, turned.imag
            spin = jacobian[..., VY] * offset[:, :1] - jacobian[..., VX] * offset[:, 1:2]
            expected += jacobian[..., X] * arm[:, :1] + jacobian[..., Y] * arm[:, 1:2]
            expected += spin * state[..., VYAW, None]
            if not direct:
                jacobian[..., VYAW] += spin
        if self.has_ranges:
            self._add_ranges(state, sensors, arm, expected[:, 0], jacobian[:, 0])
        if swung and not direct:
            jacobian[..., YAW] += jacobian[..., Y] * arm[:, :1] - jacobian[..., X] * arm[:, 1:2]
        return expected, jacobian

    def _add_ranges(
        self, state: Floats, sensors: Selection, arm: Floats, expected: Floats, jacobian: Floats
    ) -> None:
        """Add h = |p + arm - anchor|, and its gradient, to the rows of range sensors."""
        ray = arm - self._anchor[sensors]
        for axis, index in zip(self._axes, self.position, strict=True):
            ray[:, axis] += state[..., index]
        distance = np.sqrt(np.einsum("ni,ni->n", ray, ray))
        is_range = self.is_range[sensors]
        expected += distance * is_range
        steepness = is_range / np.maximum(distance, 1 / _FAR)
        for axis, index in zip(self._axes, self.position, strict=True):
            jacobian[:, index] += ray[:, axis] * steepness

    def difference(self, value: Floats, expected: Floats, sensors: Selection) -> Floats:
        """Return readings minus what was expected, with angles taken the short way round."""
        residual = value - expected
        np.minimum(residual, _FAR, out=residual)
        np.maximum(residual, -_FAR, out=residual)
        if self.model.heading is not None:
            is_angle = self._matrix[sensors, :, self.model.heading] == 1
            residual[is_angle] = wrap(residual[is_angle])
        return residual

    def resolution(self) -> Floats:
        """Return the change in each state that its finest sensor just notices; inf for none."""
        gain = np.abs(self._noise.whiten(self._matrix)).max(axis=(0, 1))
        if self.has_ranges:
            finest = 1 / self._noise.std[self.is_range, 0].min()
            gain[self.position] = np.maximum(gain[self.position], finest)
        return np.asarray(np.divide(1, gain, out=np.full_like(gain, np.inf), where=gain > 0))

    def anchors(self) -> Floats:
        """Return where the anchor of each range sensor stands, on the model's axes."""
        return self._anchor.compress(self.is_range, axis=0)[:, self._axes]

    def at_range(self, state: Floats, sensor: int, distance: float, direction: Floats) -> Floats:
        """Return the state moved to a distance from a sensor's anchor, along an (x, y, z)."""
        along = direction[self._axes] / np.linalg.norm(direction[self._axes])
        moved = state.copy()
        moved[self.position] = self._anchor[sensor, self._axes] + distance * along
        return moved
