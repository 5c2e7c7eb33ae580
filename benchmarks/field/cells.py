"""The cells that both tables have."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from benchmarks.field.track import Track
from jgt_ros.inputs.recordings import Reference
from jgt_ros.sim.markdown import NOTHING, digits

LABELS = ("recording", "config", "truly wrong", "named")
BOUND = ("bound (m)", "bound held")
_MOST_NAMES = 3


def named(statuses: Mapping[str, str], wanted: Sequence[str] = ("faulty", "conflict")) -> str:
    """List the sensors that have one of some statuses."""
    groups = []
    for status in wanted:
        if names := sorted(name for name, each in statuses.items() if each == status):
            who = ", ".join(names) if len(names) <= _MOST_NAMES else f"{len(names)} sensors"
            groups.append(f"{status}: {who}")
    return "; ".join(groups) or "nobody"


def bound_cells(track: Track, truth: Reference | None) -> list[str]:
    """Return the median bound, and how often it held: rounded down, so that 100% means always."""
    median, held = track.median_bound(truth), track.bound_held(truth)
    share = NOTHING if held is None else f"{math.floor(held * 1000 + 1e-9) / 1000:.1%}"
    return [digits(median), share]
