"""Readings as serialised standard messages, made by filling in a template."""

from __future__ import annotations

import array
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from rclpy.serialization import serialize_message

from jgt_ros.config import Config
from jgt_ros.config.settings.sensors import SensorSettings
from jgt_ros.core.arrays import SECOND
from jgt_ros.core.models.attitudes import to_quaternions
from jgt_ros.core.models.inertial import FIELD
from jgt_ros.core.readings import Readings
from jgt_ros.core.sensors import Layout
from jgt_ros.nodes.common.topics import message_class

_Column = Callable[[Readings], ArrayLike]
_MARK, _WHOLE_MARK = -1.234567e-7, 0x3B1A5C77  # bytes that no message holds by itself
_UNLIMITED = 1e30
_LONGEST_ARRAY = 10_000
_ANGLES = ("roll", "pitch", "yaw")
_STEP = re.compile(r"\w+|\[\d+\]|\[\*?\]")


class UnfitError(Exception):
    """A message type that cannot carry a sensor's readings."""


@dataclass(frozen=True)
class _Part:
    """Fields that share a covariance."""

    paths: Mapping[str, str]
    """By component, in the order of the covariance. That of an angle is a quaternion's."""
    covariance: str = ""
    """The path of a square matrix, or of a scalar's variance."""


@dataclass(frozen=True)
class _Format:
    parts: tuple[_Part, ...]
    in_world: bool
    constants: Mapping[str, object] = field(default_factory=dict)


def _vector(prefix: str, *components: str) -> dict[str, str]:
    return {name: f"{prefix}.{axis}" for name, axis in zip(components, "xyz", strict=True)}


def _orientation(path: str) -> dict[str, str]:
    return dict.fromkeys(_ANGLES, path)


def _pose(path: str, covariance: str = "") -> _Part:
    position = _vector(f"{path}.position", "x", "y", "z")
    return _Part(position | _orientation(f"{path}.orientation"), covariance)


def _twist(path: str, covariance: str = "") -> _Part:
    linear = _vector(f"{path}.linear", "vx", "vy", "vz")
    return _Part(linear | _vector(f"{path}.angular", "vroll", "vpitch", "vyaw"), covariance)


def _scalar(component: str, path: str, variance: str = "", **constants: object) -> _Format:
    return _Format((_Part({component: path}, variance),), False, constants)


_POSE, _TWIST = _pose("pose.pose", "pose.covariance"), _twist("twist.twist", "twist.covariance")
_FIX = "sensor_msgs/msg/NavSatFix"
_IMU = (
    _Part(_orientation("orientation"), "orientation_covariance"),
    _Part(_vector("angular_velocity", "vroll", "vpitch", "vyaw"), "angular_velocity_covariance"),
    _Part(_vector("linear_acceleration", "ax", "ay", "az"), "linear_acceleration_covariance"),
)
FORMATS = {
    "geometry_msgs/msg/PointStamped": _Format((_Part(_vector("point", "x", "y", "z")),), True),
    "geometry_msgs/msg/PoseStamped": _Format((_pose("pose"),), True),
    "geometry_msgs/msg/TwistStamped": _Format((_twist("twist"),), False),
    "geometry_msgs/msg/PoseWithCovarianceStamped": _Format((_POSE,), True),
    "geometry_msgs/msg/TwistWithCovarianceStamped": _Format((_TWIST,), False),
    "sensor_msgs/msg/Imu": _Format(_IMU, False),
    "nav_msgs/msg/Odometry": _Format((_POSE, _TWIST), True),
    "sensor_msgs/msg/Range": _scalar(
        "range", "range", "variance", min_range=-_UNLIMITED, max_range=_UNLIMITED
    ),
    "sensor_msgs/msg/Temperature": _scalar("temperature", "temperature", "variance"),
    "sensor_msgs/msg/FluidPressure": _scalar("pressure", "fluid_pressure", "variance"),
    "sensor_msgs/msg/MagneticField": _Format(
        (_Part(_vector("magnetic_field", *FIELD), "magnetic_field_covariance"),), False
    ),
    "sensor_msgs/msg/RelativeHumidity": _scalar("humidity", "relative_humidity", "variance"),
    "sensor_msgs/msg/Illuminance": _scalar("illuminance", "illuminance", "variance"),
    _FIX: _Format(
        (_Part({"x": "longitude", "y": "latitude", "z": "altitude"}, "position_covariance"),),
        False,
        {"status.status": 0, "position_covariance_type": 3},
    ),
    "std_msgs/msg/Float64": _scalar("", "data"),
    "std_msgs/msg/Float32": _scalar("", "data"),
}
"""In the order in which they are tried for a sensor with no `type`."""


class Template:
    """One message, serialised once, and where in its bytes the numbers of a reading go.

    Making a message object and serialising it would cost several times what sending it does.
    """

    def __init__(
        self,
        type_name: str,
        settings: SensorSettings,
        layout: Layout,
        config: Config,
        identity: str,
    ) -> None:
        components, is_inertial = layout.components, config.model.type == "inertial"
        self.type_name, self.message_type = type_name, message_class(type_name)
        message, form = self.message_type(), _format(type_name, settings, components)
        constants, frames = dict(form.constants), config.frames
        if settings.id_field:
            constants[settings.id_field] = identity
        columns = _columns(form, components, stated=layout.covariance is None)
        if is_inertial and type_name.endswith("/Imu") and not set(_ANGLES) & set(components):
            constants["orientation_covariance[0]"] = -1.0  # as a driver says that it has none
        if frames.heading and type_name.endswith(("/NavSatFix", "/Imu")):
            raise UnfitError  # these are along the earth's axes, and the truth along the world's
        if type_name == _FIX and not settings.fields:
            columns |= _geodetic(components, frames.datum)
        # Only a model with a heading has its velocities in the body frame.
        along_body = not settings.world_velocity if is_inertial else config.model.type == "planar"
        in_world = form.in_world or ("Twist" in type_name and not along_body)
        if hasattr(message, "header"):
            constants.setdefault("header.frame_id", frames.world if in_world else frames.body)
            columns["header.stamp.sec"] = lambda each: each.stamp // SECOND
            columns["header.stamp.nanosec"] = lambda each: each.stamp % SECOND
        if hasattr(message, "child_frame_id"):
            constants.setdefault("child_frame_id", frames.body)
        self.is_stamped = hasattr(message, "header") and not settings.use_receive_time
        for path, value in (dict.fromkeys(columns, 0) | constants).items():
            _assign(message, path, value)
        self._bytes = np.frombuffer(serialize_message(message), np.uint8)
        self._slots = [(*_locate(message, path), column) for path, column in columns.items()]

    def fill(self, readings: Readings) -> list[bytes]:
        """Return a serialised message for each reading."""
        size = len(self._bytes)
        rows = np.tile(self._bytes, (len(readings), 1))
        for offset, dtype, column in self._slots:
            with np.errstate(over="ignore"):
                numbers: NDArray[Any] = np.ascontiguousarray(column(readings), dtype)
            rows[:, offset : offset + dtype.itemsize] = numbers[:, None].view(np.uint8)
        data = rows.tobytes()
        return [data[at : at + size] for at in range(0, len(data), size)]


def _format(type_name: str, settings: SensorSettings, components: tuple[str, ...]) -> _Format:
    if len(settings.fields) == len(components):
        return _Format((_Part({f"#{i}": path for i, path in enumerate(settings.fields)}),), True)
    if (form := FORMATS.get(type_name)) is None:
        raise UnfitError
    first = form.parts[0]
    is_meant = settings.type or (components == ("ground",) and type_name.endswith("/Range"))
    if is_meant and len(first.paths) == len(components) == 1:  # a scalar, by any name
        part = _Part({"#0": next(iter(first.paths.values()))}, first.covariance)
        return _Format((part,), form.in_world, form.constants)
    return form


def _columns(form: _Format, components: tuple[str, ...], *, stated: bool) -> dict[str, _Column]:
    """Return how each numeric field follows from readings. `#i` stands for component i."""
    columns: dict[str, _Column] = {}
    placed = 0
    for part in form.parts:
        size = len(part.paths)
        for row, (name, path) in enumerate(part.paths.items()):
            i = int(name[1:]) if name.startswith("#") else _index(name, components)
            if i is None:
                continue
            placed += 1
            if name in _ANGLES:
                columns |= {f"{path}.{q}": _quaternion(components, k) for k, q in enumerate("xyzw")}
            else:
                columns[path] = _component(i)
            if stated and part.covariance:
                diagonal = f"[{row * (size + 1)}]" if size > 1 else ""
                columns[part.covariance + diagonal] = _variance(i)
    if placed < len(components):
        raise UnfitError
    return columns


def _index(name: str, components: tuple[str, ...]) -> int | None:
    return components.index(name) if name in components else None


def _component(i: int) -> _Column:
    return lambda readings: readings.value[:, i]


def _quaternion(components: tuple[str, ...], axis: int) -> _Column:
    """Return one number of the orientation. Angles that are not measured are 0."""
    pick = np.array([[name == angle for angle in _ANGLES] for name in components], np.float64)
    return lambda readings: to_quaternions(readings.value[:, : len(pick)] @ pick)[:, axis]


def _variance(i: int) -> _Column:
    return lambda readings: readings.covariance_or_nan()[:, i, i]


def _geodetic(components: tuple[str, ...], datum: tuple[float, ...]) -> dict[str, _Column]:
    if len(datum) < 2:  # the first fix would become the origin, and the truth would not fit
        raise UnfitError
    from pymap3d import enu2geodetic

    def coordinate(which: int) -> _Column:
        def column(readings: Readings) -> ArrayLike:
            axes = [_index(axis, components) for axis in "xyz"]
            enu = [np.zeros(len(readings)) if i is None else readings.value[:, i] for i in axes]
            return np.reshape(enu2geodetic(*enu, *(*datum, 0.0)[:3])[which], len(readings))

        return column

    return {name: coordinate(i) for i, name in enumerate(("latitude", "longitude", "altitude"))}


def _assign(message: Any, path: str, value: Any) -> type:  # noqa: ANN401
    """Set a field by its path, and return the Python type that the field takes."""
    *steps, last = _STEP.findall(path) or [""]
    try:
        for step in steps:
            message = message[int(step[1:-1])] if step[0] == "[" else getattr(message, step)
        if last.startswith("["):
            index = int(last[1:-1])
            if isinstance(message, array.array) and index < _LONGEST_ARRAY:
                message.extend([0] * (index + 1 - len(message)))
            message[index] = value
            return type(np.asarray(message[index]).item())
        kind = type(getattr(message, last))
        setattr(message, last, kind(value))
    except (AttributeError, LookupError, ValueError, TypeError, OverflowError, AssertionError):
        raise UnfitError from None
    return kind


def _locate(message: object, path: str) -> tuple[int, np.dtype[Any]]:
    """Return where a field lies in the serialised message, and as which type."""
    whole = path.startswith("header.stamp.")
    if not whole and _assign(message, path, 0) is not float:
        raise UnfitError
    mark = _WHOLE_MARK if whole else _MARK
    _assign(message, path, mark)
    data = serialize_message(message)
    _assign(message, path, 0)
    for code in ["i4"] if whole else ["f8", "f4"]:
        if (offset := data.find(np.array(mark, code).tobytes())) >= 0:
            return offset, np.dtype(code)
    raise UnfitError
