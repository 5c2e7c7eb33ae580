"""The bag of an ordinary robot: an IMU at 200 Hz, wheels at 50 Hz and GPS at 5 Hz."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pymap3d
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from benchmarks.robots.devices import Device, Stream
from benchmarks.robots.path import Path as Route
from benchmarks.robots.path import draw_path
from jgt_ros.core.arrays import SECOND, Floats

START = 1_700_000_000 * SECOND
FAULTY_SENSOR = "gps"

_WHEELS = Device(
    "wheels",
    ("vx", "vy", "vyaw"),
    50,
    std=np.array([0.05, 0.05, 0.1]),
    jitter=np.array([0.02, 0.02, 0.03]),
    scale={"vx": 1.02},
    encoders=True,
)
_GYRO = Device("imu", ("vyaw",), 200, np.array([0.02]), np.array([0.005]), bias={"vyaw": 0.003})
_GPS = Device("gps", ("x", "y"), 5, np.full(2, 0.5), np.full(2, 0.3), wander=0.3)
_SHAKE, _GRAVITY = 0.05, 9.81  # m/s²
_DATUM = 47.0, 8.0, 400.0
_JUMP, _JUMP_DURING = 20.0, (0.5, 0.55)  # m, and shares of the recording
_TYPES = {
    "/imu": "sensor_msgs/msg/Imu",
    "/odom": "nav_msgs/msg/Odometry",
    "/fix": "sensor_msgs/msg/NavSatFix",
}

_SENSORS = {
    "wheels": {"topic": "/odom", "measures": list(_WHEELS.measures), "std": _WHEELS.std.tolist()},
    "imu": {"topic": "/imu", "measures": ["vyaw"], "std": 0.02},
    "gps": {"topic": "/fix", "measures": ["x", "y"]},
}
PLANAR: dict[str, Any] = {
    "seed": 0,
    "period": 0.02,
    "model": {"type": "planar", "accel_std": 1.0, "lateral_accel_std": 0.2, "yaw_accel_std": 1.5},
    "sensors": _SENSORS,
}
INERTIAL: dict[str, Any] = PLANAR | {
    "model": {"type": "inertial"},
    "sensors": {
        "wheels": {"topic": "/odom", "measures": ["vx"], "std": 0.05},
        "imu": {"topic": "/imu", "measures": ["vroll", "vpitch", "vyaw", "ax", "ay", "az"]},
        "gps": {"topic": "/fix", "measures": ["x", "y", "z"]},
    },
}


def write_robot_bag(folder: Path, seconds: float, *, seed: int = 0, fault: bool = False) -> int:
    """Write it in MCAP, and return the number of messages. With `fault`, GPS jumps for a while."""
    rng = np.random.default_rng(seed)
    route = draw_path(rng, seconds)
    jump = (_JUMP * fault, *(share * seconds for share in _JUMP_DURING))
    messages = sorted([*_imu(route, rng), *_wheels(route, rng), *_fixes(route, rng, *jump)])
    store = get_typestore(Stores.ROS2_JAZZY)
    with Writer(folder, version=9, storage_plugin=StoragePlugin.MCAP) as writer:
        topics = {t: writer.add_connection(t, name, typestore=store) for t, name in _TYPES.items()}
        for stamp, topic, data in messages:
            writer.write(topics[topic], stamp, data)
    return len(messages)


def _serialised(
    topic: str, time: Floats, lead: bytes, numbers: Floats, tail: bytes = b""
) -> Iterator[tuple[int, str, bytes]]:
    """Yield messages in CDR: a header, `lead`, a row of doubles and `tail`."""
    for stamp, row in zip((START + (time * SECOND).astype(int)).tolist(), numbers, strict=True):
        header = struct.pack("<4BiI", 0, 1, 0, 0, *divmod(stamp, SECOND))
        yield stamp, topic, header + lead + row.astype("<f8").tobytes() + tail


def _imu(route: Route, rng: np.random.Generator) -> Iterator[tuple[int, str, bytes]]:
    gyro = Stream(_GYRO, route, rng)
    state, count = route.at(gyro.time), len(gyro.time)
    velocity = state[:, 3] + 1j * state[:, 4]
    force = np.gradient(velocity, gyro.time) + 1j * state[:, 5] * velocity
    rates = np.column_stack([rng.normal(0, _GYRO.jitter, (count, 2)), gyro.values()])
    forces = np.column_stack([force.real, force.imag, np.full(count, _GRAVITY)])
    numbers = np.zeros((count, 37))
    numbers[:, 3:5] = 1.0, -1.0  # it gives no orientation
    numbers[:, 13:16], numbers[:, 25:28] = rates, rng.normal(forces, _SHAKE)
    return _serialised("/imu", gyro.time, struct.pack("<I12s", 10, b"base_link"), numbers)


def _wheels(route: Route, rng: np.random.Generator) -> Iterator[tuple[int, str, bytes]]:
    wheels = Stream(_WHEELS, route, rng)
    numbers = np.zeros((len(wheels.time), 85))
    numbers[:, 6], numbers[:, [43, 44, 48]] = 1.0, wheels.values()
    frames = struct.pack("<I8sI16s", 5, b"odom", 10, b"base_link")
    return _serialised("/odom", wheels.time, frames, numbers)


def _fixes(
    route: Route, rng: np.random.Generator, jump: float, start: float, end: float
) -> Iterator[tuple[int, str, bytes]]:
    gps = Stream(_GPS, route, rng)
    east, north = gps.values().T
    east += jump * ((gps.time >= start) & (gps.time < end))
    up = rng.normal(0, 2 * _GPS.jitter[0], len(east))
    covariance = np.diag(np.square([*_GPS.std, 2 * _GPS.std[0]])).ravel()
    place = np.column_stack(pymap3d.enu2geodetic(east, north, up, *_DATUM))
    numbers = np.column_stack([place, np.tile(covariance, (len(place), 1))])
    has_a_fix = struct.pack("<I10sbxH6x", 10, b"base_link", 0, 1)
    return _serialised("/fix", gps.time, has_a_fix, numbers, b"\2")
