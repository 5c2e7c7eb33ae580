"""Configured mounts, and the tree of static transforms."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from jgt_ros.config.settings.sensors import FrameSettings
from jgt_ros.core.arrays import Bools, Floats
from jgt_ros.core.errors import SetupError
from jgt_ros.core.models.attitudes import from_quaternions
from jgt_ros.core.models.rotations import from_angles
from jgt_ros.inputs.messages.fields import Labels

_MOST_FRAMES = 200_000


def bare(name: str) -> str:
    """Return a frame or a topic without leading slashes, which mean nothing here."""
    return name.lstrip("/")


@lru_cache(maxsize=1024)
def configured_rotation(angles: tuple[float, ...]) -> Floats:
    """Return that of a roll, pitch and yaw, or of none. It is shared, so leave it as it is."""
    return from_angles(*angles) if angles else np.eye(3)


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
                transform.parent, child, configured_rotation(transform.rotation), transform.offset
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
