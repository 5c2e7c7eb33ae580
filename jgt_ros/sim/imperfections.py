"""What is wrong with healthy sensors: slow errors, poor calibration, and what ranges share."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from jgt_ros.config.settings.simulation import SimulatedSensorSettings, SimulationSettings
from jgt_ros.core.arrays import SECOND, Floats, Ints
from jgt_ros.core.errors import SetupError, within
from jgt_ros.core.network import Network
from jgt_ros.sim.selection import one_each

_ROUNDING = 1e-9  # shares that add up to 1 on paper may exceed it as doubles


class SlowErrors:
    """Splits noise of unit variance into jitter, wander and a constant offset.

        e(t) = √(1 − w − c)·n + √w·g(t) + √c·b,    n, b ~ N(0, 1)

    w is `wander_share` and c is `offset_share`. n is drawn for each reading, and b once for each
    sensor. g is a Gauss-Markov process with the correlation time τ, stepped from stamp to stamp,
    which is exact whatever the rate and the losses:

        g(t + Δ) = a·g(t) + √(1 − a²)·N(0, 1),    a = exp(−Δ/τ)
    """

    def __init__(
        self,
        network: Network,
        habits: Mapping[str, SimulatedSensorSettings],
        settings: SimulationSettings,
        start: int,
    ) -> None:
        for name, habit in habits.items():
            if (slow := habit.wander_share + habit.offset_share) > 1 + _ROUNDING:
                raise SetupError(
                    f"simulation.sensors.{name}: wander_share and offset_share are parts of one "
                    f"variance, so they must add up to 1 at most, not {slow:g}"
                )
        each = [(h.wander_share, h.offset_share, h.wander_time * SECOND) for h in habits.values()]
        wander, offset, self._time = np.array(each)[network.entry].T
        self._jitter_std = np.sqrt(np.maximum(1 - wander - offset, 0))[:, None]
        self._wander_std = np.sqrt(wander)[:, None]
        shape = network.present.shape
        constant = np.random.default_rng([settings.seed, 5]).standard_normal(shape)
        self._offset = np.sqrt(offset)[:, None] * constant
        self._rng = np.random.default_rng([settings.seed, 6, settings.shard])
        self._wander = self._rng.standard_normal(shape)
        self._stamp = np.full(len(network), start)

    def mixed_with(self, jitter: Floats, sensor: Ints, stamp: Ints) -> Floats:
        """Return e, given n, for readings that are sorted by sensor and stamp."""
        wander = self._wander_std[sensor] * self._wander_at(sensor, stamp)
        return np.asarray(self._jitter_std[sensor] * jitter + wander + self._offset[sensor])

    def _wander_at(self, sensor: Ints, stamp: Ints) -> Floats:
        first, last = np.diff(sensor, prepend=-1) != 0, np.diff(sensor, append=-1) != 0
        before = np.where(first, self._stamp[sensor], np.roll(stamp, 1))
        decay = ((stamp - before) / self._time[sensor])[:, None]
        kept = np.exp(-decay)
        wander = self._rng.standard_normal((len(sensor), self._wander.shape[1]))
        wander *= np.sqrt(-np.expm1(-2 * decay))
        wander[first] += kept[first] * self._wander[sensor[first]]
        kept[first] = 0
        # A prefix scan: each pass doubles how many of a sensor's earlier readings are folded in.
        reach = 1
        while kept.any():
            wander[reach:] += kept[reach:] * wander[:-reach]
            kept[reach:] = kept[reach:] * kept[:-reach]
            reach *= 2
        self._wander[sensor[last]], self._stamp[sensor[last]] = wander[last], stamp[last]
        return wander


class Miscalibration:
    """A sensor reads s·z + b for z, with the `scale` s and the `bias` b of its simulated habits."""

    def __init__(self, network: Network, habits: Mapping[str, SimulatedSensorSettings]) -> None:
        self._entry = network.entry
        self._excess, self._bias = np.zeros((2, len(habits), network.width))
        for e, (name, habit) in enumerate(habits.items()):
            names = network.layouts[e].components
            with within(f"simulation.sensors.{name}"):
                self._excess[e, : len(names)] = one_each("scale", habit.scale, names) - 1
                self._bias[e, : len(names)] = one_each("bias", habit.bias, names)

    def of(self, exact: Floats, sensor: Ints) -> Floats:
        """Return what it adds to each exact reading."""
        entry = self._entry[sensor]
        return np.asarray(self._excess[entry] * exact + self._bias[entry])


class SharedRangeError:
    """Every range reads s·d + o for the distance d, with `range_scale` s and `range_offset` o."""

    def __init__(self, network: Network, settings: SimulationSettings) -> None:
        if not network.has_ranges:
            raise SetupError(
                "simulation.range_offset and range_scale need a sensor with measures: [range]"
            )
        self._is_range = network.is_range
        self._offset, self._scale = settings.range_offset, settings.range_scale

    def of(self, exact: Floats, sensor: Ints) -> Floats:
        """Return what it adds to each exact reading: nothing, unless that is a range."""
        error = np.zeros_like(exact)
        error[:, 0] = ((self._scale - 1) * exact[:, 0] + self._offset) * self._is_range[sensor]
        return error
