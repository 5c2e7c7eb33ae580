from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jgt_ros.core.arrays import Codes, Floats, Ints, Records


class Work(NamedTuple):
    """One cycle for a bank. The last five are written, and have a row for each filter."""

    settings: Records
    running: Ints
    drives: Ints
    """For each state, the one that it is the rate of, or 0."""
    unit: Floats
    components: Records
    readings: Records
    rows: Records
    correlation: Floats
    forms: Codes
    decay: Floats
    noise: Floats
    state: Floats
    covariance: Floats
    track: Records
    seen: Records
    misfit: Floats

    def as_plain_arrays(self) -> list[np.ndarray]:
        """Return the arguments of the kernel, which takes records as rows of bytes."""
        plain = [np.ascontiguousarray(each) for each in self[1:]]
        for i, each in enumerate(plain):
            if each.dtype.names:
                plain[i] = (each[:, None] if each.ndim == 1 else each).view(np.uint8)
        return [self.settings.view(np.float64), *plain]
