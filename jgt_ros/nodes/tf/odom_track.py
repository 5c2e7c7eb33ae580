"""Where `/tf` says that the body is in the odom frame, which map→odom must make up for."""

from __future__ import annotations

import bisect
from collections import deque
from typing import NamedTuple

import numpy as np
from geometry_msgs.msg import Transform, TransformStamped

from jgt_ros.core.arrays import SECOND, Floats
from jgt_ros.core.models.attitudes import from_quaternions, gap, moved
from jgt_ros.nodes.common.conversions import from_time

_MOST_FRAMES, _LONGEST_CHAIN, _MOST_SAMPLES = 10_000, 20, 2000
_REACH = SECOND // 2  # how far from the newest or oldest sample a pose is still inferred


class _Edge(NamedTuple):
    parent: str
    transform: Transform
    is_static: bool


class Placement(NamedTuple):
    """One frame within another."""

    position: Floats
    attitude: Floats
    """A rotation matrix."""


class OdomTrack:
    """The recent poses of the body, through any frames in between."""

    def __init__(self, odom: str, body: str) -> None:
        self._odom, self._body = odom, body
        self._edges: dict[str, _Edge] = {}
        self._stamps: deque[int] = deque(maxlen=_MOST_SAMPLES)
        self._poses: deque[Placement] = deque(maxlen=_MOST_SAMPLES)
        self._fixed: Placement | None = None

    def add(self, link: TransformStamped, *, is_static: bool) -> None:
        """Take one transform of the tree."""
        child = link.child_frame_id.lstrip("/")
        if child not in self._edges and len(self._edges) >= _MOST_FRAMES:
            return
        self._edges[child] = _Edge(link.header.frame_id.lstrip("/"), link.transform, is_static)
        chain = self._chain()
        if child not in chain or (pose := _compose([e.transform for e in chain.values()])) is None:
            return
        self._fixed = pose if all(edge.is_static for edge in chain.values()) else None
        if not is_static:
            self._record(from_time(link.header.stamp), pose)

    def at(self, stamp: int) -> Placement | None:
        """Return the pose at a stamp, or None if no transform is near that time."""
        stamps, poses = self._stamps, self._poses
        if not stamps or not stamps[0] - _REACH <= stamp <= stamps[-1] + _REACH:
            return self._fixed
        after = min(bisect.bisect_left(stamps, stamp), len(stamps) - 1)
        if not after:
            return poses[0]
        # Looking ahead takes a base at least as long, or jitter would be magnified.
        before = max(bisect.bisect_right(stamps, 2 * stamps[after] - stamp) - 1, 0)
        before = min(before, after - 1)
        share = (stamp - stamps[before]) / (stamps[after] - stamps[before])
        first, last = poses[before], poses[after]
        return Placement(
            first.position + share * (last.position - first.position),
            moved(first.attitude, share * gap(first.attitude, last.attitude)),
        )

    def _chain(self) -> dict[str, _Edge]:
        """Return the edges from the body up to odom, by child; none if they are not connected."""
        chain: dict[str, _Edge] = {}
        frame = self._body
        for _ in range(_LONGEST_CHAIN):
            if frame == self._odom:
                return chain
            if frame not in self._edges:
                break
            chain[frame] = self._edges[frame]
            frame = chain[frame].parent
        return {}

    def _record(self, stamp: int, pose: Placement) -> None:
        if self._stamps and stamp <= self._stamps[-1]:
            if stamp > self._stamps[-1] - SECOND:
                return
            self._stamps.clear()  # the clock has stepped back
            self._poses.clear()
        self._stamps.append(stamp)
        self._poses.append(pose)


def _compose(upwards: list[Transform]) -> Placement | None:
    position, attitude = np.zeros(3), np.eye(3)
    for link in upwards:
        shift, turn = link.translation, link.rotation
        numbers = np.array([shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w])
        if not (np.abs(numbers) < 1e12).all() or np.abs(numbers[3:]).max() < 1e-6:
            return None
        matrix = from_quaternions(numbers[None, 3:])[0]
        position, attitude = matrix @ position + numbers[:3], matrix @ attitude
    return Placement(position, attitude)
