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
    bound: Floats | None = None
    """The radius that the filter gives for its horizontal error, if it gives one."""

    def accuracy(self, truth: Reference | None, stamps: Ints) -> Accuracy | None:
        """Score it at those stamps that the truth covers, after the first `SETTLING`."""
        if truth is None or not len(stamps := _scored(stamps, truth)):
            return None
        squares, stated = self._squares(truth, stamps, self.axes)
        return Accuracy(float(np.sqrt(squares.mean())), float(np.mean(squares / stated)))

    def median_bound(self, truth: Reference | None) -> float | None:
        """Return it over the cycles that are scored, or would be if there were a truth."""
        if self.bound is None or not len(stamps := _scored(self.stamps, truth)):
            return None
        return float(np.median(_at(stamps, self.stamps, self.bound)))

    def bound_held(self, truth: Reference | None) -> float | None:
        """Return the share of the scored cycles whose horizontal error was within the bound."""
        if self.bound is None or truth is None or not len(stamps := _scored(self.stamps, truth)):
            return None
        squares, _ = self._squares(truth, stamps, ("x", "y"))
        return float(np.mean(np.sqrt(squares) <= _at(stamps, self.stamps, self.bound)))

    def _squares(self, truth: Reference, stamps: Ints, axes: tuple[str, ...]) -> Floats:
        """Return the squared error above the stated variance, each summed over some axes."""
        squares, stated = sums = np.zeros((2, len(stamps)))
        for axis, position, variance in zip(
            self.axes, self.position.T, self.variance.T, strict=True
        ):
            if axis in axes and axis in truth.names:
                true = _at(stamps, truth.stamps, truth.states[:, truth.names.index(axis)])
                squares += (_at(stamps, self.stamps, position) - true) ** 2
                stated += _at(stamps, self.stamps, variance)
        return sums


def _scored(stamps: Ints, truth: Reference | None) -> Ints:
    if not len(stamps) or (truth is not None and not len(truth.stamps)):
        return stamps[:0]
    wanted = stamps >= stamps[0] + SETTLING
    if truth is not None:
        wanted &= (truth.stamps[0] <= stamps) & (stamps <= truth.stamps[-1])
    return np.asarray(stamps[wanted])


def _at(wanted: Ints, stamps: Ints, values: Floats) -> Floats:
    return np.asarray(np.interp(wanted - stamps[0], stamps - stamps[0], values))
