"""What a filter made of a recording, and how far that is from the truth."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jgt_ros.core.arrays import SECOND, Floats, Ints
from jgt_ros.inputs.recordings import Reference

SETTLING = 5 * SECOND


class Accuracy(NamedTuple):
    """A track against the truth."""

    rmse: float
    overconfidence: float
    """The mean of |x̂ − x|² / tr P."""


@dataclass(frozen=True)
class Track:
    """An estimate at the end of each cycle."""

    stamps: Ints
    axes: tuple[str, ...]
    position: Floats
    """(cycles, axes), as is `variance`."""
    variance: Floats
    refused: float
    """The share of the readings."""

    def accuracy(self, truth: Reference | None, stamps: Ints) -> Accuracy | None:
        """Score it at those stamps that the truth covers, after the first `SETTLING`."""
        if truth is None or not len(truth.stamps):
            return None
        first = max(stamps[0] + SETTLING, truth.stamps[0])
        stamps = stamps[(first <= stamps) & (stamps <= truth.stamps[-1])]
        if not len(stamps):
            return None
        squares, stated = np.zeros((2, len(stamps)))
        for axis, position, variance in zip(
            self.axes, self.position.T, self.variance.T, strict=True
        ):
            if axis in truth.names:
                true = _at(stamps, truth.stamps, truth.states[:, truth.names.index(axis)])
                squares += (_at(stamps, self.stamps, position) - true) ** 2
                stated += _at(stamps, self.stamps, variance)
        return Accuracy(float(np.sqrt(squares.mean())), float(np.mean(squares / stated)))


def _at(wanted: Ints, stamps: Ints, values: Floats) -> Floats:
    return np.asarray(np.interp(wanted - stamps[0], stamps - stamps[0], values))
