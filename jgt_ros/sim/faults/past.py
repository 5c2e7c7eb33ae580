"""What sensors read a while ago, for a fault that delivers old values."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from jgt_ros.core.arrays import SECOND, Floats, Ints
from jgt_ros.core.network import Network

_DISORDER = 2.0  # seconds by which one sensor's readings may be out of order


class Past:
    """Keeps each sensor's readings for `span` seconds. Times are nanoseconds since the start."""

    def __init__(self, network: Network, span: float) -> None:
        self._network, self._span = network, span
        self._key = np.empty(0, np.complex128)
        self._value = np.empty((0, network.width))
        self._latest = np.zeros(len(network))

    def add(self, sensor: Ints, time: Ints, value: Floats) -> None:
        """Take readings, and forget those that only the ones before them needed."""
        key = self._key
        age = self._latest[key.real.astype(np.int64)] - key.imag
        needed = (age >= -_DISORDER) & (age <= self._span + _DISORDER)
        needed[:-1] |= needed[1:] & (key.real[:-1] == key.real[1:])
        key = np.concatenate([key[needed], _keys(sensor, time)])
        order = key.argsort(kind="stable")
        self._key, self._value = key[order], np.concatenate([self._value[needed], value])[order]
        self._latest[sensor] = time / SECOND

    def at(self, sensor: Ints, time: Ints) -> Floats:
        """Interpolate to times before the sensors' newest readings. NaN before their first."""
        key, wanted = self._key, _keys(sensor, time)
        after = key.searchsorted(wanted, "right")
        before = after - 1
        known = (before >= 0) & (key.real[before] == sensor)
        after = np.where(known, after.clip(max=len(key) - 1), before)
        gap = (key[after] - key[before]).imag
        share = np.divide((wanted - key[before]).imag, gap, np.zeros(len(gap)), where=gap > 0)
        change = self._network.difference(self._value[after], self._value[before], sensor)
        return np.where(known[:, None], self._value[before] + share[:, None] * change, np.nan)


def _keys(sensor: Ints, time: Ints) -> NDArray[np.complex128]:
    """Complex numbers sort by their real part, and then by the other."""
    return np.asarray(sensor + 1j * (time / SECOND))
