"""Readings to the fields of a `jgt_ros/msg/ReadingBatch`, and back."""

from __future__ import annotations

from array import array
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jgt_ros.core.arrays import SECOND, Ints
from jgt_ros.core.network import Network
from jgt_ros.core.readings import Readings
from jgt_ros.inputs.messages.quantities import for_the_core, is_sound
from jgt_ros.inputs.skips import Skips

BATCH_TYPE = "jgt_ros/msg/ReadingBatch"

_LONGEST_WAIT = 60 * SECOND


def batch_fields(readings: Readings, network: Network) -> dict[str, Any]:
    """Return keyword arguments for a ReadingBatch, as the arrays that rclpy takes without a copy.

    The header, `source`, `sequence` and `dropped` are the caller's to set.
    """
    entry = network.entry[readings.sensor]
    occurs = np.bincount(entry, minlength=len(network.entries)) > 0
    used = occurs.nonzero()[0].tolist()
    width = max((len(network.layouts[e].components) for e in used), default=1)
    covariance = readings.covariance
    return {
        "entries": [network.entries[e].name for e in used],
        "entry": _packed("I", (occurs.cumsum() - 1)[entry] if len(used) > 1 else entry[:0]),
        "member": _packed("I", readings.sensor - network.first[entry]),
        "stamp_ns": _packed("q", readings.stamp),
        "width": width,
        "values": _packed("d", readings.value[:, :width]),
        "covariances": array("d")
        if covariance is None
        else _packed("d", covariance[:, :width, :width]),
    }


def _packed(code: str, values: NDArray[Any]) -> array[Any]:
    return array(code, values.astype(code, copy=False).tobytes())


class BatchReader:
    """Unpacks batches, and notices those that went missing."""

    _MOST_SOURCES = 10_000

    def __init__(self, network: Network, skips: Skips) -> None:
        self._network, self._skips = network, skips
        self._entries = {entry.name: e for e, entry in enumerate(network.entries)}
        self._last: dict[str, tuple[int, int]] = {}

    def read(self, batch: Any, topic: str) -> Readings:  # noqa: ANN401
        """Return the readings of known sensors. Raises ValueError if the arrays do not match."""
        network, width = self._network, int(batch.width)
        values = np.asarray(batch.values, np.float64)
        if width < 1 or len(values) % width:
            raise ValueError(f"{len(values)} values are no multiple of the width {width}")
        count = len(values) // width
        stamp = _column(batch, "stamp_ns", count, _header_stamp(batch))
        entry, member = _column(batch, "entry", count, 0), _column(batch, "member", count, 0)
        stated = np.asarray(batch.covariances, np.float64)
        if len(stated) not in {0, count * width * width}:
            raise ValueError(f"covariances has {len(stated)} numbers, not {count * width * width}")
        if count and (entry.max() >= len(batch.entries) or min(entry.min(), member.min()) < 0):
            raise ValueError("entry points beyond entries")
        self._audit(batch.source or topic, int(batch.sequence), int(batch.dropped))

        kept = min(width, network.width)
        value, covariance = np.zeros((count, network.width)), None
        value[:, :kept] = values.reshape(count, width)[:, :kept]
        if len(stated):
            covariance = np.zeros((count, network.width, network.width))
            covariance[:, :kept, :kept] = stated.reshape(count, width, width)[:, :kept, :kept]

        ours = np.array([self._entries.get(name, -1) for name in batch.entries], np.int64)[entry]
        sensor = network.first[ours] + member
        known = (ours >= 0) & (sensor < network.first[ours + 1])
        readings = Readings(stamp, sensor, value, covariance)
        if not known.all():
            self._skips.count_each("unknown_sensor", batch.entries, entry[~known & (ours < 0)])
            beyond = "a batch has members beyond its count; raise count"
            self._skips.count_each(
                "unknown_sensor", batch.entries, entry[~known & (ours >= 0)], beyond
            )
            readings = readings[known]
        if width < network.width:
            short = network.dimension[readings.sensor] > width
            narrow = f"it measures more components than the batch's width of {width}"
            self._skips.count_each("malformed", network.names, readings.sensor[short], narrow)
            readings = readings[~short]
        return self._tidied(readings)

    def _tidied(self, readings: Readings) -> Readings:
        """Clear the padding, and hold stated covariances to the rules of any other message's."""
        network, stated = self._network, readings.covariance
        if stated is None and network.width == 1:
            return readings
        padding = ~network.present[readings.sensor]
        readings.value[padding] = 0.0
        if stated is None:
            return readings
        absent = stated.diagonal(axis1=1, axis2=2) == np.inf
        absent = (absent & ~np.isnan(stated[:, :1, 0])) | padding
        readings.value[absent] = 0.0
        covariance = for_the_core(stated, absent)
        covariance[~is_sound(stated, absent), 0, 0] = np.nan
        empty = absent.all(axis=1)
        self._skips.count_each("unavailable", network.names, readings.sensor[empty])
        return replace(readings, covariance=covariance)[~empty]

    def _audit(self, source: str, sequence: int, dropped: int) -> None:
        if source not in self._last and len(self._last) >= self._MOST_SOURCES:
            return
        # A sender that was running before we were has lost nothing on the way.
        last_sequence, last_dropped = self._last.get(source, (sequence, dropped))
        self._last[source] = sequence, dropped
        self._skips.count("lost_batch", source, sequence - last_sequence - 1)
        self._skips.count("dropped_at_source", source, dropped - last_dropped)


def ages(batch: Any, stamp: Ints) -> Ints:  # noqa: ANN401
    """Return how long readings had waited for their batch, which even a wrong clock can tell."""
    age = _header_stamp(batch) - stamp
    return np.where((age > 0) & (age < _LONGEST_WAIT), age, 0)


def _header_stamp(batch: Any) -> int:  # noqa: ANN401
    return int(batch.header.stamp.sec) * SECOND + int(batch.header.stamp.nanosec)


def _column(batch: Any, name: str, count: int, default: int) -> Ints:  # noqa: ANN401
    column = np.array(getattr(batch, name), np.int64)
    if not len(column):
        return np.full(count, default, np.int64)
    if len(column) != count:
        raise ValueError(f"{name} has {len(column)} numbers for {count} readings")
    return column
