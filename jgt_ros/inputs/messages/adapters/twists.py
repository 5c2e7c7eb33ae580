"""Velocities and rates of turn."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from jgt_ros.core.arrays import Floats
from jgt_ros.inputs.messages.adapters.slants import on_the_body, rates_on_the_body, without_sliding
from jgt_ros.inputs.messages.quantities import (
    RATES,
    VELOCITY,
    Quantities,
)
from jgt_ros.inputs.messages.sheet import FRAME, Sheet

_AT_REST = 1.7  # variances to take off a squared speed, so that the signed root of noise is 0 ± σ
_TWIST_AXES = (
    "this model's velocities are in the world; use model.type: planar for a robot that turns, or "
    "set frame: {target} for this sensor if the axes of the two stay parallel"
)
_ONLY_A_SPEED = (
    "it has no orientation to turn its twist by, so world_velocity gives only the ground speed; "
    "take vy out of its measures"
)
_ODOMETRY_AXES = f"set frames.world: {{frame}} to estimate in that frame; else, {_TWIST_AXES}"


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
            return rates_on_the_body(
                sheet, twist, np.where(is_world[:, None, None], world.rotation, mount)
            )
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
