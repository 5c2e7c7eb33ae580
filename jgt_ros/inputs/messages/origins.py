"""Poses counted from a sensor's first one, for a sensor whose own origin means nothing."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from jgt_ros.core.arrays import Floats, Ints
from jgt_ros.core.models import InertialModel
from jgt_ros.core.models.attitudes import from_angle_rows, to_angle_rows
from jgt_ros.core.models.planar import wrap
from jgt_ros.core.network import Network
from jgt_ros.inputs.messages.quantities import ANGLES, POSITION, Quantities

_POSE, _PLANE = ("x", "y", "z", "yaw"), ("x", "y", "yaw")
_LEVEL = np.cos(0.01)


def needed_to_rebase(
    components: tuple[str, ...], offered: tuple[str, ...], *, spatial: bool = False
) -> tuple[str, ...]:
    """Return what must be read to count these from the first: x and y turn with its heading."""
    if spatial:
        triples = (POSITION + ANGLES, POSITION), (ANGLES, ANGLES)
        more = next((needed for needed, wanted in triples if set(wanted) & set(components)), ())
        return tuple(dict.fromkeys(components + tuple(n for n in more if n in offered)))
    if {"x", "y"} & set(components):
        return tuple(dict.fromkeys(components + tuple(n for n in _PLANE if n in offered)))
    return components


class Origins:
    """Moves and turns each `relative` sensor's poses, so that its first is where the body began."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self.restart()

    def restart(self, x: float = 0.0, y: float = 0.0, z: float = 0.0, yaw: float = 0.0) -> None:
        """Take each sensor's next pose to mean that the body is here."""
        self._start = np.array([x, y, z, yaw])
        self._first: dict[int, Floats] = {}

    def rebased(self, sensor: Ints, poses: Quantities, mount: Floats | None = None) -> Quantities:
        """Take poses in the order received. Rates and other components pass unchanged.

        `mount` is the rotation on the body of the frame whose pose each message gave.
        """
        if isinstance(self._network.model, InertialModel):
            return self._in_space(sensor, poses, mount)
        slots = [slot for slot, name in enumerate(_POSE) if name in poses.names]
        columns = [poses.names.index(_POSE[slot]) for slot in slots]
        read = np.full((len(sensor), len(_POSE)), np.nan)
        read[:, slots] = poses.value[:, columns]
        first = self._firsts(sensor, read)

        value = poses.value.copy()
        value[:, columns] -= first[:, slots]
        moved = replace(poses, value=value)
        if slots[:2] == [0, 1]:
            turn = np.nan_to_num(self._start[3] - first[:, 3])
            rotation, (x, y) = np.tile(np.eye(len(poses.names)), (len(sensor), 1, 1)), columns[:2]
            rotation[:, x, x] = rotation[:, y, y] = np.cos(turn)
            rotation[:, x, y], rotation[:, y, x] = -np.sin(turn), np.sin(turn)
            moved = moved.turned(rotation)
        moved.value[:, columns] += self._starts(sensor)[:, slots]
        if "yaw" in poses.names:
            moved.value[:, columns[-1]] = wrap(moved.value[:, columns[-1]])
        return moved

    def _in_space(self, sensor: Ints, poses: Quantities, mount: Floats | None) -> Quantities:
        """Keep the frame's vertical, or a start on a slope would tilt the world against gravity.

        But a frame in which a tilted sensor begins level is that sensor's own first pose, as with
        a camera that knows no gravity. There, the body is taken to begin level.
        """
        read = poses.columns(POSITION + ANGLES)
        first = self._firsts(sensor, read)
        angles = np.nan_to_num(first[:, 3:])
        attitude = from_angle_rows(angles)
        start = np.column_stack([angles[:, :2], np.full(len(sensor), self._start[3])])
        if mount is not None:
            start[(attitude @ mount)[:, 2, 2] > _LEVEL, :2] = 0.0
        begun = from_angle_rows(start)
        turn = begun @ attitude.transpose(0, 2, 1)

        away = poses.with_columns(POSITION, read[:, :3] - first[:, :3])
        moved = away.turned_in({POSITION: turn, ANGLES: turn})
        arm = (begun @ self._network.offset(sensor)[:, :, None])[:, :, 0]
        moved = moved.with_columns(POSITION, moved.columns(POSITION) + self._start[:3] + arm)
        return moved.with_columns(ANGLES, to_angle_rows(turn @ from_angle_rows(read[:, 3:])))

    def _firsts(self, sensor: Ints, read: Floats) -> Floats:
        """Return, for each reading, the first finite value that its sensor gave in each column."""
        first, size = np.empty_like(read), read.shape[1]
        for each in np.unique(sensor).tolist():
            rows = np.flatnonzero(sensor == each)
            known = self._first.setdefault(each, np.full(size, np.nan))
            earliest = rows[np.isfinite(read[rows]).argmax(axis=0)]
            np.copyto(known, read[earliest, range(size)], where=~np.isfinite(known))
            first[rows] = known
        return first

    def _starts(self, sensor: Ints) -> Floats:
        """Return what each sensor should read at the start: a position is that of its mount."""
        starts, arm = np.tile(self._start, (len(sensor), 1)), self._network.offset(sensor)
        starts[:, 2] += arm[:, 2]
        if self._network.model.heading is not None:
            swung = np.exp(1j * self._start[3]) * (arm[:, 0] + 1j * arm[:, 1])
            starts[:, :2] += np.column_stack([swung.real, swung.imag])
        return starts
