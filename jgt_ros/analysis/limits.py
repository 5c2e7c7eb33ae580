"""Refuses a replay that would spend hours on cycles with nothing in them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from jgt_ros.analysis.errors import ResultsError
from jgt_ros.config.settings.timing import TimingSettings
from jgt_ros.core.arrays import SECOND, nanoseconds
from jgt_ros.core.readings import Readings
from jgt_ros.inputs.timing.playback import MOST_EMPTY_CYCLES
from jgt_ros.wording import duration, figure

EMPTY_CYCLES = 1_000_000
EMPTY_PER_BUSY_CYCLE = 100
"""A run may have `EMPTY_CYCLES`, and this many more for each cycle that has a reading."""


class SpanLimit:
    """Counts empty cycles. It also looks ahead at the stamps, so as to refuse at once."""

    def __init__(self, timing: TimingSettings) -> None:
        self._period = nanoseconds(timing.period)
        self._longest = min(nanoseconds(timing.max_gap) // self._period, MOST_EMPTY_CYCLES)
        self._left = EMPTY_CYCLES

    def foresee(self, chunks: Iterable[Readings]) -> Iterator[Readings]:
        """Pass chunks on, unless their usual spacing is hopeless for the period."""
        for chunk in chunks:
            span = int(chunk.stamp.max()) - int(chunk.stamp.min()) if len(chunk) else 0
            if span > EMPTY_CYCLES * self._period:
                gaps = np.diff(np.unique(chunk.stamp // self._period))
                # By the median, so that stamps which the pipeline will skip count for nothing.
                usual = int(np.sort(gaps)[(len(gaps) - 1) // 2])
                excess = min(usual - 1, self._longest) - EMPTY_PER_BUSY_CYCLE
                if excess * len(gaps) > EMPTY_CYCLES:
                    spacing = duration(usual * self._period / SECOND)
                    raise self._refusal(f"readings come about every {spacing}")
            yield chunk

    def count(self, cycles: int, *, busy: int) -> None:
        """Take cycles that have run, of which some had readings."""
        self._left += EMPTY_PER_BUSY_CYCLE * busy - (cycles - busy)
        if self._left < 0:
            raise self._refusal("the recording is nearly all silence")

    def _refusal(self, cause: str) -> ResultsError:
        return ResultsError(
            f"{cause}, so a period of {figure(self._period / SECOND, 's')} makes over "
            f"{EMPTY_CYCLES:,} empty cycles; raise period, lower max_gap, or check the stamps' unit"
        )
