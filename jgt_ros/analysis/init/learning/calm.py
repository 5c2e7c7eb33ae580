"""How much like sensors differ where nothing is wrong with them.

The residuals are summed up for each sensor in each stretch of time. A fault is rare in one of two
ways: among the sensors of a stretch, or among the stretches. What stands far out in either is left
out, and the rest is normal.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from jgt_ros.analysis.init.series import MAD, quantile
from jgt_ros.core.arrays import Bools, Floats, Ints

_FAR = 4.0  # standard deviations, of a reading in its stretch or of a sensor among many
_CHANCE = 0.01  # that a healthy sensor stands out among few
_CALM_SHARE, _LIVELY = 0.25, 3.0  # a stretch is normal up to so many times the calmest quarter
_MAJORITY = 5  # sensors, most of which cannot be faulty at once
_MANY = 10  # sensors, whose spread in any one stretch is no chance
_MARGIN = 1.5  # slow errors have long tails, of which a recording shows little
_WHITE = 0.15  # of the jitter's variance: less slow error than this is not told from none


def slow_error(residual: Floats, jitter: Floats, sensor: Ints, stretch: Ints) -> float:
    """Return the std of what residuals hold beyond the `jitter`, a variance, that each should."""
    known = np.isfinite(residual)
    if not known.any():
        return 0.0
    residual, jitter, stretch = residual[known], jitter[known], stretch[known]
    sensor = np.unique(sensor[known], return_inverse=True)[1]
    levels = [
        _of_stretch(residual[own], jitter[own], sensor[own])
        for own in (stretch == each for each in np.unique(stretch))
    ]
    (slow, white), count = np.array(levels).T, sensor.max() + 1
    lively = _LIVELY ** (4 if count >= _MAJORITY else 2)
    slow = slow[slow + white <= lively * quantile(slow + white, _CALM_SHARE)]
    if slow.mean() < _WHITE * white.mean():
        return 0.0
    return float(np.sqrt(max(_MARGIN**2 * slow.mean(), slow.max() * (count >= _MANY))))


def _of_stretch(residual: Floats, jitter: Floats, sensor: Ints) -> tuple[float, float]:
    """Return the slow and the white variance of the sensors that do not stand out."""
    order = sensor.argsort(kind="stable")
    splits = np.flatnonzero(np.diff(sensor[order])) + 1
    count = np.diff(splits, prepend=0, append=len(order))
    table = np.full((len(count), count.max()), np.nan)
    table[np.arange(count.max()) < count[:, None]] = residual[order]
    white = np.add.reduceat(jitter[order], np.append(0, splits)) / count
    off = table - _median(table)[:, None]
    reach = _FAR * np.fmax(MAD * _median(np.abs(off)), np.sqrt(white))
    table[np.abs(off) > reach[:, None]] = np.nan
    mean, variance = np.nanmean(table, axis=1), np.nanvar(table, axis=1)
    unrest = np.fmax(variance / white, 1.0)
    usual = _usual(mean**2 + white / count) & (unrest <= _FAR**2 * np.median(unrest) / 2)
    usual |= not usual.any()
    return float(np.mean((mean**2 + variance - white)[usual])), float(white[usual].mean())


def _median(table: Floats) -> Floats:
    ordered, count = np.sort(table, axis=1), np.isfinite(table).sum(axis=1)
    return np.asarray(ordered[np.arange(len(table)), (count - 1) // 2])


def _usual(squares: Floats) -> Bools:
    """Start from the majority with the least, and add each that those before it make plausible.

    A few say little of their own spread, so the limit is Student's.
    """
    ordered, count = np.sort(squares), np.arange(1, len(squares) + 1)
    # The least k of n squared normal variables have a mean that is smaller than the variance.
    edge = special.ndtri(0.5 + 0.5 * (count / (len(count) + 1)).clip(0, 0.999))
    shrink = special.gammainc(1.5, edge**2 / 2) / special.gammainc(0.5, edge**2 / 2)
    limit = np.maximum(special.stdtrit(count, 1 - _CHANCE / 2), _FAR) ** 2
    stands_out = ordered[1:] > (limit * ordered.cumsum() / count / shrink)[:-1]
    stands_out[: len(squares) // 2] = False
    return np.asarray(squares < ordered[1:][stands_out].min(initial=np.inf))
