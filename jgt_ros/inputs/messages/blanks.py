"""Variances for the components that a covariance leaves at 0, while it states others."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from jgt_ros.core.arrays import Bools, Floats, Ints
from jgt_ros.inputs.messages.quantities import Quantities
from jgt_ros.inputs.messages.sheet import Surroundings

_REMEMBERED = 32  # second differences
_ENOUGH = 5
_LEAST_STD = 0.01  # only poses, twists, IMUs and fixes have such covariances, so this is SI
_LARGEST_STD = 1e30
_STD_PER_MEDIAN = 1.4826 / np.sqrt(6)  # of the size of the second differences of white noise
_MOST_NAMED = 20


class Blanks:
    """Fills them from the sensor's `std` or, with none, from the scatter of its last readings.

    A reading's variance depends only on those before it, and so not on how they were batched.
    """

    def __init__(self, around: Surroundings) -> None:
        self._around = around
        self._latest: tuple[Ints, Floats] | None = None

    def filled(self, sensor: Ints, values: Quantities) -> Quantities:
        """Take readings in the order received, and return them with no blank variance."""
        if not (blank := values.blank).any():
            return values
        network = self._around.network
        variance = self._configured(sensor, len(values.names))
        if (rows := blank.any(axis=1) & ~network.has_noise[sensor]).any():
            scatter = self._scatter(sensor[rows], values.value[rows]).clip(_LEAST_STD, _LARGEST_STD)
            variance[rows] = np.maximum(scatter**2, values[rows].largest_alike())
            self._advise(sensor[rows], values.names, blank[rows])
        return values.with_variances(blank, variance)

    def learnt(self, sensor: Ints, values: Quantities) -> Quantities:
        """Give every component its configured variance, or its scatter if that is more."""
        scatter = self._scatter(sensor, values.value).clip(0, _LARGEST_STD)
        variance = np.maximum(scatter**2, self._configured(sensor, len(values.names)))
        return values.with_variances(~values.absent, variance)

    def _configured(self, sensor: Ints, size: int) -> Floats:
        network = self._around.network
        variance, entry = np.zeros((len(sensor), size)), network.entry[sensor]
        for each in set(entry.tolist()):
            if (configured := network.layouts[each].covariance) is not None:
                variance[entry == each] = configured.diagonal()
        return variance

    def _scatter(self, sensor: Ints, value: Floats) -> Floats:
        """Return each reading's std by the median of second differences; 0 while they are few."""
        count = len(sensor)
        if self._latest is not None:
            sensor = np.concatenate([self._latest[0], sensor])
            value = np.concatenate([self._latest[1], value])
        order = sensor.argsort(kind="stable")
        sensor, value = sensor[order], value[order]
        index = np.arange(len(sensor))
        is_recent = sensor.searchsorted(sensor, "right") - index <= _REMEMBERED + 1
        self._latest = sensor[is_recent], value[is_recent]

        new = order.argsort()[-count:]
        known = (index - sensor.searchsorted(sensor) - 1).clip(0, _REMEMBERED)[new]
        bends = np.abs(np.diff(np.pad(value, ((_REMEMBERED + 1, 0), (0, 0))), 2, axis=0))
        windows = sliding_window_view(bends, _REMEMBERED, axis=0)[new]
        is_own = np.arange(_REMEMBERED, 0, -1) <= known[:, None, None]
        median = np.sort(np.where(is_own, windows, np.inf))[np.arange(count), :, known // 2]
        return np.where(known[:, None] >= _ENOUGH, _STD_PER_MEDIAN * median, 0.0)

    def _advise(self, sensor: Ints, names: tuple[str, ...], blank: Bools) -> None:
        for each in np.unique(sensor)[:_MOST_NAMED].tolist():
            listed = ", ".join(np.compress(blank[sensor == each].any(axis=0), names))
            self._around.skips.advise(
                "learnt_noise",
                self._around.network.names[each],
                f"its covariance is 0 for {listed}, so that noise is learnt from its readings;"
                " set its std to state it",
            )
