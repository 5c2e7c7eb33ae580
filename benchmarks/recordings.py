"""Large recordings, written from the simulator's scenarios."""

from __future__ import annotations

import itertools
import struct
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from jgt_ros.config import Config
from jgt_ros.core.arrays import SECOND
from jgt_ros.sim.scenario import Scenario, Tick

POSE = "geometry_msgs/msg/PoseWithCovarianceStamped"
POSES: dict[str, Any] = {
    "seed": 0,
    "model": {"axes": ["x", "y"], "accel_std": 0.1},
    "sensors": {"p": {"count": 10, "topic": "/p{i}", "measures": ["x", "y"]}},
    "simulation": {"sensors": {"p": {"rate": 50.0, "std": 1.0}}},
}
"""Ten sources of a pose at 50 Hz, whose messages state their covariance."""

_START = 1_700_000_000 * SECOND
_STAMP_AT, _POSITION_AT = 4, 20  # bytes into a serialised pose in the frame "map"


def _ticks(config: Config, cycles: int) -> Iterable[Tick]:
    return itertools.islice(Scenario(config, start=_START), cycles)


def write_table(path: Path, config: Config, cycles: int) -> None:
    """Write `time,sensor,value` for a network of scalar sensors."""
    names = pa.array(Scenario(config).network.names)
    schema = pa.schema({"time": pa.float64(), "sensor": pa.string(), "value": pa.float64()})
    options = pyarrow.csv.WriteOptions(quoting_style="none")
    with pyarrow.csv.CSVWriter(path, schema, write_options=options) as writer:
        for readings in (tick.readings for tick in _ticks(config, cycles)):
            times, values = (readings.stamp - _START) / SECOND, readings.value[:, 0].round(5)
            writer.write(pa.table([times, names.take(readings.sensor), values], schema=schema))


def write_bag(path: Path, config: Config, cycles: int) -> None:
    """Write a ROS 2 bag, in MCAP, of the scenario `POSES`."""
    store = get_typestore(Stores.ROS2_JAZZY)
    head = struct.pack("<4BiII4s", 0, 1, 0, 0, 0, 0, 4, b"map")
    data = bytearray(head + np.array([0, 0, 0, 0, 0, 0, 1, *np.eye(6).ravel()], "<f8").tobytes())
    with Writer(path, version=9, storage_plugin=StoragePlugin.MCAP) as writer:
        count = config.sensors["p"].count or 1
        topics = [writer.add_connection(f"/p{i}", POSE, typestore=store) for i in range(count)]
        for tick in _ticks(config, cycles):
            readings = tick.readings[tick.readings.stamp.argsort()]
            columns = readings.stamp.tolist(), readings.sensor.tolist(), readings.value.tolist()
            for stamp, sensor, position in zip(*columns, strict=True):
                struct.pack_into("<iI", data, _STAMP_AT, *divmod(stamp, SECOND))
                struct.pack_into("<2d", data, _POSITION_AT, *position)
                writer.write(topics[sensor], stamp, bytes(data))
