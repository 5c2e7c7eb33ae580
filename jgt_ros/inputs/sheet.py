"""Messages in the course of conversion: their fields, their frames, and which are refused."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from jgt_ros.core.arrays import Bools, Floats, Ints
from jgt_ros.core.network import Network
from jgt_ros.inputs.fields import Fields, Labels
from jgt_ros.inputs.frames import FrameTree, Placed, bare, from_angles, from_quaternions
from jgt_ros.inputs.geodesy import LocalTangent
from jgt_ros.inputs.skips import Skips
from jgt_ros.inputs.topics import Recipe

FRAME, CHILD_FRAME = "header.frame_id", "child_frame_id"

_MOST_FRAMES_NAMED = 20


class Surroundings:
    """What all conversions share."""

    def __init__(
        self, network: Network, skips: Skips, frames: FrameTree, tangent: LocalTangent
    ) -> None:
        self.network, self.skips, self.frames, self.tangent = network, skips, frames, tangent
        self.has_heading = network.model.heading is not None
        """Whether the model's velocities are in the body frame; else they are in the world's."""
        self.offsets = np.zeros((len(network), 3))
        """The lever arms that came from transforms."""

    def mount(self, sensor: Ints, offset: Floats) -> None:
        """Tell the core of lever arms that have changed."""
        moved = (self.offsets[sensor] != offset).any(axis=1)
        if moved.any():
            self.offsets[sensor[moved]] = offset[moved]
            self.network.mount(sensor[moved], offset[moved])


@dataclass(slots=True)
class Sheet:
    """A row for each message, all of one type and read by one recipe."""

    fields: Fields
    recipe: Recipe
    wanted: tuple[str, ...]
    """The components to be read."""
    sensor: Ints
    kept: Bools
    around: Surroundings

    def refuse(self, rows: Bools, reason: str, detail: str = "") -> None:
        """Count rows as skipped, unless they are already."""
        if (rows := rows & self.kept).any():
            self.around.skips.count_each(
                reason, self.around.network.names, self.sensor[rows], detail
            )
            self.kept &= ~rows

    def wants(self, names: tuple[str, ...]) -> bool:
        """Return whether any of these components is to be read."""
        return any(name in self.wanted for name in names)

    def vector(self, path: str, axes: str = "xyz") -> Floats:
        """Return (n, axes) of a Point, Vector3 or Quaternion; an empty path is the message."""
        prefix = f"{path}." if path else ""
        return np.stack([self.fields.numbers(prefix + axis) for axis in axes], axis=1)

    def orientation(self, path: str) -> tuple[Floats, Bools]:
        """Return a quaternion as matrices, and where it is zero, which means that there is none."""
        quaternion = self.vector(path, "xyzw")
        return from_quaternions(quaternion), np.abs(quaternion).sum(axis=1) < 1e-6

    def covariance(self, path: str, size: int | None) -> Floats | None:
        """Return a flat covariance or, with no size, a variance, if there is one to heed."""
        if not path or self.recipe.covariance == "ignore":
            return None
        return self.fields.numbers(path, size and size * size)

    def frame(self, path: str) -> Labels:
        """Return the frame that each message names, or the one configured in its place."""
        override = self.recipe.frame if path == FRAME else self.recipe.child_frame
        if override or path == self.recipe.id_field:  # there it names the sensor, and no frame
            return Labels.same(override, len(self.kept))
        return self.fields.labels(path)

    def in_world(self, path: str, *, required: bool = True, remedy: str = "") -> Placed:
        """Place a frame in the world."""
        tree, frames = self.around.frames, self.frame(path)
        placed = tree.place(tree.world, frames)
        if required:
            drifts = "" if self.recipe.differential else ", or differential if it drifts"
            remedy = remedy or f"add a static transform, or set frames.world or its frame{drifts}"
            self.refuse_frames(~placed.known, frames, tree.world, remedy)
        return placed

    def on_body(self, path: str) -> Placed:
        """Place the sensor's frame on the body, and tell the core its lever arm."""
        tree, recipe = self.around.frames, self.recipe
        rotation, offset, known = tree.place(tree.body, self.frame(path))
        if not recipe.has_offset:
            self.around.mount(self.sensor[known & self.kept], offset[known & self.kept])
        if recipe.rotation:
            rotation[:] = from_angles(recipe.rotation)
        return Placed(rotation, offset, known | bool(recipe.rotation or recipe.has_offset))

    def mounted(self, path: str) -> Floats:
        """Return the rotation of a sensor whose readings mean nothing without it."""
        placed = self.on_body(path)
        if not placed.known.all():
            remedy = "publish it on /tf_static, or set its rotation"
            self.refuse_frames(~placed.known, self.frame(path), self.around.frames.body, remedy)
        return placed.rotation

    def mount_point(self, path: str) -> None:
        """Place a sensor that has no direction. If its mount is unknown, it is at the origin."""
        unknown = ~self.on_body(path).known
        if unknown.any() and self.around.has_heading:
            names, skips = self.around.network.names, self.around.skips

            def advise(rows: Bools, cause: str) -> None:
                for sensor in np.unique(self.sensor[rows])[:_MOST_FRAMES_NAMED].tolist():
                    advice = f"{cause}, so it is taken to be at the origin; else set its offset"
                    skips.advise("unknown_mount", names[sensor], advice)

            self._by_frame(unknown, self.frame(path), self.around.frames.body, advise)

    def refuse_frames(self, rows: Bools, frames: Labels, target: str, remedy: str) -> None:
        """Refuse rows for want of a transform, naming both frames."""
        self._by_frame(
            rows,
            frames,
            target,
            lambda some, cause: self.refuse(some, "no_transform", f"{cause}; {remedy}"),
        )
        self.refuse(rows, "no_transform", f"no transform links its frame to {target!r}; {remedy}")

    def _by_frame(
        self, rows: Bools, frames: Labels, target: str, act: Callable[[Bools, str], None]
    ) -> None:
        if (rows := rows & self.kept).any():
            for code in np.unique(frames.codes[rows])[:_MOST_FRAMES_NAMED].tolist():
                name = bare(frames.values[code])[:100]
                act(rows & (frames.codes == code), f"no transform links {name!r} to {target!r}")
