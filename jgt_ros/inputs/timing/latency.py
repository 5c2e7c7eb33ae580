"""`latency`: from a sensor's stamps to the times at which its readings held."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from jgt_ros.config.settings import Config
from jgt_ros.core.arrays import Ints, nanoseconds
from jgt_ros.core.network import Network
from jgt_ros.core.readings import Readings
from jgt_ros.inputs.timing.cycles import STAMP_LIMIT


def latencies(config: Config, network: Network) -> Ints | None:
    """Return each sensor's, in nanoseconds; None if all are 0."""
    latency = np.array([nanoseconds(each.latency) for each in config.sensors.values()], np.int64)
    return latency[network.entry] if latency.any() else None


def backdated(readings: Readings, latency: Ints | None) -> Readings:
    """Subtract each sensor's latency. An absurd stamp stays, lest it overflow into a sound one."""
    if latency is None:
        return readings
    stamp = readings.stamp
    is_sound = (stamp >= -STAMP_LIMIT) & (stamp <= STAMP_LIMIT)
    return replace(readings, stamp=stamp - latency[readings.sensor] * is_sound)
