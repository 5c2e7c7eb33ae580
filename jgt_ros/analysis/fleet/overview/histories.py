"""What each recording has learnt of each sensor, as a series for each robot."""

from __future__ import annotations

import math
from array import array
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from jgt_ros.analysis.fleet.overview.entries import Entry
from jgt_ros.analysis.verdict.imperfections import is_notable
from jgt_ros.core.arrays import Floats
from jgt_ros.core.findings import Imperfection
from jgt_ros.wording import figure
from jgt_ros.wording.calibration import label

DAY = 86_400.0
LONGEST = 60
"""How many of a robot's latest days count."""
NOISIER = 1.5
"""The least factor by which noise must grow to matter."""

_SIZES = {"noise", "jitter", "rms_error"}
_LABELS = {"jitter": "noise", "noise": "noise density", "rms_error": "RMS error"}
_SHARED_MATTERS = {"range_offset": 0.05, "tag_height": 0.1, "range_scale": 0.01}
_BEYOND_DOUBT = 3.0  # stds
_SAME_START = 60.0  # seconds


class Quantity(NamedTuple):
    """One figure of one sensor, under the names that summary.json has."""

    sensor: str
    name: str
    component: str
    unit: str

    @property
    def is_size(self) -> bool:
        """Whether it has no sign. It is then held as its logarithm, and only growth matters."""
        return self.name in _SIZES

    @property
    def label(self) -> str:
        """Such as "bias in vyaw"."""
        return label(self._error(_LABELS.get(self.name, self.name), 0.0, 0.0))

    def matters(self, change: float, std: float) -> bool:
        """Whether a change is beyond the doubt of one estimate, and as large as a report tells."""
        if self.is_size:
            return change >= max(math.log(NOISIER), _BEYOND_DOUBT * std)
        is_large = abs(change) >= _SHARED_MATTERS.get(self.name, 0.0)
        return is_large and is_notable(self._error(self.name, change, std))

    def plain(self, value: float) -> float:
        """Return a value that is held, in its unit."""
        return math.exp(min(value, 700.0)) if self.is_size else value

    def shown(self, value: float) -> str:
        """Return "+0.012 rad/s" or "-3.1%"."""
        if self.is_size:
            return figure(self.plain(value), self.unit, 2)
        factor, unit = {"": (100, "%"), "T": (1e6, " µT")}.get(self.unit, (1, f" {self.unit}"))
        return f"{float(figure(factor * value, digits=2)):+g}{unit}"

    def _error(self, name: str, value: float, std: float) -> Imperfection:
        return Imperfection(self.sensor, self.component, name, value, std, self.unit)


@dataclass(frozen=True, slots=True)
class History:
    """One quantity of one robot: the median of each day, the oldest first."""

    quantity: Quantity
    robot: str
    time: Floats
    """Days since 1970; or, where the recordings have no dates, their places by name."""
    value: Floats
    std: float
    """What a recording usually states of its own estimate; 0 for a size."""
    is_dated: bool
    latest: Entry


class Histories:
    """Gathers them, in a few numbers for each recording."""

    def __init__(self) -> None:
        self._entries: list[Entry] = []
        self._samples: dict[Quantity, dict[str, array[float]]] = defaultdict(dict)

    def add(self, entry: Entry, summary: Mapping[str, Any]) -> None:
        """Take the next recording by name, unless a fault may have spoilt what it learnt."""
        troubles = summary["troubles"]
        if not entry.robot or any(each["status"] in {"faulty", "conflict"} for each in troubles):
            return
        troubled = {each["sensor"] for each in troubles}
        start = entry.start.timestamp() if entry.start else math.nan
        for quantity, value, std in _learnt(summary):
            if quantity.sensor in troubled or value is None or std is None:
                continue
            if value > 0 or not quantity.is_size:
                samples = self._samples[quantity].setdefault(entry.robot, array("d"))
                held = math.log(value) if quantity.is_size else value
                samples.extend((len(self._entries), start, held, std))
        self._entries.append(entry)

    def by_quantity(self) -> list[list[History]]:
        """Return for each quantity the histories of all robots that have it."""
        return [
            [self._history(quantity, *each) for each in robots.items()]
            for quantity, robots in sorted(self._samples.items())
        ]

    def _history(self, quantity: Quantity, robot: str, samples: array[float]) -> History:
        table = np.array(samples).reshape(-1, 4)
        dated = table[~np.isnan(table[:, 1])]
        # Recordings that all begin at one instant are on the clock of a simulation.
        is_dated = 2 * len(dated) > len(table) and np.ptp(dated[:, 1]) > _SAME_START
        if is_dated:
            table = dated[dated[:, 1].argsort(kind="stable")]
        day = table[:, 1] // DAY if is_dated else np.arange(len(table), dtype=float)
        time, first, count = np.unique(day, return_index=True, return_counts=True)
        value = table[np.lexsort((table[:, 2], day)), 2]
        medians = (value[first + (count - 1) // 2] + value[first + count // 2]) / 2
        std, latest = float(np.median(table[:, 3])), self._entries[int(table[-1, 0])]
        return History(
            quantity, robot, time[-LONGEST:], medians[-LONGEST:], std, bool(is_dated), latest
        )


def _learnt(summary: Mapping[str, Any]) -> Iterator[tuple[Quantity, float | None, float | None]]:
    calibration = summary["calibration"] or {"errors": [], "imperfections": []}
    for each in calibration["errors"]:
        yield Quantity("ranges", each["name"], "", each["unit"]), each["value"], each["std"]
    for each in calibration["imperfections"]:
        if each["name"] != "wander" and each["component"] != "pressure":  # both pass
            quantity = Quantity(each["sensor"], each["name"], each["component"], each["unit"])
            yield quantity, each["value"], each["std"]
    # Among a robot's few sensors, a residual holds much of the others' errors too.
    sizes = ["jitter"] if calibration["imperfections"] else ["jitter", "rms_error"]
    for each in summary["budgets"]:
        for name in sizes:
            yield Quantity(each["sensor"], name, each["component"], each["unit"]), each[name], 0.0
