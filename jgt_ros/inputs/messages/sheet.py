"""Messages in the course of conversion: their fields, their frames, and which are refused."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from jgt_ros.core.arrays import Bools, Floats, Ints
from jgt_ros.core.models import InertialModel
from jgt_ros.core.models.attitudes import from_quaternions
from jgt_ros.core.network import Network
from jgt_ros.inputs.messages.fields import Fields, Labels
from jgt_ros.inputs.messages.frames import FrameTree, Placed, bare, configured_rotation
from jgt_ros.inputs.messages.geodesy import LocalTangent
from jgt_ros.inputs.messages.origins import Origins
from jgt_ros.inputs.messages.topics import Recipe
from jgt_ros.inputs.skips import Skips

FRAME, CHILD_FRAME = "header.frame_id", "child_frame_id"
NED_SUFFIX = "_ned"  # REP 103 and REP 145

_MOST_NAMED = 20

# In a remedy, {frame} is the message's frame and {target} the one that it needs a link to.
_NOT_IN_WORLD = (
    "set frames.world: {frame} to estimate in that frame, or frame: {target} for this sensor if "
    "the two are the same, or link them in frames.static"
)
_DRIFTS = "; a pose that drifts needs differential: true"
_NOT_ON_BODY = (
    "set rotation: [0, 0, 0] for this sensor if it is mounted straight, else its roll, pitch and "
    "yaw; or frames.body: {frame} if that is the robot's own frame"
)
_NOT_ON_BODY_NED = (
    "set rotation: [3.1416, 0, 0] for this sensor if its x points forward and its z down, else "
    "its roll, pitch and yaw"
)
_UNHEARD = " (/tf_static is not read without tf2_msgs)"


class Surroundings:
    """What all conversions share."""

    def __init__(
        self, network: Network, skips: Skips, frames: FrameTree, tangent: LocalTangent
    ) -> None:
        self.network, self.skips, self.frames, self.tangent = network, skips, frames, tangent
        self.origins = Origins(network)
        self.has_heading = network.model.heading is not None
        """Whether the model's velocities are in the body frame; else they are in the world's."""
        model = network.model
        self.is_spatial = isinstance(model, InertialModel)
        """Whether the body can take any attitude; else one with a heading is level."""
        self.slides = isinstance(model, InertialModel) and bool(model.slides)
        """Whether the config says that it can move sideways."""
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

    def advise(self, rows: Bools, reason: str, detail: str) -> None:
        """Note an assumption that is made of rows that are kept."""
        if (rows := rows & self.kept).any():
            for sensor in np.unique(self.sensor[rows])[:_MOST_NAMED].tolist():
                self.around.skips.advise(reason, self.around.network.names[sensor], detail)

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
        if not path or self.recipe.covariance in {"ignore", "learnt"}:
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
            remedy = remedy or _NOT_IN_WORLD + ("" if self.recipe.differential else _DRIFTS)
            self._refuse_frames(~placed.known, frames, tree.world, remedy)
        return placed

    def on_body(self, path: str) -> Placed:
        """Place the sensor's frame on the body, and tell the core its lever arm."""
        tree, recipe = self.around.frames, self.recipe
        rotation, offset, known = tree.place(tree.body, self.frame(path))
        if not recipe.has_offset:
            rows = slice(None) if (placed := known & self.kept).all() else placed
            self.around.mount(self.sensor[rows], offset[rows])
        if recipe.rotation:
            rotation[:] = configured_rotation(recipe.rotation)
        return Placed(rotation, offset, known | bool(recipe.rotation or recipe.has_offset))

    def mounted(self, path: str, unless: Bools | None = None) -> Floats:
        """Return the rotation of a sensor whose readings mean nothing without it."""
        placed = self.on_body(path)
        if not placed.known.all():
            unknown = ~placed.known if unless is None else ~(placed.known | unless)
            frames, body = self.frame(path), self.around.frames.body
            self._refuse_frames(unknown & self.is_ned(path), frames, body, _NOT_ON_BODY_NED)
            self._refuse_frames(unknown, frames, body, _NOT_ON_BODY)
        return placed.rotation

    def is_ned(self, path: str) -> Bools:
        """Return which messages name a frame that goes by north, east and down."""
        frames = self.frame(path)
        return np.array([frame.endswith(NED_SUFFIX) for frame in frames.values])[frames.codes]

    def mount_point(self, path: str) -> None:
        """Place a sensor that has no direction. If its mount is unknown, it is at the origin."""
        unknown = ~self.on_body(path).known
        if unknown.any() and self.around.has_heading:
            for frame, rows in self._by_frame(unknown, self.frame(path)):
                cause = self._unlinked(frame, self.around.frames.body)
                advice = f"{cause}, so it is taken to be at the origin; else set its offset"
                self.advise(rows, "unknown_mount", advice)

    def _refuse_frames(self, rows: Bools, frames: Labels, target: str, remedy: str) -> None:
        """Refuse rows for want of a transform, naming both frames."""
        for frame, some in self._by_frame(rows, frames):
            advice = remedy.format(frame=frame, target=target)
            self.refuse(some, "no_transform", f"{self._unlinked(frame, target)}; {advice}")
        self.refuse(rows, "no_transform")

    def _by_frame(self, rows: Bools, frames: Labels) -> Iterator[tuple[str, Bools]]:
        if (rows := rows & self.kept).any():
            for code in np.unique(frames.codes[rows])[:_MOST_NAMED].tolist():
                yield bare(frames.values[code])[:100], rows & (frames.codes == code)

    def _unlinked(self, frame: str, target: str) -> str:
        unheard = "" if self.around.frames.hears_static else _UNHEARD
        return f"no static transform links {frame!r} to {target!r}{unheard}"
