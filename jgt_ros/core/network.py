"""All sensors as arrays, and what they should read in a given state."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from jgt_ros.core.arrays import Bools, Floats, Ints, Selection
from jgt_ros.core.errors import SetupError
from jgt_ros.core.models import MEASUREMENTS, InertialModel, Measurement, Model
from jgt_ros.core.models.inertial import ANGLES
from jgt_ros.core.models.noise import Noise
from jgt_ros.core.models.observations import Observations, quantities
from jgt_ros.core.models.planar import add_lever_arms, add_swing, wrap
from jgt_ros.core.models.ranges import Ranges, SharedErrors
from jgt_ros.core.readings import Readings, is_increasing
from jgt_ros.core.sensors import AXES, Layout, Sensor

__all__ = ["Network", "Selection"]

FAR = 1e100
"""Residuals are clipped here, so that whitening and squaring cannot overflow."""
_UP = np.array([0.0, 0.0, 1.0])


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
        anchor = np.zeros((len(self), len(AXES)))
        for e, layout in enumerate(self.layouts):
            size = len(layout.matrix)
            matrix[e, :size] = layout.matrix
            if layout.covariance is not None:
                covariance[e, :size, :size] = layout.covariance
            if layout.anchors is not None:
                anchor[self.first[e] : self.first[e + 1]] = layout.anchors
        self._matrix = matrix[self.entry]
        self._noise = Noise.of(covariance[self.entry], self.present)
        self._everyone = slice(0, len(self))
        self._offset = np.array([layout.offset for layout in self.layouts])[self.entry]
        self.is_range: Bools = np.array([sensor.is_range for sensor in self.entries])[self.entry]
        self.has_ranges = bool(self.is_range.any())
        self._has_offsets = bool(self._offset.any())
        self.ranges = Ranges(states, self.is_range, anchor)
        self.position = self.ranges.position
        self._measurements = self._kinds(anchor)
        self.is_nonlinear: Bools = np.array([bool(e.measurement) for e in self.layouts])[self.entry]
        """For each sensor, whether it reads one of the `MEASUREMENTS`."""
        self.observations = self._observations()
        """What the sensors read, if the model is the inertial one."""
        heading = [] if self.model.heading is None else [self.model.heading]
        angles = matrix[..., ANGLES] if self.observations else matrix[..., heading]
        self._is_angle: Bools = np.asarray((angles == 1).any(axis=2))[self.entry]
        self.measures: Bools = np.asarray(self._matrix.any(axis=1))
        """(sensors, states): which states each sensor's readings depend on directly."""
        for each in self._measurements.values():
            self.measures[:, each.observed] |= each.members[:, None]
            self._is_angle[each.members, 0] = each.is_angle
        self._has_angles = bool(self._is_angle.any())
        self.measured: Bools = np.asarray(self.measures.any(axis=0))
        """Which states any sensor does."""
        self.has_peers: Bools = ~(self.measures @ (self.measures.sum(axis=0) < 2))
        """For each sensor, whether others measure every state that it does."""
        self.jitter = self._per_component([layout.jitter for layout in self.layouts], np.nan)
        """(sensors, width) as configured, or NaN."""
        self._bias = self._per_component([layout.bias for layout in self.layouts], 0.0)
        self._scale = self._per_component([layout.scale for layout in self.layouts], 1.0)
        self._is_calibrated = bool(self._bias.any() or (self._scale != 1).any())
        firsts = self.first[:-1]
        affine = matrix * self._scale[firsts, :, None], self._bias[firsts, :, None]
        self.affine: Floats | None = np.concatenate(affine, axis=2) if self.is_linear else None
        """(entries, width, states + 1): [H b], if every sensor reads Hx + b."""
        self._relative = np.array([sensor.relative_std for sensor in self.entries])[self.entry]
        self.has_relative_noise = bool(self._relative.any())
        self.group: Ints = self._groups(matrix, covariance)
        """For each sensor, a number that it shares with those of the same measures and noise."""

    def _groups(self, matrix: Floats, covariance: Floats) -> Ints:
        kinds: dict[tuple[bytes, bytes, str], int] = {}
        keys = [
            (rows.tobytes(), noise.tobytes(), layout.measurement)
            for rows, noise, layout in zip(matrix, covariance, self.layouts, strict=True)
        ]
        return np.array([kinds.setdefault(key, len(kinds)) for key in keys])[self.entry]

    def _kinds(self, anchor: Floats) -> dict[str, Measurement]:
        names = np.array([layout.measurement for layout in self.layouts])
        return {
            name: kind(self.model.states, (names == name)[self.entry], anchor)
            for name, kind in MEASUREMENTS.items()
            if name in names
        }

    def _observations(self) -> Observations | None:
        if not isinstance(self.model, InertialModel):
            return None
        chosen = [
            quantities(layout.components, self.width, world_velocity=sensor.world_velocity)
            for sensor, layout in zip(self.entries, self.layouts, strict=True)
        ]
        return Observations(np.array(chosen)[self.entry], self.ranges)

    def _per_component(self, entries: Sequence[Floats], padding: float) -> Floats:
        table = np.full((len(entries), self.width), padding)
        for row, values in zip(table, entries, strict=True):
            row[: len(values)] = values
        return table[self.entry]

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def index(self) -> dict[str, int]:
        """Each sensor's index, by name."""
        return {name: i for i, name in enumerate(self.names)}

    @property
    def is_linear(self) -> bool:
        """Whether one linearisation is exact."""
        return not self._measurements and self.model.heading is None

    def layout(self, sensor: int) -> Layout:
        """Return a sensor's components, units and configured noise."""
        return self.layouts[int(self.entry[sensor])]

    def mount(self, sensors: int | Selection, offset: ArrayLike) -> None:
        """Place sensors in the body frame. A model with no heading heeds only a range's z."""
        self._offset[sensors] = offset
        self._has_offsets = bool(self._offset.any())

    def offset(self, sensor: int | Selection) -> Floats:
        """Return where a sensor is mounted, whether the config or a transform said so."""
        return np.array(self._offset[sensor])

    def select(self, sensor: Ints) -> Selection:
        """Return sorted indices as they are, or as a slice if they leave no gap and no repeat."""
        first, last = (sensor.item(0), sensor.item(-1)) if len(sensor) else (0, 0)
        if last - first == len(sensor) - 1 and is_increasing(sensor):
            return slice(first, last + 1)
        return sensor

    def noise(self, readings: Readings, sensors: Selection) -> Noise:
        """Return the noise of each reading: its own if it brings one, else its sensor's."""
        noise = self.stated_noise(readings, sensors)
        if not (self.has_relative_noise and len(readings)):
            return noise
        share = self._relative[sensors, None] * self._magnitudes(readings, sensors)
        return noise.widened(np.hypot(1, share * noise.weight))

    def _magnitudes(self, readings: Readings, sensors: Selection) -> Floats:
        """Return the size of what is measured: like sensors' lower median, so no outlier's own."""
        size, group = np.abs(readings.value).clip(0, FAR), self.group[sensors]
        for each in np.unique(group[~self.is_nonlinear[sensors]]):
            alike = np.sort(size[group == each], axis=0)
            size[group == each] = alike[(len(alike) - 1) // 2]
        return size

    def stated_noise(self, readings: Readings, sensors: Selection) -> Noise:
        """Return that noise without the part that grows with what is measured."""
        if readings.covariance is None:
            is_everyone = isinstance(sensors, slice) and sensors == self._everyone
            return self._noise if is_everyone else self._noise[sensors]
        missing, present = np.isnan(readings.covariance[:, 0, 0]), self.present[sensors]
        if not np.count_nonzero(missing):
            return Noise.of(readings.covariance, present)
        rows = (~missing).nonzero()[0]
        own = Noise.of(readings.covariance.take(rows, axis=0), present.take(rows, axis=0))
        return self._noise[sensors].replaced_by(own, rows)

    def expect(
        self,
        state: Floats,
        sensors: Selection,
        *,
        direct: bool = False,
        shared: SharedErrors | None = None,
    ) -> tuple[Floats, Floats]:
        """Return h(x) as (n, width) and its Jacobian as (n, width, states).

        `state` is one vector, or a row for each reading. With `direct` the Jacobian omits what a
        lever arm adds, and so shows only the states that a sensor itself measures.
        """
        expected, jacobian = self._ideal(state, sensors, shared, direct=direct)
        if not self._is_calibrated:
            return expected, jacobian
        scale = self._scale[sensors]
        return expected * scale + self._bias[sensors], jacobian * scale[:, :, None]

    def calibrated(self, value: Floats, sensors: Selection) -> tuple[Floats, Floats | float]:
        """Return readings with the configured `bias` and `scale` undone, and that scale."""
        if not self._is_calibrated:
            return value, 1.0
        return (value - self._bias[sensors]) / self._scale[sensors], self._scale[sensors]

    def _ideal(
        self, state: Floats, sensors: Selection, shared: SharedErrors | None, *, direct: bool
    ) -> tuple[Floats, Floats]:
        if self.observations:
            offset = self._offset[sensors]
            return self.observations.measure(state, sensors, offset, shared, direct=direct)
        jacobian = self._matrix[sensors]
        count, width, size = jacobian.shape
        if state.ndim == 1 and len(self.entries) == 1:  # all expect the same
            expected = self._matrix[:1].dot(state).repeat(count, axis=0)
        elif state.ndim == 1:
            expected = jacobian.reshape(-1, size).dot(state).reshape(count, width)
        else:
            expected = np.einsum("nds,ns->nd", jacobian, state)
        swung = self._has_offsets and self.model.heading is not None
        if not (swung or self._measurements):
            return expected, jacobian

        jacobian, offset = jacobian.copy(), self._offset[sensors]
        if swung:
            arm = add_lever_arms(state, offset, (expected, jacobian), direct=direct)
        else:
            arm = offset * _UP if self._has_offsets else offset
        for each in self._measurements.values():
            each.add(state, sensors, arm, shared, (expected, jacobian))
        if swung and not direct:
            add_swing(jacobian, arm)
        return expected, jacobian

    def range_slopes(self, state: Floats, sensors: Ints, shared: SharedErrors | None) -> Floats:
        """Return (n, 3): how ranges change with each of the errors that they share."""
        distance, gradient = self.ranges.measure(
            state, sensors, self._offset[sensors] * _UP, shared
        )
        slopes = np.column_stack([np.ones(len(sensors)), distance, gradient[:, 2]])
        return np.asarray(slopes * self._scale[sensors, :1])

    def rise(self, sensors: Ints) -> float:
        """Return how far some sensors' anchors usually are above or below the tag."""
        return float(np.abs(self.ranges.heights(sensors) - self._offset[sensors, 2]).mean())

    def difference(self, value: Floats, expected: Floats, sensors: Selection) -> Floats:
        """Return readings minus what was expected, with angles taken the short way round."""
        residual = value - expected
        if not np.vdot(residual, residual) < FAR:  # one pass, where clipping takes two
            residual.clip(-FAR, FAR, out=residual)
        if self._has_angles:
            is_angle = self._is_angle[sensors]
            residual[is_angle] = wrap(residual[is_angle])
        return residual

    def resolution(self) -> Floats:
        """Return the change in each state that its finest sensor just notices; inf for none."""
        gain = np.abs(self._noise.whiten(self._matrix)).max(axis=(0, 1))
        for each in self._measurements.values():
            finest = (each.sensitivity() / self._noise.std[each.members, 0]).max()
            gain[each.observed] = np.maximum(gain[each.observed], finest)
        return np.asarray(np.divide(1, gain, out=np.full_like(gain, np.inf), where=gain > 0))

    def satisfying(
        self, state: Floats, sensor: int, value: float, rng: np.random.Generator
    ) -> Floats:
        """Return a state from which to search for one in which a sensor reads a value."""
        kind = self._measurements.get(self.layout(sensor).measurement)
        return kind.satisfying(state, sensor, value, rng) if kind else state

    def anchors(self) -> Floats:
        """Return where the anchor of each range sensor stands, on the model's axes."""
        return self.ranges.anchors(self.is_range)

    def at_range(self, state: Floats, sensor: int, distance: float, direction: Floats) -> Floats:
        """Return the state moved to a distance from a sensor's anchor, along an (x, y, z)."""
        return self.ranges.at_range(state, sensor, distance, direction)
