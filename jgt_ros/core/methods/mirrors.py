"""Anchors along a line, or in a plane, cannot tell a position from its mirror image.

Only an anchor off that line can. When it dissents and fits the image, either the estimate is on
the wrong side or the anchor has a fault of just that size. Its history tells which is likelier.
"""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import LONG_AGO, SECOND, Bools, Floats, Ints
from jgt_ros.core.methods.base import Context

_FLAT = 3.0  # distance from the line that still counts as on it, in standard deviations
_LAPSE = 3 * SECOND  # outliers interrupt an anchor's support for less than this


class Mirrors:
    """Finds the mirror image of a state, and times how long anchors have spoken for it."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._support_began = self._support_seen = LONG_AGO

    def image(self, state: Floats, trusted: Bools, now: int) -> Floats | None:
        """Return the state reflected in the trusted anchors, if only the others could notice.

        With c their centre and n the normal of their line, p' = p - 2n·nᵀ(p - c).
        """
        network = self._context.network
        heard = self._context.recent.current(now) & network.is_range
        if not (heard & trusted).any() or not (heard & ~trusted).any():
            return None
        anchors, is_trusted = network.anchors(heard), trusted[heard]
        centre = anchors[is_trusted].mean(axis=0)
        spread = anchors[is_trusted] - centre
        normal = np.linalg.eigh(spread.T @ spread)[1][:, 0]
        std = network.resolution()[network.position].max()
        off_line = np.abs((anchors - centre) @ normal) > _FLAT * std
        if off_line[is_trusted].any() or not off_line.any():
            return None
        image = state.copy()
        image[network.position] -= 2 * normal * (normal @ (state[network.position] - centre))
        return image

    def has_outlasted(self, anchors: Ints, now: int, *, last_move: int, at_most: int) -> bool:
        """Note that anchors fit the image. Returns whether they have for as long as they did not.

        So one that has only just been heard is believed at once, and a chance fit is waited out.
        """
        if now - self._support_seen > _LAPSE:
            self._support_began = now
        self._support_seen = now
        heard_since = int(self._context.attendance.heard_since[anchors].min())
        unsupported = self._support_began - max(heard_since, last_move)
        return now - self._support_began >= min(unsupported - SECOND, at_most)
