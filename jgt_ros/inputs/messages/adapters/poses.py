"""Points and poses."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from jgt_ros.core.models.attitudes import from_quaternions, to_angle_rows
from jgt_ros.inputs.messages.frames import Placed
from jgt_ros.inputs.messages.quantities import (
    ANGLES,
    POSITION,
    Quantities,
)
from jgt_ros.inputs.messages.sheet import CHILD_FRAME, FRAME, Sheet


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
            pose.value[:, 3:] = to_angle_rows(frame.rotation @ rotation @ mount)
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
            value[:, 2] = to_angle_rows(frame.rotation @ from_quaternions(turn) @ mount)[:, 2]
        else:
            sheet.mount_point(CHILD_FRAME)
        return Quantities.stated(self.components, value, None)


def _frame_of_pose(sheet: Sheet) -> Placed:
    # Differences in the body frame are the same in every frame, so theirs need not be known.
    is_relative = sheet.recipe.differential and sheet.around.has_heading
    return sheet.in_world(FRAME, required=not (is_relative or sheet.recipe.relative))
