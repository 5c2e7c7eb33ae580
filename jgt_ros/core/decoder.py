"""From a window to a fault report."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.findings import Verdict
from jgt_ros.core.windows import FaultReport, Listing, Window


def decode(window: Window) -> FaultReport:
    """Name the faulty readings of a window, whatever its method."""
    return FaultReport(
        window.index,
        window.method,
        window.seed,
        window.cycle_ends,
        window.reading_count,
        window.test_count,
        _faults(window) if len(window.listed.stamp) else window.listed,
        window.episodes,
    )


def _faults(window: Window) -> Listing:
    listed = window.listed
    verdict = listed.verdict
    if window.group_tests is not None:
        from jgt_ros.core.relaxation import ZERO, solve_relaxation  # only `paper` needs HiGHS

        # The paper gives no rounding rule. This one comes near its tables; f ≥ 0.5 misses 70%.
        named = solve_relaxation(window.group_tests, len(verdict)) > ZERO
        verdict = np.where(named, Verdict.DECODED, Verdict.USED).astype(np.uint8)
    faulty = verdict >= Verdict.OUTLIER.value
    sensors, sensor = np.unique(listed.sensor[faulty], return_inverse=True)
    names = tuple(listed.names[i] for i in sensors.tolist())
    return Listing(names, sensor, listed.stamp[faulty], listed.cycle[faulty], verdict[faulty])
