"""Named components with their covariance, on the way from messages to readings."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from jgt_ros.core.arrays import Bools, Floats, Ints
from jgt_ros.core.models.attitudes import from_angle_rows, to_angle_rows
from jgt_ros.core.models.inertial import FIELD

POSITION, ANGLES = ("x", "y", "z"), ("roll", "pitch", "yaw")
VELOCITY, RATES = ("vx", "vy", "vz"), ("vroll", "vpitch", "vyaw")
ACCELERATION = ("ax", "ay", "az")

UNUSED_VARIANCE = 1e6
"""From here up, drivers of poses and twists mean "do not use this component"."""

_LEAK = 0.2  # a rotated component stays present while an absent one has less of a share in it
_MOSTLY = 0.501
_ROUNDING = 1e-9
_ANGLE = re.compile("roll|pitch|yaw")
_ASYMMETRY = 1e-4  # in correlation; well above what float32 or a printed file loses


@dataclass(frozen=True, slots=True)
class Quantities:
    """k components of each of n messages. Anything may be NaN, and spoils only what needs it."""

    names: tuple[str, ...]
    value: Floats
    """(n, k)."""
    covariance: Floats
    """(n, k, k); NaN or zero where it is unknown."""
    absent: Bools
    """(n, k): what a message says that it does not measure."""

    @classmethod
    def stated(
        cls,
        names: tuple[str, ...],
        value: Floats,
        covariance: Floats | None,
        unused: float = UNUSED_VARIANCE,
    ) -> Quantities:
        """Take values and a flat covariance as messages hold them."""
        count, size = value.shape
        if covariance is None:
            unknown = np.zeros((count, size, size))
            return cls(names, value, unknown, np.zeros((count, size), np.bool_))
        covariance = covariance.reshape(count, size, size)
        variance = covariance.diagonal(axis1=1, axis2=2)
        absent, negative = variance >= unused, variance < 0
        if absent.any():
            covariance = np.where(_either(absent), 0.0, covariance)
        if negative.any():
            covariance = np.where(
                negative[:, :, None] & np.eye(size, dtype=bool), np.nan, covariance
            )
        return cls(names, value, covariance, absent)

    @classmethod
    def side_by_side(cls, parts: Sequence[Quantities]) -> Quantities:
        """Join independent components of the same messages."""
        if len(parts) == 1:
            return parts[0]
        value = np.hstack([part.value for part in parts])
        covariance, start = np.zeros((*value.shape, value.shape[1])), 0
        for part in parts:
            block = slice(start, start := start + len(part.names))
            covariance[:, block, block] = part.covariance
        names = tuple(name for part in parts for name in part.names)
        return cls(names, value, covariance, np.hstack([part.absent for part in parts]))

    @classmethod
    def join(cls, parts: Sequence[Quantities]) -> Quantities:
        """Join the same components of different messages."""
        columns = zip(*((p.value, p.covariance, p.absent) for p in parts), strict=True)
        return cls(parts[0].names, *map(np.concatenate, columns))

    def __getitem__(self, rows: Ints | Bools) -> Quantities:
        return Quantities(self.names, self.value[rows], self.covariance[rows], self.absent[rows])

    def columns(self, names: Sequence[str]) -> Floats:
        """Return the values of some components, with 0 for those that it does not have."""
        value = np.zeros((len(self.value), len(names)))
        for column, name in zip(value.T, names, strict=True):
            if name in self.names:
                column[:] = self.value[:, self.names.index(name)]
        return value

    def with_columns(self, names: Sequence[str], columns: Floats) -> Quantities:
        """Return these with other values for some components, as far as it has them."""
        value = self.value.copy()
        for column, name in zip(columns.T, names, strict=True):
            if name in self.names:
                value[:, self.names.index(name)] = column
        return replace(self, value=value)

    def turned_in(self, rotations: Mapping[tuple[str, ...], Floats]) -> Quantities:
        """Turn triples of components, wherever they stand and however many of each it has."""
        matrix = np.tile(np.eye(len(self.names)), (len(self.value), 1, 1))
        for triple, rotation in rotations.items():
            axes = np.flatnonzero([name in self.names for name in triple])
            at = np.array([self.names.index(triple[axis]) for axis in axes], np.int64)
            matrix[:, at[:, None], at] = rotation[..., axes[:, None], axes]
        return self.turned(matrix)

    def only(self, names: Sequence[str]) -> Quantities:
        """Return some components, in the order given."""
        if tuple(names) == self.names:
            return self
        at = np.array([self.names.index(name) for name in names])
        covariance = self.covariance[:, at[:, None], at]
        return Quantities(tuple(names), self.value[:, at], covariance, self.absent[:, at])

    @property
    def blank(self) -> Bools:
        """(n, k): the variances of 0 in covariances that state others."""
        variance = self.covariance.diagonal(axis1=1, axis2=2)
        if not (blank := (variance == 0) & ~self.absent).any():
            return np.asarray(blank)
        return np.asarray(blank & ((variance > 0) & ~self.absent).any(axis=1, keepdims=True))

    def largest_alike(self) -> Floats:
        """Return (n, k) of the largest variance stated along any axis, as `vx` has for `vy`."""
        kinds = np.array([_ANGLE.sub("°", name).rstrip("xyz") for name in self.names])
        variance = self.covariance.diagonal(axis1=1, axis2=2)
        stated = np.where((variance > 0) & ~self.absent, variance, 0.0)
        return np.asarray(np.where(kinds[:, None] == kinds, stated[:, None, :], 0.0).max(axis=2))

    def with_variances(self, which: Bools, variance: Floats) -> Quantities:
        """Return these with some variances replaced."""
        on_diagonal = which[:, :, None] & np.eye(len(self.names), dtype=bool)
        return replace(self, covariance=np.where(on_diagonal, variance[:, None], self.covariance))

    def turned(self, rotation: Floats) -> Quantities:
        """Return Rv and RCRᵀ. A rotation smaller than k acts on each block of its size."""
        size, block = len(self.names), rotation.shape[1]
        if (rotation == np.eye(block)).all():
            return self
        matrix = np.zeros((len(rotation), size, size))
        for start in range(0, size, block):
            matrix[:, start : start + block, start : start + block] = rotation
        absent = self.absent
        if absent.any():
            absent = (np.abs(matrix) @ absent[:, :, None])[:, :, 0] > _LEAK
        return self.mapped(matrix, absent)

    def mapped(self, matrix: Floats, absent: Bools) -> Quantities:
        """Return Mv and MCMᵀ. What comes mostly from a blank variance stays blank."""
        # An absent component's value may be anything, and must not spoil the others.
        value = np.where(self.absent & ~np.isfinite(self.value), 0.0, self.value)
        blank = self.blank
        before = self.with_variances(blank, self.largest_alike()) if blank.any() else self
        half = _product(matrix, before.covariance).transpose(0, 2, 1)
        covariance = _product(matrix, half).transpose(0, 2, 1)
        if blank.any():
            share = np.square(matrix)
            blank = (share @ blank[:, :, None])[:, :, 0] > _MOSTLY * share.sum(axis=2)
            covariance = np.where(_either(blank), 0.0, covariance)
        return Quantities(
            self.names, _product(matrix, value[:, :, None])[:, :, 0], covariance, absent
        )


def on_body_axes(values: Quantities, mount: Floats, *, world_velocity: bool) -> Quantities:
    """Turn plain numbers from a sensor's axes to the body's, in each triple that is whole."""
    triples = [RATES, ACCELERATION, FIELD, *[VELOCITY] * (not world_velocity)]
    values = values.turned_in({each: mount for each in triples if set(each) <= set(values.names)})
    if not set(ANGLES) <= set(values.names):
        return values
    return values.with_columns(
        ANGLES, to_angle_rows(from_angle_rows(values.columns(ANGLES)) @ mount.T)
    )


def _either(flags: Bools) -> Bools:
    return flags[:, :, None] | flags[:, None, :]


def _product(matrix: Floats, other: Floats) -> Floats:
    """Multiply such that 0 · NaN is 0."""
    finite = np.isfinite(other)
    if finite.all():
        return matrix @ other
    spoilt = np.abs(matrix) @ ~finite > _ROUNDING
    return np.where(spoilt, np.nan, matrix @ np.where(finite, other, 0.0))


def is_sound(covariance: Floats, absent: Bools) -> Bools:
    """Return which covariances are symmetric and positive definite in the components present."""
    identity = np.eye(absent.shape[1])
    covariance = np.where(_either(absent), identity, covariance)
    std = np.sqrt(covariance.diagonal(axis1=1, axis2=2))
    correlation = covariance / (std[:, :, None] * std[:, None, :])
    sound: Bools = (np.abs(correlation - correlation.transpose(0, 2, 1)) < _ASYMMETRY).all(
        axis=(1, 2)
    )
    # Diagonal dominance settles nearly all, and spares their eigenvalues.
    doubtful = sound & (np.abs(correlation).sum(axis=2) > 1.999).any(axis=1)
    if doubtful.any():
        sound[doubtful] = np.linalg.eigvalsh(correlation[doubtful])[:, 0] > _ROUNDING
    return sound


def for_the_core(covariance: Floats, absent: Bools) -> Floats:
    """Return symmetric covariances in which an infinite variance marks what is absent."""
    symmetric = covariance / 2 + covariance.transpose(0, 2, 1) / 2
    if not absent.any():
        return symmetric
    return np.where(_either(absent), np.diag(np.full(absent.shape[1], np.inf)), symmetric)
