"""Readings as parallel arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from jgt_ros.core import compiled
from jgt_ros.core.arrays import Bools, Floats, Ints

_TYPES = np.dtype(np.int64), np.dtype(np.int64), np.dtype(np.float64)


@dataclass(frozen=True, slots=True)
class Readings:
    """Any number of readings, from any sensors of one network."""

    stamp: Ints
    """(n,) nanoseconds."""
    sensor: Ints
    """(n,) indices into `Network.names`."""
    value: Floats
    """(n, Network.width), in the order of the sensor's components and padded with zeros."""
    covariance: Floats | None = None
    """(n, width, width), or None where every reading has its sensor's configured noise.

    NaN at [i, 0, 0] gives reading i the configured noise. An infinite variance means that the
    component is absent. Padding is ignored.
    """

    @classmethod
    def of(
        cls,
        stamp: ArrayLike,
        sensor: ArrayLike,
        value: ArrayLike,
        covariance: ArrayLike | None = None,
    ) -> Readings:
        """Build from lists. One stamp may serve all readings, and scalar values may be flat."""
        sensors = np.atleast_1d(np.asarray(sensor, np.int64))
        values = np.atleast_1d(np.asarray(value, np.float64))
        if values.ndim == 1:
            values = values.reshape(len(sensors), -1 if len(sensors) else 1)
        return cls(
            np.broadcast_to(np.asarray(stamp, np.int64), sensors.shape).copy(),
            sensors,
            values,
            None if covariance is None else np.asarray(covariance, np.float64),
        )

    @classmethod
    def empty(cls, width: int) -> Readings:
        """Return no readings."""
        return cls(np.empty(0, np.int64), np.empty(0, np.int64), np.empty((0, width)))

    @classmethod
    def join(cls, parts: Sequence[Readings]) -> Readings:
        """Concatenate one or more batches."""
        if len(parts) == 1:
            return parts[0]
        stated = any(part.covariance is not None for part in parts)
        return cls(
            np.concatenate([part.stamp for part in parts]),
            np.concatenate([part.sensor for part in parts]),
            np.concatenate([part.value for part in parts]),
            np.concatenate([part.covariance_or_nan() for part in parts]) if stated else None,
        )

    def covariance_or_nan(self) -> Floats:
        """Return `covariance`, spelt out as NaN where there is none."""
        if self.covariance is not None:
            return self.covariance
        count, width = self.value.shape
        return np.full((count, width, width), np.nan)

    def native(self) -> Readings:
        """Return them in 64 bits and aligned, as the kernels need. Fields of records may not be."""
        stamp, sensor, value, covariance = self.stamp, self.sensor, self.value, self.covariance
        if (
            (stamp.dtype, sensor.dtype, value.dtype) == _TYPES
            and (stamp.flags.aligned and sensor.flags.aligned and value.flags.aligned)
            and (covariance is None or covariance.dtype == value.dtype)
        ):
            return self
        return Readings.of(stamp, sensor.copy(), value.copy(), covariance)

    def in_order(self) -> Readings:
        """Sort by sensor, then stamp, then value, so that the order of arrival cannot matter."""
        if (native := self.native()) is not self:
            return native.in_order()
        sensor = self.sensor
        if is_increasing(sensor):
            return self
        if sensor.item(0) == sensor.item(-1) and _is_one_series(sensor, self.stamp):
            return self
        order = sensor.argsort(kind="stable")
        sensor, stamp = sensor.take(order), self.stamp.take(order)
        if np.count_nonzero((sensor[1:] == sensor[:-1]) & (stamp[1:] <= stamp[:-1])):
            order = np.lexsort((*self.value.T, self.stamp, self.sensor))
        return self[order]

    def __len__(self) -> int:
        return len(self.stamp)

    def __getitem__(self, which: slice | Ints | Bools) -> Readings:
        if isinstance(which, np.ndarray):  # `take` is several times faster than indexing
            rows = which.nonzero()[0] if which.dtype == np.bool_ else which
            covariance = None if self.covariance is None else self.covariance.take(rows, axis=0)
            value = self.value.take(rows, axis=0)
            return Readings(self.stamp.take(rows), self.sensor.take(rows), value, covariance)
        covariance = None if self.covariance is None else self.covariance[which]
        return Readings(self.stamp[which], self.sensor[which], self.value[which], covariance)


def _is_one_series(sensor: Ints, stamp: Ints) -> bool:
    return is_increasing(stamp) and all_equal(sensor, sensor.item(0))


def is_increasing(numbers: Ints) -> bool:
    """Return whether each is above the one before."""
    if compiled.kernels:
        return bool(compiled.kernels.is_increasing(numbers))
    return not np.count_nonzero(numbers[1:] <= numbers[:-1])


def all_equal(numbers: Ints, number: int) -> bool:
    """Return whether all are this one."""
    if compiled.kernels:
        return bool(compiled.kernels.all_equal(numbers, number))
    return not np.count_nonzero(numbers != number)
