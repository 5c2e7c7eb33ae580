"""How well a robot's sensors agree with each other in the recording.

Each figure is a typical one, with jumps taken out, so that a fault does not become the norm.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jgt_ros.analysis.init.series import MAD, Series, differences, noise_of, quantile
from jgt_ros.core.arrays import Floats
from jgt_ros.core.models.planar import wrap

HORIZON = 10.0
"""Seconds over which dead reckoning is held against a position."""


def unwrapped(heading: Series) -> Series:
    """Return a heading that can be interpolated."""
    return heading.with_value(np.unwrap(heading.value, axis=0))


def _integral(rate: Series) -> Series:
    """Integrate over time."""
    areas = (rate.value[1:] + rate.value[:-1]) / 2 * np.diff(rate.time)[:, None]
    return rate.with_value(np.vstack([0 * rate.value[:1], areas.cumsum(axis=0)]))


def dead_reckoned(velocity: Series, heading: Series | None) -> Series:
    """Return the path that body velocities give along a heading."""
    angle = heading.at(velocity.time)[:, 0] if heading else np.zeros(len(velocity))
    known = np.isfinite(angle)
    if known.sum() > 1:  # where the gyro is silent, the path has a gap
        velocity, angle = velocity.rows(known), angle[known]
    world = _complex(velocity.value) * np.exp(1j * angle)
    return _integral(velocity.with_value(np.column_stack([world.real, world.imag])))


class Legs(NamedTuple):
    """The same stretches of a drive, as a position sensor and as dead reckoning saw them."""

    measured: NDArray[np.complex128]
    reckoned: NDArray[np.complex128]

    @classmethod
    def of(cls, position: Series, path: Series) -> Legs:
        """Compare over the horizon, or over less where the sampled stretches are short."""
        length = (position.time[-1] - position.time[0]) / len(np.unique(position.window))
        seconds = min(HORIZON, max(float(position.intervals.sum()), 0) / 5, length / 5)
        starts = position.time[:: len(position) // 5000 + 1]
        measured = _complex(differences(position, 1, seconds, without_jumps=True))
        reckoned = _complex(path.at(starts + seconds) - path.at(starts))
        known = np.isfinite(measured) & np.isfinite(reckoned)
        gaps = path.time[:-1][path.breaks]
        known &= gaps.searchsorted(starts) == gaps.searchsorted(starts + seconds)
        return cls(measured[known], reckoned[known])

    def turned_by(self, position: Series) -> Floats:
        """Return the angles between them, where the robot went far enough to tell."""
        far = np.abs(self.measured) > 20 * noise_of([position]).max()
        return np.asarray(np.angle(self.measured[far] / self.reckoned[far]))


def offset_and_spread(angles: Floats) -> tuple[float, float]:
    """Return the usual one of some angles, and their std about it. NaN if they are few."""
    angles = angles[np.isfinite(angles)]
    if len(angles) < 5:
        return math.nan, math.nan
    mean = float(np.angle(np.exp(1j * angles).sum()))
    offset = wrap(mean + quantile(wrap(angles - mean), 0.5))
    return offset, MAD * quantile(np.abs(wrap(angles - offset)), 0.5)


def rotation_between(position: Series, reference: Series) -> float:
    """Return the angle by which one path is the other turned, or 0 if no turn explains it."""
    own, other = _complex(position.value), _complex(reference.at(position.time))
    own, other = (each[np.isfinite(other)] for each in (own, other))
    if len(own) < 10:
        return 0.0
    own, other = own - own.mean(), other - other.mean()
    angle = float(np.angle(own @ other.conj()))
    before, after = (quantile(np.abs(own - other * np.exp(1j * a)), 0.9) for a in (0.0, angle))
    return angle if before > 10 * after and abs(angle) > 0.1 else 0.0


def rigid_fit(position: Series, reference: Series) -> tuple[complex, complex, float]:
    """Return the turn and shift that lay a path on another, and the median distance left.

    It is least squares over the readings that fit, so a faulty stretch does not count.
    """
    own, other = _complex(position.at(reference.time)), _complex(reference.value)
    own, other = (each[np.isfinite(own)] for each in (own, other))
    if len(own) < 10:
        return 1.0, 0.0, math.nan
    kept = np.ones(len(own), bool)
    for slack in (*[1] * 20, 3, 3):  # the better half, and in the end all that are near
        centre, target = own[kept].mean(), other[kept].mean()
        turn = np.exp(1j * np.angle((other[kept] - target) @ (own[kept] - centre).conj()))
        distance = np.abs(turn * (own - centre) + target - other)
        left = float(np.median(distance))
        kept = distance <= slack * left
    return complex(turn), complex(target - turn * centre), left


def is_velocity_of(velocity: Series, position: Series) -> bool:
    """Tell whether a velocity is along the axes of a path, and not along those of the body."""
    if min(len(velocity), len(position)) < 10:
        return False
    legs = Legs.of(position, dead_reckoned(velocity, None))
    far = np.abs(legs.measured) > 10 * noise_of([position]).max()
    return quantile(np.abs(legs.reckoned[far] / legs.measured[far] - 1), 0.75) < 0.25


def is_derived(position: Series, fix: Series) -> bool:
    """Tell whether a position repeats the very scatter of satellite fixes, in whatever frame."""
    own, other = np.intersect1d(position.time, fix.time, return_indices=True)[1:]
    if len(own) < max(10, 0.5 * len(position)):
        return False
    bends = [np.abs(np.diff(_complex(each), 2)) for each in (position.value[own], fix.value[other])]
    return quantile(np.abs(bends[0] - bends[1]), 0.5) < 0.1 * quantile(bends[1], 0.5)


def _complex(pairs: Floats) -> NDArray[np.complex128]:
    return np.asarray(pairs[:, 0] + 1j * (pairs[:, 1] if pairs.shape[1] > 1 else 0.0))
