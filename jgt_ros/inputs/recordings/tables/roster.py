"""The sensors of a config, found by the names that tables give them."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jgt_ros.config.settings import Config
from jgt_ros.config.settings.sensors import SensorSettings
from jgt_ros.core.arrays import Ints
from jgt_ros.core.network import Network
from jgt_ros.inputs.recordings.tables.names import fold

UNKNOWN = -1
_REMEMBERED = 100_000  # spellings, beyond the sensors' own names


class Roster:
    """Looks up whole columns of names. Python sees each new spelling once."""

    def __init__(self, config: Config, network: Network) -> None:
        self.network = network
        self.settings = list(config.sensors.values())
        """By entry."""
        self._spellings = pa.array(network.names, pa.string())
        self._sensor: Ints = np.arange(len(network))

    def members(self) -> Iterator[tuple[int, str, SensorSettings]]:
        """Yield each sensor's index, its number within its entry, and its settings."""
        for first, settings in zip(self.network.first.tolist(), self.settings, strict=False):
            for number in range(settings.count or 1):
                yield first + number, str(number), settings

    @cached_property
    def by_file(self) -> dict[str, list[int]]:
        """The sensors that `table.file` puts in each file."""
        files: dict[str, list[int]] = {}
        if any(settings.table and settings.table.file for settings in self.settings):
            for sensor, number, settings in self.members():
                if settings.table and settings.table.file:
                    name = settings.table.file.replace("{i}", number)
                    files.setdefault(fold(name), []).append(sensor)
        return files

    def find(self, name: str) -> int:
        """Return the sensor with this name, id or topic."""
        exact = self.network.index.get(name.strip())
        return self._aliases.get(_alias(name), UNKNOWN) if exact is None else exact

    def find_all(self, names: pa.StringArray) -> Ints:
        """Return the sensor that each cell names."""
        known = pc.index_in(names, self._spellings)
        if not known.null_count:
            return np.asarray(self._sensor[known.to_numpy()])
        names = names.fill_null("")
        new = names.filter(known.is_null()).unique()
        spellings = pa.concat_arrays([self._spellings, new])
        sensor = np.append(self._sensor, [self.find(name) for name in new.to_pylist()])
        if len(sensor) < len(self.network) + _REMEMBERED:
            self._spellings, self._sensor = spellings, sensor
        return np.asarray(sensor[pc.index_in(names, spellings).to_numpy()])

    @cached_property
    def _aliases(self) -> dict[str, int]:
        """An alias that two sensors share stands for neither."""
        kinds: tuple[dict[str, int], ...] = ({}, {}, {})
        for sensor, number, settings in self.members():
            names = (settings.topic, self.network.names[sensor], settings.id)
            for aliases, name in zip(kinds, names, strict=True):
                if alias := _alias(name.replace("{i}", number)):
                    aliases[alias] = UNKNOWN if alias in aliases else sensor
        return kinds[0] | kinds[1] | kinds[2]


def _alias(name: str) -> str:
    return fold(name).lstrip("/")
