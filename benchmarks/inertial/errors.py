"""How far estimates are from a drive's truth."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from benchmarks.inertial.trips import OUTAGE, Trip
from jgt_ros.core.arrays import Floats
from jgt_ros.core.models.attitudes import from_angle_rows

_BEFORE_THE_FIX = 0.3  # seconds; the drift is taken before a fix can have returned


class Errors(NamedTuple):
    """Metres and degrees, over the scored span. None where there is nothing to compare."""

    rmse: float
    """Horizontal, as are `worst` and `drift`."""
    worst: float
    drift: float | None
    """The median, at the ends of the outages."""
    height: float
    tilt: float | None
    bound_held: float | None

    @classmethod
    def of(cls, trip: Trip, estimates: Floats, bound: Floats | None = None) -> Errors:
        """Score rows of time, x, y, z, roll and pitch."""
        (start, end), time, truth = trip.scored, estimates[:, 0], trip.truth
        truth = truth[(truth[:, 0] >= start) & (truth[:, 0] <= min(end, time[-1]))]

        def at_truth(columns: Floats) -> Floats:
            return np.column_stack([np.interp(truth[:, 0], time, each) for each in columns.T])

        error = at_truth(estimates[:, 1:4]) - truth[:, 1:4]
        across, drift, tilt, held = np.hypot(error[:, 0], error[:, 1]), None, None, None
        if trip.outages:
            ends = np.add(trip.outages, OUTAGE - _BEFORE_THE_FIX)
            drift = float(np.median(across[truth[:, 0].searchsorted(ends) - 1]))
        if truth.shape[1] >= 6:
            ours, theirs = at_truth(_up(estimates)), _up(truth)
            sine = np.linalg.norm(np.cross(ours, theirs), axis=1)
            tilt = _rms(np.degrees(np.arctan2(sine, (ours * theirs).sum(axis=1))))
        if bound is not None:
            held = float(np.mean(across <= at_truth(bound[:, None])[:, 0]))
        return cls(_rms(across), float(across.max()), drift, _rms(error[:, 2]), tilt, held)

    @property
    def headline(self) -> float:
        """The drift if there were outages, else the RMSE."""
        return self.rmse if self.drift is None else self.drift


def _up(rows: Floats) -> Floats:
    """Return the vertical along the body's axes, which unlike roll has no wrap."""
    return from_angle_rows(np.pad(rows[:, 4:6], ((0, 0), (0, 1))))[:, 2]


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
