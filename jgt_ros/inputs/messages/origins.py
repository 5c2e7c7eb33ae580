"""Poses counted from a sensor's first one, for a sensor whose own origin means nothing."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from jgt_ros.core.arrays import Floats, Ints
from jgt_ros.core.models.planar import wrap
from jgt_ros.core.network import Network
from jgt_ros.inputs.messages.quantities import Quantities

_POSE, _PLANE = ("x", "y", "z", "yaw"), ("x", "y", "yaw")


def needed_to_rebase(components: tuple[str, ...], offered: tuple[str, ...]) -> tuple[str, ...]:
    """Return what must be read to count these from the first: x and y turn with its heading."""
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

    def rebased(self, sensor: Ints, poses: Quantities) -> Quantities:
        """Take poses in the order received. Rates and other components pass unchanged."""
        slots = [slot for slot, name in enumerate(_POSE) if name in poses.names]
        columns = [poses.names.index(_POSE[slot]) for slot in slots]
        read = np.full((len(sensor), len(_POSE)), np.nan)
        read[:, slots] = poses.value[:, columns]
        first = np.empty_like(read)
        for each in np.unique(sensor).tolist():
            rows = np.flatnonzero(sensor == each)
            known = self._first.setdefault(each, np.full(len(_POSE), np.nan))
            earliest = rows[np.isfinite(read[rows]).argmax(axis=0)]
            np.copyto(known, read[earliest, range(len(_POSE))], where=~np.isfinite(known))
            first[rows] = known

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

    def _starts(self, sensor: Ints) -> Floats:
        """Return what each sensor should read at the start: a position is that of its mount."""
        starts, arm = np.tile(self._start, (len(sensor), 1)), self._network.offset(sensor)
        starts[:, 2] += arm[:, 2]
        if self._network.model.heading is not None:
            swung = np.exp(1j * self._start[3]) * (arm[:, 0] + 1j * arm[:, 1])
            starts[:, :2] += np.column_stack([swung.real, swung.imag])
        return starts
