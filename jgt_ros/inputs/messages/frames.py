"""Rotations, and the tree of static transforms."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from jgt_ros.config.settings.sensors import FrameSettings
from jgt_ros.core.arrays import Bools, Floats
from jgt_ros.core.errors import SetupError
from jgt_ros.inputs.messages.fields import Labels

_MOST_FRAMES = 200_000
_UPRIGHT = 1e-8  # the cosine of a pitch at which roll and yaw turn about one axis


def bare(name: str) -> str:
    """Return a frame or a topic without leading slashes, which mean nothing here."""
    return name.lstrip("/")


def from_quaternions(quaternion: Floats) -> Floats:
    """Return (n, 3, 3) for (n, 4) of x, y, z, w. They need no unit length; zero gives NaN."""
    x, y, z, w = (quaternion * np.sqrt(2 / np.square(quaternion).sum(axis=1, keepdims=True))).T
    rows = [
        [1 - y * y - z * z, x * y - z * w, x * z + y * w],
        [x * y + z * w, 1 - x * x - z * z, y * z - x * w],
        [x * z - y * w, y * z + x * w, 1 - x * x - y * y],
    ]
    return np.ascontiguousarray(np.array(rows).transpose(2, 0, 1))


def from_angles(angles: Sequence[float]) -> Floats:
    """Return Rz(yaw)·Ry(pitch)·Rx(roll), as in REP 103."""
    rotation = np.eye(3)
    for axis, angle in enumerate(angles):
        half = np.append(np.eye(3)[axis] * np.sin(angle / 2), np.cos(angle / 2))
        rotation = from_quaternions(half[None])[0] @ rotation
    return rotation


@lru_cache(maxsize=1024)
def configured_rotation(angles: tuple[float, ...]) -> Floats:
    """Do as `from_angles`, once. The matrix is shared, so leave it as it is."""
    return from_angles(angles)


def from_angle_rows(angles: Floats) -> Floats:
    """Return (n, 3, 3) for (n, 3) of roll, pitch and yaw."""
    (sr, sp, sy), (cr, cp, cy) = np.sin(angles.T), np.cos(angles.T)
    rows = [
        [cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr],
        [sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr],
        [-sp, cp * sr, cp * cr],
    ]
    return np.ascontiguousarray(np.array(rows).transpose(2, 0, 1))


def to_angles(rotation: Floats) -> Floats:
    """Return (n, 3) of roll, pitch and yaw. With the nose straight up or down, the roll is 0."""
    (xx, xy, _), (yx, yy, _), (zx, zy, zz) = rotation.transpose(1, 2, 0)
    level = np.hypot(xx, yx)
    roll, yaw = np.arctan2(zy, zz), np.arctan2(yx, xx)
    if (upright := level < _UPRIGHT).any():
        roll[upright], yaw[upright] = 0.0, np.arctan2(-xy, yy)[upright]
    return np.stack([roll, np.arctan2(-zx, level), yaw], axis=1)


def check_rotation(key: str, angles: Sequence[float]) -> None:
    """Refuse what is not a roll, a pitch and a yaw in radians."""
    if len(angles) not in {0, 3}:
        raise SetupError(f"{key} needs roll, pitch and yaw, not {len(angles)} numbers")
    if any(abs(angle) > 6.3 for angle in angles):
        raise SetupError(
            f"{key} is in radians, but has more than a whole turn; convert the degrees"
        )


def _relative(target: Floats, source: Floats) -> Floats:
    return np.asarray(np.linalg.solve(target, source), np.float64)


class Placed(NamedTuple):
    """For each message, a frame within another: p ↦ rotation·p + offset."""

    rotation: Floats
    offset: Floats
    known: Bools
    """Where it is not, the transform is the identity."""


class FrameTree:
    """Static transforms, from the config and from `/tf_static`. The config wins."""

    def __init__(self, settings: FrameSettings) -> None:
        self.world, self.body = bare(settings.world), bare(settings.body)
        self.hears_static = True
        """False where `/tf_static` cannot be read, so that no remedy points there."""
        self._parents: dict[str, tuple[str, Floats]] = {}
        self._cache: dict[tuple[str, str], Floats | None] = {}
        for child, transform in settings.static.items():
            key = f"frames.static.{child}"
            check_rotation(f"{key}.rotation", transform.rotation)
            if len(transform.offset) > 3:
                raise SetupError(f"{key}.offset needs x, y and z, and no more")
            if not self._link(
                transform.parent, child, from_angles(transform.rotation), transform.offset
            ):
                raise SetupError(f"{key} would be its own ancestor; give it another parent")
        self._configured = set(self._parents)

    def add(self, transform: Any) -> None:  # noqa: ANN401
        """Take a TransformStamped. Raises ValueError if it is not a sound one."""
        child, parent = bare(transform.child_frame_id), transform.header.frame_id
        t, q = transform.transform.translation, transform.transform.rotation
        with np.errstate(all="ignore"):
            rotation = from_quaternions(np.array([[q.x, q.y, q.z, q.w]], np.float64))[0]
        if child not in self._configured and not self._link(
            parent, child, rotation, (t.x, t.y, t.z)
        ):
            raise ValueError(f"{parent!r} to {child!r} is not finite, or closes a loop")

    def _link(self, parent: str, child: str, rotation: Floats, offset: Sequence[float]) -> bool:
        parent, child, matrix = bare(parent), bare(child), np.eye(4)
        matrix[:3, :3], matrix[: len(offset), 3] = rotation, offset
        sound = (np.abs(matrix) < 1e12).all() and child not in self._ancestry(parent)
        if not (sound and parent and child) or len(self._parents) >= _MOST_FRAMES:
            return False
        self._parents[child] = parent, matrix
        self._cache.clear()
        return True

    def _ancestry(self, frame: str) -> dict[str, Floats]:
        """Return the frame within itself and within each of its ancestors."""
        within = {frame: np.eye(4)}
        while frame in self._parents:
            parent, matrix = self._parents[frame]
            within[parent], frame = matrix @ within[frame], parent
        return within

    def between(self, target: str, source: str) -> Floats | None:
        """Return the 4 x 4 matrix of `source` within `target`. An empty source is the target."""
        key = target, source
        if key not in self._cache:
            if len(self._cache) >= _MOST_FRAMES:
                self._cache.clear()
            up, down = self._ancestry(bare(source) or bare(target)), self._ancestry(bare(target))
            common = next((frame for frame in up if frame in down), None)
            self._cache[key] = None if common is None else _relative(down[common], up[common])
        return self._cache[key]

    def place(self, target: str, sources: Labels) -> Placed:
        """Look up the frame of each message."""
        found = [self.between(target, source) for source in sources.values]
        identity, codes = np.eye(4), sources.codes
        matrices = np.array([identity if each is None else each for each in found])
        known = np.array([each is not None for each in found])
        return Placed(matrices[codes, :3, :3], matrices[codes, :3, 3], known[codes])
