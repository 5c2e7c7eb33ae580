"""What an IMU holds: orientation, rates, specific force and the magnetic field."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from jgt_ros.core.arrays import Bools, Floats
from jgt_ros.core.models.attitudes import to_angle_rows
from jgt_ros.core.models.inertial import FIELD, GRAVITY, IMU
from jgt_ros.inputs.messages.adapters.slants import rates_on_the_body
from jgt_ros.inputs.messages.quantities import (
    ACCELERATION,
    ANGLES,
    RATES,
    UNUSED_VARIANCE,
    Quantities,
)
from jgt_ros.inputs.messages.sheet import FRAME, Sheet

_GRAVITY = np.array([0.0, 0.0, GRAVITY])
_ENU_FROM_NED = np.array([[0.0, 1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, -1.0]])
_UPSIDE_DOWN = (
    "its frame ends in _ned, and by its mount the robot is upside down; if its z points down, set "
    "rotation: [3.1416, 0, 0] for it, and if it goes by east, north and up, set another frame"
)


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
        return replace(noise, value=to_angle_rows(body))


class ImuRates:
    """The gyroscope."""

    components: tuple[str, ...] = RATES

    def read(self, sheet: Sheet) -> Quantities:
        """Return the rates about the body's axes."""
        rates = _imu_field(sheet, "angular_velocity", RATES, sheet.vector("angular_velocity"))
        return rates_on_the_body(sheet, rates, sheet.mounted(FRAME))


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
