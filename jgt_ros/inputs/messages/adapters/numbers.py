"""Plain numbers: a scalar, a range, or any fields by their paths."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from jgt_ros.inputs.messages.adapters.part import ANY
from jgt_ros.inputs.messages.frames import configured_rotation
from jgt_ros.inputs.messages.quantities import (
    Quantities,
    on_body_axes,
)
from jgt_ros.inputs.messages.sheet import FRAME, Sheet

_DOWNWARD = 0.985  # the cosine of 10°
_NOT_DOWNWARD = (
    "by its mount its x axis, along which a Range measures, does not point down the body's z; it "
    "is taken to all the same, so check that it looks at the ground"
)
_BOUNDLESS = 1e100  # a variance that says nothing in any unit, and whose square would overflow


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
