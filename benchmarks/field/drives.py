"""A drive's arrays as a ROS 2 bag of standard messages, and its truth as a table."""

from __future__ import annotations

import string
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from benchmarks.field.cases import Case
from jgt_ros.core.arrays import SECOND, Floats, nanoseconds
from jgt_ros.core.errors import JgtError

START = 1_700_000_000  # seconds; a drive begins at 0, which in a header means "no stamp"
_UNUSED_STD = 1e3
_BODY = "base_link"
_TYPES = get_typestore(Stores.ROS2_HUMBLE)


def _new(kind: str, **fields: object) -> object:
    build: Callable[..., object] = _TYPES.types[kind.replace("/", "/msg/")]
    return build(**fields)


def _header(stamp: int, frame: str) -> object:
    time = _new("builtin_interfaces/Time", sec=stamp // SECOND, nanosec=stamp % SECOND)
    return _new("std_msgs/Header", stamp=time, frame_id=frame)


def _xyz(x: float = 0.0, y: float = 0.0, z: float = 0.0, kind: str = "Vector3") -> object:
    return _new(f"geometry_msgs/{kind}", x=x, y=y, z=z)


def _diagonal(*stds: float) -> Floats:
    return np.diag(np.square(stds)).ravel()


_LEVEL = _new("geometry_msgs/Quaternion", x=0.0, y=0.0, z=0.0, w=1.0)
_NO_POSE = _new(
    "geometry_msgs/PoseWithCovariance",
    pose=_new("geometry_msgs/Pose", position=_xyz(kind="Point"), orientation=_LEVEL),
    covariance=_diagonal(*[_UNUSED_STD] * 6),
)


def _imu(stamp: int, row: Sequence[float]) -> object:
    return _new(
        "sensor_msgs/Imu",
        header=_header(stamp, _BODY),
        orientation=_LEVEL,
        orientation_covariance=np.array([-1.0, *[0.0] * 8]),  # there is none
        angular_velocity=_xyz(row[0], row[1], row[2]),
        angular_velocity_covariance=np.zeros(9),
        linear_acceleration=_xyz(row[3], row[4], row[5]),
        linear_acceleration_covariance=np.zeros(9),
    )


def _fix(stamp: int, row: Sequence[float]) -> object:
    latitude, longitude, altitude, horizontal, vertical = row
    return _new(
        "sensor_msgs/NavSatFix",
        header=_header(stamp, _BODY),
        status=_new("sensor_msgs/NavSatStatus", status=0, service=1),
        latitude=latitude,
        longitude=longitude,
        altitude=altitude,
        position_covariance=_diagonal(horizontal, horizontal, vertical),
        position_covariance_type=2,  # the diagonal is known
    )


def _odom(stamp: int, row: Sequence[float]) -> object:
    speed, turn, speed_std, turn_std = row
    twist = _new(
        "geometry_msgs/TwistWithCovariance",
        twist=_new("geometry_msgs/Twist", linear=_xyz(speed), angular=_xyz(z=turn)),
        # That a car neither slides nor lifts is known about as well as its speed.
        covariance=_diagonal(*[speed_std] * 3, _UNUSED_STD, _UNUSED_STD, turn_std),
    )
    header = _header(stamp, "odom")
    return _new(
        "nav_msgs/Odometry", header=header, child_frame_id=_BODY, pose=_NO_POSE, twist=twist
    )


def _baro(stamp: int, row: Sequence[float]) -> object:
    header = _header(stamp, _BODY)
    return _new("sensor_msgs/FluidPressure", header=header, fluid_pressure=row[0], variance=0.0)


def _mag(stamp: int, row: Sequence[float]) -> object:
    return _new(
        "sensor_msgs/MagneticField",
        header=_header(stamp, _BODY),
        magnetic_field=_xyz(row[0], row[1], row[2]),
        magnetic_field_covariance=np.zeros(9),
    )


_STREAMS: dict[str, tuple[str, int, Callable[[int, Sequence[float]], object]]] = {
    "fix": ("sensor_msgs/msg/NavSatFix", 6, _fix),  # type, columns with the time, message
    "imu": ("sensor_msgs/msg/Imu", 7, _imu),
    "odom": ("nav_msgs/msg/Odometry", 5, _odom),
    "baro": ("sensor_msgs/msg/FluidPressure", 2, _baro),
    "mag": ("sensor_msgs/msg/MagneticField", 4, _mag),
}
_ON_THE_GROUND = ("fix", "imu", "odom")


def unpacked(case: Case, folder: Path) -> Case:
    """Return the case with its drive written into a folder. Any other case stays as it is."""
    if case.inputs[0].suffix != ".npz":
        return case
    arrays, bag, truth = load_drive(case.inputs[0]), folder / "bag", None
    if (path := arrays.pop("truth", None)) is not None:
        rows, truth = path[:, :3] + [START, 0, 0], folder / "truth.csv"
        np.savetxt(truth, rows, "%.6f", ",", header="time,x,y", comments="")
    write_drive(bag, {name: arrays[name] for name in _ON_THE_GROUND if name in arrays})
    return replace(case, inputs=(bag,), truth=truth)


def load_drive(path: Path) -> dict[str, Floats]:
    """Return the truth and the streams. Several of one kind are numbered: imu0, imu1."""
    try:
        with np.load(path) as file:
            arrays = {name: file[name] for name in file if _kind(name) in {*_STREAMS, "truth"}}
    except (ValueError, EOFError, BadZipFile) as error:
        raise JgtError(f"{path} is no archive of NumPy arrays") from error
    for name, array in arrays.items():
        columns = array.shape[1] if array.ndim == 2 else 0
        if columns < 3 if _kind(name) == "truth" else columns != _STREAMS[_kind(name)][1]:
            raise JgtError(f"{name} in {path} has the wrong shape, {array.shape}; see field.md")
    return arrays


def _kind(name: str) -> str:
    return name.rstrip(string.digits)


def write_drive(bag: Path, streams: dict[str, Floats]) -> None:
    """Write a topic for each stream."""
    queue = sorted(
        (START * SECOND + nanoseconds(time), name, row)
        for name, array in streams.items()
        for time, *row in array.tolist()
    )
    with Writer(bag, version=9, storage_plugin=StoragePlugin.MCAP) as writer:
        topics = {
            name: writer.add_connection(f"/{name}", _STREAMS[_kind(name)][0], typestore=_TYPES)
            for name in streams
        }
        for stamp, name, row in queue:
            kind, _, build = _STREAMS[_kind(name)]
            writer.write(topics[name], stamp, _TYPES.serialize_cdr(build(stamp, row), kind))
