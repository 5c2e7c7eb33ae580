"""Velocities from the successive poses of a sensor whose pose drifts."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jgt_ros.config.differential import DERIVATIVES, fused_as, independent
from jgt_ros.core.arrays import SECOND, Bools, Ints
from jgt_ros.core.models.planar import wrap
from jgt_ros.inputs.messages.quantities import ANGLES, POSITION, Quantities
from jgt_ros.inputs.messages.screws import along_the_screw
from jgt_ros.inputs.messages.sheet import Surroundings

_PLANE = ("x", "y", "yaw")
_LONGEST_INTERVAL = 5 * SECOND  # a mean over more says little of the velocity now


def needed_for(components: tuple[str, ...], *, has_heading: bool) -> tuple[str, ...]:
    """Return what must be read to difference these: a body velocity takes the whole pose."""
    if has_heading and {"x", "y"} & set(components):
        return tuple(dict.fromkeys(_PLANE + components))
    return components


def needed_in_space(components: tuple[str, ...], offered: tuple[str, ...]) -> tuple[str, ...]:
    """Do as `needed_for`, for a body at any attitude. What a planar pose lacks counts as 0."""
    if set(POSITION) & set(components):
        more = (*_PLANE, *(name for name in POSITION + ANGLES if name in offered))
    elif set(ANGLES) & set(components):
        more = tuple(name for name in ANGLES if name in offered)
    else:
        more = ()
    return tuple(dict.fromkeys(components + more))


def as_fused(values: Quantities, components: tuple[str, ...]) -> Quantities:
    """Return each velocity once: as the messages state it or, where they do not, as differenced."""
    names = tuple(components[index] for index in independent(components))
    spare = {fused_as(name): name for name in components if name not in names}
    if not spare:
        return values.only(names)
    first, second = (
        [values.names.index(other.get(name, name)) for name in names] for other in ({}, spare)
    )
    rows, at = (
        np.arange(len(values.value))[:, None],
        np.where(values.absent[:, first], second, first),
    )
    covariance = values.covariance[rows[:, :, None], at[:, :, None], at[:, None, :]]
    return Quantities(names, values.value[rows, at], covariance, values.absent[rows, at])


class Track(NamedTuple):
    """Poses, or the velocities that end at them."""

    sensor: Ints
    stamp: Ints
    values: Quantities
    row: Ints
    """Where each was in the input."""

    def at(self, which: Ints) -> Track:
        """Return some of them."""
        return Track(self.sensor[which], self.stamp[which], self.values[which], self.row[which])


class Differencer:
    """Remembers each sensor's latest pose.

    v = (p₁ - p₀)/Δt, with the covariance (P₀ + P₁)/Δt². In the plane it is turned by the mean
    heading and divided by sinc(Δyaw/2), which is exact on an arc; in space it is the twist of the
    screw between the poses. It is stamped at the middle of the interval, but no more than
    `backdating` before its end, lest it be late. A velocity that the messages state is the mean of
    the two, with the variance of one, since each serves twice.
    """

    def __init__(self, around: Surroundings, *, period: int, lag: int) -> None:
        self._around, self._backdating = around, lag // 2
        self._step_back = SECOND + lag + period
        self._longest = max(_LONGEST_INTERVAL, 10 * period)
        self._latest: Track | None = None

    def velocities(self, poses: Track) -> Track:
        """Take finite poses in the order received, and return a velocity for each that has one."""
        if not len(poses.row):
            return poses
        track, chained = self._in_order(poses)
        is_last = np.append(track.sensor[1:] != track.sensor[:-1], True)
        self._latest = track.at(np.flatnonzero(is_last))
        ends = np.flatnonzero(chained & (np.diff(track.stamp) <= self._longest)) + 1
        before, after = track.at(ends - 1), track.at(ends)
        interval = after.stamp - before.stamp
        return after._replace(
            stamp=after.stamp - np.minimum(interval // 2, self._backdating),
            values=self._quotient(before.values, after.values, interval),
        )

    def _in_order(self, track: Track) -> tuple[Track, Bools]:
        """Sort by sensor and stamp. Also returns which neighbours are on one time line."""
        if (latest := self._latest) is not None:
            track = Track(
                np.concatenate([latest.sensor, track.sensor]),
                np.concatenate([latest.stamp, track.stamp]),
                Quantities.join([latest.values, track.values]),
                np.concatenate([np.full_like(latest.row, -1), track.row]),
            )
        order = track.sensor.argsort(kind="stable")
        sensor, stamp, is_old = track.sensor[order], track.stamp[order], track.row[order] < 0
        begins = np.append(True, (np.diff(sensor) != 0) | (np.diff(stamp) < -self._step_back))
        line = begins.cumsum() - 1
        # A velocity that has been given out cannot be taken back for a pose from within it.
        stale = ~is_old & is_old[begins][line] & (stamp < stamp[begins][line])
        skips, names = self._around.skips, self._around.network.names
        skips.count_each("superseded", names, sensor[stale])

        fresh = np.flatnonzero(~stale)
        fresh = fresh[np.lexsort((stamp[fresh], line[fresh]))]
        repeat = np.append(False, (np.diff(line[fresh]) == 0) & (np.diff(stamp[fresh]) == 0))
        skips.count_each("duplicate", names, sensor[fresh[repeat]])
        fresh = fresh[~repeat]
        return track.at(order[fresh]), np.diff(line[fresh]) == 0

    def _quotient(self, before: Quantities, after: Quantities, interval: Ints) -> Quantities:
        names, seconds = after.names, interval[:, None] / SECOND
        change = after.value - before.value
        is_angle = np.isin(names, ANGLES)
        change[:, is_angle] = wrap(change[:, is_angle])
        is_stated = np.array([name in DERIVATIVES for name in names])
        value = np.where(is_stated, (before.value + after.value) / 2, change / seconds)
        gain = np.where(is_stated, np.sqrt(0.5), 1 / seconds)
        covariance = (before.covariance + after.covariance) * gain[:, :, None] * gain[:, None, :]
        mean = Quantities(names, value, covariance, before.absent | after.absent)
        if self._around.is_spatial:
            return along_the_screw(mean, before, after, seconds)
        if not (self._around.has_heading and names[:3] == _PLANE):
            return mean
        half_turn = change[:, 2] / 2
        facing = np.exp(1j * (before.value[:, 2] + half_turn)) / np.sinc(half_turn / np.pi)
        rotation = np.tile(np.eye(len(names)), (len(facing), 1, 1))
        rotation[:, 0, 0] = rotation[:, 1, 1] = facing.real
        rotation[:, 0, 1], rotation[:, 1, 0] = facing.imag, -facing.imag
        return mean.turned(rotation)
