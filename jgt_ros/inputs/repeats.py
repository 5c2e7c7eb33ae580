"""`skip_repeats`: a driver that sends its last values again has nothing new to say."""

from __future__ import annotations

import numpy as np

from jgt_ros.config.settings import Config
from jgt_ros.core.arrays import Bools
from jgt_ros.core.network import Network
from jgt_ros.core.readings import Readings


class Repeats:
    """Remembers the last values of each sensor that has the setting."""

    def __init__(self, network: Network, chosen: Bools) -> None:
        self._chosen = chosen
        self._last = np.full((len(network), network.width), np.nan)

    @classmethod
    def of(cls, config: Config, network: Network) -> Repeats | None:
        """Return None if no sensor has the setting."""
        chosen = np.array([each.skip_repeats for each in config.sensors.values()])
        return cls(network, chosen[network.entry]) if chosen.any() else None

    def among(self, readings: Readings) -> Bools:
        """Mark those that repeat their sensor's previous one, in the order given."""
        repeats = np.zeros(len(readings), np.bool_)
        rows = np.flatnonzero(self._chosen[readings.sensor])
        rows = rows[readings.sensor[rows].argsort(kind="stable")]
        sensor, value = readings.sensor[rows], readings.value[rows]
        first, last = np.diff(sensor, prepend=-1) != 0, np.diff(sensor, append=-1) != 0
        before = np.where(first[:, None], self._last[sensor], np.roll(value, 1, axis=0))
        repeats[rows] = (value == before).all(axis=1)
        self._last[sensor[last]] = value[last]
        return repeats
