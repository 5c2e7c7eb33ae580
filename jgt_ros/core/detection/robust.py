"""Order statistics. Histories are padded with NaN along axis 1."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import Floats

_TWO_IN_FIVE = 0.5244  # σ, within which that share of a normal distribution lies
_MEDIAN_STEP = 0.9539  # the median of |a - b| for unit normal a and b


def quantile(history: Floats, share: float) -> Floats:
    """Return a quantile of each row, or 0 for an empty one. np.nanquantile loops in Python."""
    ordered = np.sort(history, axis=1)
    place = (np.count_nonzero(~np.isnan(history), axis=1, keepdims=True) - 1).clip(0) * share
    below = np.take_along_axis(ordered, np.floor(place).astype(np.intp), axis=1)
    above = np.take_along_axis(ordered, np.ceil(place).astype(np.intp), axis=1)
    return np.asarray(np.nan_to_num(below + (above - below) * (place % 1))[:, 0])


def median(history: Floats) -> Floats:
    """Return the median of each row."""
    return quantile(history, 0.5)


def scatter(history: Floats) -> Floats:
    """Return the noise's standard deviation, from successive steps so that trends drop out."""
    return median(np.abs(np.diff(history, axis=1))) / _MEDIAN_STEP


def typical_variance(values: Floats) -> Floats:
    """Return the variance of each column, from the 40% that lie nearest to its median."""
    off = np.abs(values - np.quantile(values, 0.5, axis=0, method="lower"))
    return np.asarray((np.quantile(off, 0.4, axis=0) / _TWO_IN_FIVE) ** 2)
