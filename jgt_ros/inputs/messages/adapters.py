"""The table of message types: which components each holds, where, and in which frame.

Every part returns its components as the model has them: positions and angles in the world,
velocities in the body frame if the model has a heading, and else in the world too.
Accelerations are in the world, but the inertial model gets specific force in the body frame.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from jgt_ros.core.arrays import Bools, Floats
from jgt_ros.core.models.inertial import FIELD, GRAVITY, IMU
from jgt_ros.inputs.messages.definitions import full_type_name
from jgt_ros.inputs.messages.frames import Placed, configured_rotation, from_quaternions, to_angles
from jgt_ros.inputs.messages.quantities import (
    ACCELERATION,
    ANGLES,
    POSITION,
    RATES,
    UNUSED_VARIANCE,
    VELOCITY,
    Quantities,
    on_body_axes,
)
from jgt_ros.inputs.messages.sheet import CHILD_FRAME, FRAME, Sheet
from jgt_ros.inputs.messages.slants import on_the_body, without_sliding
from jgt_ros.inputs.timing.cycles import not_finite

ANY: tuple[str, ...] = ()
"""The components of a part with one number, which stands for whatever its sensor measures."""

TF_TYPES = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")
"""Each element of their `transforms` is read as a message of the type `LINK_TYPE`."""
LINK_TYPE = "geometry_msgs/msg/TransformStamped"

_AT_REST = 1.7  # variances to take off a squared speed, so that the signed root of noise is 0 ± σ
_GRAVITY = np.array([0.0, 0.0, GRAVITY])
_ENU_FROM_NED = np.array([[0.0, 1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, -1.0]])
_UPSIDE_DOWN = (
    "its frame ends in _ned, and by its mount the robot is upside down; if its z points down, set "
    "rotation: [3.1416, 0, 0] for it, and if it goes by east, north and up, set another frame"
)
_DOWNWARD = 0.985  # the cosine of 10°
_NOT_DOWNWARD = (
    "by its mount its x axis, along which a Range measures, does not point down the body's z; it "
    "is taken to all the same, so check that it looks at the ground"
)
_BOUNDLESS = 1e100  # a variance that says nothing in any unit, and whose square would overflow
_STATUS_UNKNOWN = -2  # of a NavSatFix; the field's default from Jazzy on
_UNSET_STATUS = "its status is not set, so every position that it sends is taken for a fix"
_TWIST_AXES = (
    "this model's velocities are in the world; use model.type: planar for a robot that turns, or "
    "set frame: {target} for this sensor if the axes of the two stay parallel"
)
_ONLY_A_SPEED = (
    "it has no orientation to turn its twist by, so world_velocity gives only the ground speed; "
    "take vy out of its measures"
)
_ODOMETRY_AXES = f"set frames.world: {{frame}} to estimate in that frame; else, {_TWIST_AXES}"


class Part(Protocol):
    """Some fields of a message that belong together."""

    @property
    def components(self) -> tuple[str, ...]:
        """What it can give."""

    def read(self, sheet: Sheet) -> Quantities:
        """Convert it in every row, and refuse the rows in which that cannot be done."""


@dataclass(frozen=True)
class Point:
    """A position in `header.frame_id`."""

    path: str
    components: tuple[str, ...] = POSITION

    def read(self, sheet: Sheet) -> Quantities:
        """Return it in the world."""
        frame = sheet.in_world(FRAME)
        sheet.mount_point(CHILD_FRAME)
        point = Quantities.stated(POSITION, sheet.vector(self.path), None).turned(frame.rotation)
        return replace(point, value=point.value + frame.offset)


@dataclass(frozen=True)
class Pose:
    """The child frame's pose in `header.frame_id`, with a covariance about the latter's axes."""

    position: str
    orientation: str
    covariance: str = ""
    components: tuple[str, ...] = POSITION + ANGLES

    def read(self, sheet: Sheet) -> Quantities:
        """Return the child's position and the body's angles: R = R_frame · R_pose · R_mountᵀ."""
        frame = _frame_of_pose(sheet)
        value = np.zeros((len(sheet.kept), 6))
        value[:, :3] = sheet.vector(self.position)
        covariance = sheet.covariance(self.covariance, 6)
        pose = Quantities.stated(self.components, value, covariance).turned(frame.rotation)
        pose.value[:, :3] += frame.offset
        if sheet.wants(ANGLES):
            rotation, missing = sheet.orientation(self.orientation)
            mount = sheet.mounted(CHILD_FRAME).transpose(0, 2, 1)
            pose.value[:, 3:] = to_angles(frame.rotation @ rotation @ mount)
            pose.absent[missing, 3:] = True
        else:
            sheet.mount_point(CHILD_FRAME)
        return pose


class PlanarPose:
    """A Pose2D. It names no frames, so they are the world and the body unless the sensor says."""

    components: tuple[str, ...] = ("x", "y", "yaw")

    def read(self, sheet: Sheet) -> Quantities:
        """Return it as the pose at a height of 0 that is turned about z."""
        frame, (x, y, theta) = _frame_of_pose(sheet), map(sheet.fields.numbers, ("x", "y", "theta"))
        zero = np.zeros_like(x)
        point = Quantities.stated(POSITION, np.column_stack([x, y, zero]), None)
        value = point.turned(frame.rotation).value + frame.offset
        if sheet.wants(ANGLES):
            turn = np.column_stack([zero, zero, np.sin(theta / 2), np.cos(theta / 2)])
            mount = sheet.mounted(CHILD_FRAME).transpose(0, 2, 1)
            value[:, 2] = to_angles(frame.rotation @ from_quaternions(turn) @ mount)[:, 2]
        else:
            sheet.mount_point(CHILD_FRAME)
        return Quantities.stated(self.components, value, None)


def _frame_of_pose(sheet: Sheet) -> Placed:
    # Differences in the body frame are the same in every frame, so theirs need not be known.
    is_relative = sheet.recipe.differential and sheet.around.has_heading
    return sheet.in_world(FRAME, required=not (is_relative or sheet.recipe.relative))


@dataclass(frozen=True)
class Twist:
    """Velocities along the axes of a frame. In an Odometry, `attitude` relates it to the world."""

    prefix: str
    covariance: str = ""
    frame: str = FRAME
    attitude: str = ""
    components: tuple[str, ...] = VELOCITY + RATES

    def read(self, sheet: Sheet) -> Quantities:
        """Return them along the axes that the model uses."""
        value = np.hstack([sheet.vector(self.prefix + half) for half in ("linear", "angular")])
        twist = Quantities.stated(self.components, value, sheet.covariance(self.covariance, 6))
        if not sheet.recipe.world_velocity:
            return self._from_its_frame(sheet, twist)
        if sheet.around.is_spatial:
            sheet.mount_point(self.frame)
            return twist.turned(_world_axes(sheet))
        if sheet.around.has_heading and sheet.wants(("vy",)):
            return twist.turned(self._from_the_world(sheet))
        sheet.mount_point(self.frame)
        return _as_ground_speed(twist) if sheet.around.has_heading else twist

    def _from_the_world(self, sheet: Sheet) -> Floats:
        """Return R_mount · R_poseᵀ. A pose's heading may drift, as its twist's axes do with it."""
        rotation, missing = sheet.orientation(self.attitude)
        sheet.refuse(missing | (not self.attitude), "unavailable", _ONLY_A_SPEED)
        return sheet.mounted(self.frame) @ rotation.transpose(0, 2, 1)

    def _from_its_frame(self, sheet: Sheet, twist: Quantities) -> Quantities:
        if not (sheet.wants(VELOCITY) or sheet.around.is_spatial):
            # On level ground, both frames see the same rate of turn.
            world = sheet.in_world(self.frame, required=False)
            is_world = world.known & ~sheet.on_body(self.frame).known
            mount = sheet.mounted(self.frame, unless=is_world)
            return _turned(sheet, twist, np.where(is_world[:, None, None], world.rotation, mount))
        if sheet.around.has_heading:
            return on_the_body(sheet, twist, sheet.mounted(self.frame))
        world = sheet.in_world(FRAME, remedy=_ODOMETRY_AXES if self.attitude else _TWIST_AXES)
        if not self.attitude:
            return twist.turned(world.rotation)
        rotation, missing = sheet.orientation(self.attitude)
        unturnable = "its twist is in the body frame, and it has no orientation to turn it by"
        sheet.refuse(missing, "unavailable", unturnable)
        if twist.absent[:, :2].any():
            mount = sheet.on_body(self.frame).rotation
            twist = without_sliding(sheet, on_the_body(sheet, twist, mount))
            rotation = rotation @ mount.transpose(0, 2, 1)
        return twist.turned(world.rotation @ rotation)


def _world_axes(sheet: Sheet) -> Floats:
    """Return the axes of a frame that is placed in the world, or else east, north and up."""
    frame = sheet.in_world(FRAME, required=False)
    earth = sheet.around.tangent.axes(len(frame.known))
    return np.where(frame.known[:, None, None], frame.rotation, earth)


def _turned(sheet: Sheet, rates: Quantities, mount: Floats) -> Quantities:
    """Return rates about the body's axes. Only the planar model knows that it is level."""
    is_level = sheet.around.has_heading and not sheet.around.is_spatial
    return on_the_body(sheet, rates, mount) if is_level else rates.turned(mount)


def _as_ground_speed(twist: Quantities) -> Quantities:
    """Put the horizontal speed in place of `vx`, which it is while the body moves forward.

    Noise alone gives a speed above 0, so its share is taken off, lest a robot at rest creep.
    """
    variance = (twist.covariance[:, 0, 0] + twist.covariance[:, 1, 1]) / 2
    square = np.square(twist.value[:, :2]).sum(axis=1) - _AT_REST * np.nan_to_num(variance)
    value, covariance, absent = twist.value.copy(), twist.covariance.copy(), twist.absent.copy()
    covariance[:, 0] = covariance[:, :, 0] = 0.0
    value[:, 0], covariance[:, 0, 0] = np.sign(square) * np.sqrt(np.abs(square)), variance
    absent[:, 0] |= absent[:, 1]
    return Quantities(twist.names, value, covariance, absent)


def _imu_field(sheet: Sheet, path: str, names: tuple[str, ...], value: Floats) -> Quantities:
    stated = Quantities.stated(names, value, sheet.covariance(f"{path}_covariance", 3))
    stated.absent[_imu_lacks(sheet, path)] = True
    return stated


def _imu_lacks(sheet: Sheet, path: str) -> Bools:
    lacks: Bools = sheet.fields.numbers(f"{path}_covariance[0]") == -1
    return lacks


def _imu_attitude(sheet: Sheet) -> tuple[Floats, Bools]:
    """Return the IMU's frame in the world, and where it has no orientation."""
    rotation, missing = sheet.orientation("orientation")
    return _imu_world(sheet) @ rotation, missing | _imu_lacks(sheet, "orientation")


def _imu_world(sheet: Sheet) -> Floats:
    """Return the axes that an IMU's orientation counts from, in the world."""
    axes, is_ned = sheet.around.tangent.axes(len(sheet.kept)), sheet.is_ned(FRAME)
    return np.where(is_ned[:, None, None], axes @ _ENU_FROM_NED, axes) if is_ned.any() else axes


class ImuOrientation:
    """The IMU's frame in an ENU world or, if its name says so, an NED one (REP 145)."""

    components: tuple[str, ...] = ANGLES

    def read(self, sheet: Sheet) -> Quantities:
        """Return the body's angles: R = R_imu · R_mountᵀ."""
        (rotation, missing), mount = _imu_attitude(sheet), sheet.mounted(FRAME)
        noise = _imu_field(sheet, "orientation", ANGLES, np.zeros((len(mount), 3)))
        # A compass is unsure about the vertical, however it is mounted and the body is turned.
        noise = noise.turned(_imu_world(sheet) if sheet.around.is_spatial else mount)
        noise.absent[missing] = True
        body = rotation @ mount.transpose(0, 2, 1)
        if (is_inverted := (body[:, 2, 2] < 0) & ~missing).any():
            sheet.advise(is_inverted & sheet.is_ned(FRAME), "upside_down", _UPSIDE_DOWN)
        return replace(noise, value=to_angles(body))


class ImuRates:
    """The gyroscope."""

    components: tuple[str, ...] = RATES

    def read(self, sheet: Sheet) -> Quantities:
        """Return the rates about the body's axes."""
        rates = _imu_field(sheet, "angular_velocity", RATES, sheet.vector("angular_velocity"))
        return _turned(sheet, rates, sheet.mounted(FRAME))


class ImuAcceleration:
    """Specific force, which at rest points up (REP 145)."""

    components: tuple[str, ...] = ACCELERATION

    def read(self, sheet: Sheet) -> Quantities:
        """Return it along the body's axes or, by the IMU's own orientation, less gravity."""
        path = "linear_acceleration"
        force = _imu_field(sheet, path, ACCELERATION, sheet.vector(path))
        if sheet.around.is_spatial:
            return force.turned(sheet.mounted(FRAME))
        rotation, missing = _imu_attitude(sheet)
        force = force.turned(rotation)
        force.absent[missing] = True
        return replace(force, value=force.value - _GRAVITY)


class ImuMotion:
    """Both of those, for an IMU that drives the inertial model: most of all its messages."""

    components: tuple[str, ...] = IMU

    def read(self, sheet: Sheet) -> Quantities:
        """Leave the covariances unturned and aside, unless they are to count or mark something."""
        paths = "angular_velocity", "linear_acceleration"
        variance = np.hstack([sheet.fields.numbers(f"{p}_covariance", 9)[:, ::4] for p in paths])
        is_marked = ((variance == -1) | (variance >= UNUSED_VARIANCE)).any()
        if is_marked or sheet.recipe.covariance == "message":
            return Quantities.side_by_side([ImuRates().read(sheet), ImuAcceleration().read(sheet)])
        vectors = np.stack([sheet.vector(path) for path in paths], axis=1)
        value = vectors @ sheet.mounted(FRAME).transpose(0, 2, 1)
        return Quantities.stated(IMU, value.reshape(-1, len(IMU)), None)


class Magnetometer:
    """The magnetic field. NaN is the message's way to say that it lacks an axis."""

    components: tuple[str, ...] = FIELD

    def read(self, sheet: Sheet) -> Quantities:
        """Return it along the body's axes."""
        value = sheet.vector("magnetic_field")
        field = Quantities.stated(FIELD, value, sheet.covariance("magnetic_field_covariance", 3))
        field.absent[np.isnan(value)] = True
        return field.turned(sheet.mounted(FRAME))


class Fix:
    """A satellite fix. Its `frame_id` is the antenna's, and its covariance is in ENU."""

    components: tuple[str, ...] = POSITION

    def read(self, sheet: Sheet) -> Quantities:
        """Return east, north and up from the datum."""
        numbers, tangent = sheet.fields.numbers, sheet.around.tangent
        fixes = np.stack([numbers(name) for name in ("latitude", "longitude", "altitude")], axis=1)
        status = numbers("status.status")
        unset = status == _STATUS_UNKNOWN
        sheet.refuse((status < 0) & ~unset, "no_fix")
        # Zeros are what drivers send before a first fix, unless the datum is there.
        elsewhere = tangent.datum is None or any(tangent.datum[:2])
        sheet.refuse((fixes[:, :2] == 0).all(axis=1) & (unset | elsewhere), "no_fix")
        sheet.refuse(not_finite(fixes[:, :2]), "non_finite")
        off_earth = (np.abs(fixes[:, 0]) > 90) | (np.abs(fixes[:, 1]) > 360)
        sheet.refuse(off_earth, "out_of_range", "its latitude or longitude is not in degrees")
        sheet.advise(unset, "unset_status", _UNSET_STATUS)
        sheet.mount_point(FRAME)
        value = np.zeros_like(fixes)
        if sheet.kept.any():
            value[sheet.kept] = tangent.convert(fixes[sheet.kept])
        covariance = sheet.covariance("position_covariance", 3)
        if covariance is not None:
            covariance[numbers("position_covariance_type") == 0] = 0.0
        fix = Quantities.stated(POSITION, value, covariance)
        fix.absent[np.isnan(value[:, 2]), 2] = True  # the message's way to say "no altitude"
        return fix.turned(tangent.axes(len(value)))


@dataclass(frozen=True)
class Scalar:
    """One number, and perhaps its variance."""

    path: str
    variance: str = ""
    components: tuple[str, ...] = ANY

    def read(self, sheet: Sheet) -> Quantities:
        """Return it as it is. In pascals or lux, a variance of millions is a real one."""
        if sheet.around.is_spatial:  # its height on the body counts, where that is known
            sheet.on_body(FRAME)
        value, variance = sheet.fields.numbers(self.path), sheet.covariance(self.variance, None)
        return Quantities.stated(sheet.wanted, value[:, None], variance, _BOUNDLESS)


class Range:
    """A distance that holds only between two limits (REP 117)."""

    components: tuple[str, ...] = ANY

    def read(self, sheet: Sheet) -> Quantities:
        """Return it as it is. A driver that leaves `max_range` at 0 states no upper limit."""
        distance = Scalar("range", "variance").read(sheet)
        value, low, high = (
            distance.value[:, 0],
            *map(sheet.fields.numbers, ("min_range", "max_range")),
        )
        outside = np.isinf(value) | (value < low) | ((value > high) & (high > 0))
        sheet.refuse(outside, "out_of_range", "the range is outside its min_range and max_range")
        sheet.mount_point(FRAME)
        if sheet.around.is_spatial and sheet.wants(("ground",)):
            mount = sheet.on_body(FRAME).rotation
            is_turned = (mount != np.eye(3)).any(axis=(1, 2))  # else nobody has said how it looks
            sheet.advise(is_turned & (-mount[:, 2, 0] < _DOWNWARD), "not_downward", _NOT_DOWNWARD)
        return distance


@dataclass(frozen=True)
class Numbers:
    """Any numeric fields of any message, by their paths."""

    paths: tuple[str, ...]
    components: tuple[str, ...]

    def read(self, sheet: Sheet) -> Quantities:
        """Return them as they are. The inertial model heeds a configured `rotation`."""
        value = np.stack([sheet.fields.numbers(path) for path in self.paths], axis=1)
        for path, column in zip(self.paths, value.T, strict=True):
            if np.isnan(column[sheet.kept]).any():
                missing = f"the message has no number at {path!r}; check its fields"
                sheet.refuse(~sheet.fields.has(path), "missing_field", missing)
        numbers, recipe = Quantities.stated(self.components, value, None), sheet.recipe
        if not (sheet.around.is_spatial and recipe.rotation):
            return numbers
        mount = configured_rotation(recipe.rotation)
        return on_body_axes(numbers, mount, world_velocity=recipe.world_velocity)


_POSE_WITH_COVARIANCE = Pose("pose.pose.position", "pose.pose.orientation", "pose.covariance")

ADAPTERS: dict[str, tuple[Part, ...]] = {
    "geometry_msgs/msg/Point": (Point(""),),
    "geometry_msgs/msg/PointStamped": (Point("point"),),
    "geometry_msgs/msg/Pose": (Pose("position", "orientation"),),
    "geometry_msgs/msg/Pose2D": (PlanarPose(),),
    "geometry_msgs/msg/PoseStamped": (Pose("pose.position", "pose.orientation"),),
    "geometry_msgs/msg/PoseWithCovariance": (
        Pose("pose.position", "pose.orientation", "covariance"),
    ),
    "geometry_msgs/msg/PoseWithCovarianceStamped": (_POSE_WITH_COVARIANCE,),
    LINK_TYPE: (Pose("transform.translation", "transform.rotation"),),
    "geometry_msgs/msg/Twist": (Twist(""),),
    "geometry_msgs/msg/TwistStamped": (Twist("twist."),),
    "geometry_msgs/msg/TwistWithCovariance": (Twist("twist.", "covariance"),),
    "geometry_msgs/msg/TwistWithCovarianceStamped": (Twist("twist.twist.", "twist.covariance"),),
    "nav_msgs/msg/Odometry": (
        _POSE_WITH_COVARIANCE,
        Twist("twist.twist.", "twist.covariance", CHILD_FRAME, "pose.pose.orientation"),
    ),
    "sensor_msgs/msg/Imu": (ImuOrientation(), ImuRates(), ImuAcceleration()),
    "sensor_msgs/msg/MagneticField": (Magnetometer(),),
    "sensor_msgs/msg/NavSatFix": (Fix(),),
    "sensor_msgs/msg/Range": (Range(),),
    "sensor_msgs/msg/Temperature": (Scalar("temperature", "variance"),),
    "sensor_msgs/msg/FluidPressure": (Scalar("fluid_pressure", "variance"),),
    "sensor_msgs/msg/RelativeHumidity": (Scalar("relative_humidity", "variance"),),
    "sensor_msgs/msg/Illuminance": (Scalar("illuminance", "variance"),),
    "std_msgs/msg/Float32": (Scalar("data"),),
    "std_msgs/msg/Float64": (Scalar("data"),),
}


def components_of(type_name: str) -> tuple[str, ...]:
    """Return what a type can measure. Empty for one number, or a type that is not in the table."""
    type_name = full_type_name(type_name)
    parts = ADAPTERS.get(LINK_TYPE if type_name in TF_TYPES else type_name, ())
    return tuple(name for part in parts for name in part.components)


def parts_for(type_name: str, wanted: tuple[str, ...]) -> list[Part]:
    """Return the parts that hold some components. Raises LookupError, saying why, if none do."""
    if type_name not in ADAPTERS:
        raise LookupError(f"{type_name} is no standard input; name its numbers in fields")
    offered = components_of(type_name)
    if not offered:
        if len(wanted) > 1:
            raise LookupError(f"{type_name} holds one number, not {', '.join(wanted)}")
        return list(ADAPTERS[type_name])
    if missing := [name for name in wanted if name not in offered]:
        raise LookupError(
            f"{type_name} holds {', '.join(offered)}, but not {', '.join(missing)}; "
            "change measures, or set fields"
        )
    parts = ADAPTERS[type_name]
    if type_name == "sensor_msgs/msg/Imu" and set(IMU) <= set(wanted):  # no other model has them
        parts = ImuOrientation(), ImuMotion()
    return [part for part in parts if set(part.components) & set(wanted)]
