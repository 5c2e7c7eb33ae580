"""Anchors along a line, or in a plane, cannot tell a position from its mirror image.

Only an anchor off that line can. When it dissents and fits the image, either the estimate is on
the wrong side or the anchor has a fault of just that size, which is not rare. What decides is
whether the estimate can have changed sides since such an anchor last agreed with it.
"""

from __future__ import annotations

from collections import deque

import numpy as np

from jgt_ros.core.arrays import Bools, Floats, Ints
from jgt_ros.core.filtering.belief import Belief
from jgt_ros.core.methods.base import Context

_ON_THE_LINE = 3.0  # standard deviations
_TRACK_POINTS = 6


class Mirrors:
    """Knows whether the estimate's side of the anchors is in doubt."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._std = float(context.network.resolution()[context.network.position].max(initial=0.0))
        self._track: deque[tuple[Floats, Floats]] = deque(maxlen=_TRACK_POINTS)
        self.forget()

    def forget(self) -> None:
        """Start again, from a state that was given or from none."""
        self._track.clear()
        self.side_is_open = not self._context.locator.was_told
        self._rests_on_one_anchor = False

    def note_move(self, challengers: Ints) -> None:
        """Note that a vote moved the estimate. An anchor that did so alone may take it back."""
        self._track.clear()
        self.side_is_open = True
        if len(challengers) == 1 and self._context.network.is_range[challengers[0]]:
            self._rests_on_one_anchor = True

    def follow(self, estimate: Belief) -> None:
        """Add a point to the track that `look` holds against the line."""
        position = self._context.network.position
        self._track.append((estimate.state[position], estimate.covariance[position][:, position]))

    def look(self, state: Floats, content: Bools, now: int) -> Floats | None:
        """Return the state reflected in the `content` anchors, if only the others could notice.

        With c their centre and n the normal of their line, p' = p - 2n·nᵀ(p - c).
        """
        network, position = self._context.network, self._context.network.position
        content = content[network.is_range] & self._context.recent.current(now)[network.is_range]
        if not content.any():
            return None
        anchors = network.anchors()
        centre = content @ anchors / np.count_nonzero(content)
        anchors = anchors - centre
        extent, axes = np.linalg.eigh((anchors.T * content) @ anchors)
        if (extent[1:] < (_ON_THE_LINE * self._std) ** 2).any():
            return None  # too few to span a line
        normal = axes[:, 0]
        off_line = np.abs(anchors @ normal) > _ON_THE_LINE * self._std
        if (off_line & content).any():
            self.side_is_open = self._rests_on_one_anchor
            return None
        self.side_is_open = self.side_is_open or self._has_touched(centre, normal)
        if not off_line.any():
            return None
        image = state.copy()
        image[position] -= 2 * normal * (normal @ (image[position] - centre))
        return image

    def _has_touched(self, centre: Floats, normal: Floats) -> bool:
        """Return whether the estimate has lately crossed the line, or may have."""
        places, covariances = map(np.array, zip(*self._track, strict=True))
        height = (places - centre) @ normal
        reach = _ON_THE_LINE * np.sqrt(self._std**2 + covariances @ normal @ normal)
        return not ((height > reach).all() or (height < -reach).all())
