"""Quantiles of the χ² and normal distributions, without the import time of scipy.stats."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy import special

from jgt_ros.core.arrays import Floats, Ints


def upper(level: float, dof: Ints) -> Floats:
    """Return the values that χ² variables exceed with a probability; infinite for no freedom."""
    return table(level, 1 << int(dof.max(initial=1)).bit_length()).take(dof)


@lru_cache(maxsize=256)
def table(level: float, size: int) -> Floats:
    """Return `upper` for 0, 1, …, size - 1 degrees of freedom."""
    return np.concatenate([[np.inf], special.chdtri(np.arange(1, size), level)])


def normal(level: float) -> float:
    """Return the value that a standard normal variable exceeds with a probability."""
    return float(-special.ndtri(level))
