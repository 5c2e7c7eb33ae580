"""What is kept of every component of every sensor: an array for each statistic."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jgt_ros.core.arrays import Bools, Floats, Ints, Selection

# The orders are those of the enums in src/monitors.h.
_STATISTICS = (
    "mean",
    "variance",  # of the mean, for unit white noise
    "scatter",  # recent mean square about the mean, with outliers clipped
    "calm_scatter",  # the same, before the present run of outliers
    "steady",  # samples in a row that were no outliers
    "jitter",  # long mean of half the square of successive differences
    "power",  # long mean square
    "count",  # samples in those two
    "last",  # residual, over its std
    "run",  # outliers in a row on one side, with its sign
    "stepped",  # 1 if it left the others faster than this sensor's errors change
)
_STAMPS = (
    "changed_at",  # when it last read a new value
    "calm_at",  # when it last showed no sign of a fault
)
_ROW = {name: row for names in (_STATISTICS, _STAMPS) for row, name in enumerate(names)}


@dataclass(frozen=True, slots=True)
class MonitorTable:
    """Indexed as records are: by name for a (sensors, width) array, by sensors for a table.

    Unlike records it keeps each statistic contiguous, so that loops over it are vectorised.
    """

    statistics: NDArray[np.float32]
    stamps: Ints
    value: Floats
    """The last one read."""

    @classmethod
    def zeros(cls, sensors: int, width: int) -> MonitorTable:
        """Return a table of zeros."""
        statistics = np.zeros((len(_STATISTICS), sensors, width), np.float32)
        stamps = np.zeros((len(_STAMPS), sensors, width), np.int64)
        return cls(statistics, stamps, np.zeros((sensors, width)))

    @overload
    def __getitem__(self, key: str) -> NDArray[Any]: ...

    @overload
    def __getitem__(self, key: Ints) -> MonitorTable: ...

    def __getitem__(self, key: str | Ints) -> NDArray[Any] | MonitorTable:
        if not isinstance(key, str):
            statistics, stamps = self.statistics.take(key, axis=1), self.stamps.take(key, axis=1)
            return MonitorTable(statistics, stamps, self.value.take(key, axis=0))
        if key == "value":
            return self.value
        column: NDArray[Any] = (self.stamps if key in _STAMPS else self.statistics)[_ROW[key]]
        return column

    def __setitem__(self, name: str, values: ArrayLike) -> None:
        self[name][:] = values

    def copy(self) -> MonitorTable:
        """Return a table that shares nothing with this one."""
        return MonitorTable(self.statistics.copy(), self.stamps.copy(), self.value.copy())

    def revert(self, earlier: MonitorTable, which: Bools) -> None:
        """Give some components, (sensors, width), their earlier values."""
        np.copyto(self.statistics, earlier.statistics, where=which)
        np.copyto(self.stamps, earlier.stamps, where=which)
        np.copyto(self.value, earlier.value, where=which)

    def put(self, sensors: Selection, rows: MonitorTable) -> None:
        """Replace the rows of some sensors."""
        self.statistics[:, sensors], self.stamps[:, sensors] = rows.statistics, rows.stamps
        self.value[sensors] = rows.value
