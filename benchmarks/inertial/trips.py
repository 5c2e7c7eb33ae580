"""The drives, and what is done to them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from pymap3d import geodetic2enu

from benchmarks.field.drives import load_drive
from jgt_ros.core.arrays import Floats
from jgt_ros.core.errors import JgtError

OUTAGE = 30.0
"""Seconds with no fix."""

_SETTLING = 20.0  # seconds after the first fix, where a drive has no scored span of its own
_SCORED = {"suburb": (100.0, math.inf), "highway": (20.0, 59.0), "crash": (10.0, 66.0)}
_OUTAGES = {"suburb": tuple(range(100, 510, 60)), "highway": (25,), "crash": (), "four_imus": ()}
_METRES_PER_DEGREE = 111_000.0


@dataclass(frozen=True)
class Trip:
    """A drive, as it was recorded or with a fault. Times are its own."""

    name: str
    streams: dict[str, Floats]
    truth: Floats
    """Time, east, north, up; then roll, pitch and yaw where known."""
    scored: tuple[float, float]
    change: str = "as recorded"
    outages: tuple[float, ...] = ()
    """When each begins."""

    @classmethod
    def load(cls, path: Path) -> Trip:
        """Read a drive. One that has no IMU has no `imus`."""
        streams = load_drive(path)
        if (truth := streams.pop("truth", None)) is None or truth.shape[1] < 4:
            raise JgtError(f"{path} needs a truth of time, east, north and up")
        begun = streams["fix"][0, 0] if len(streams.get("fix", ())) else 0.0
        return cls(path.stem, streams, truth, _SCORED.get(path.stem, (begun + _SETTLING, math.inf)))

    @property
    def imus(self) -> list[str]:
        """The names of its IMUs."""
        return sorted(name for name in self.streams if name.startswith("imu"))

    def fixes(self) -> Floats:
        """Return time, then east, north and up from the first fix, then the std of each."""
        fix = self.streams["fix"]
        local = geodetic2enu(*fix[:, 1:4].T, *fix[0, 1:4])
        return np.column_stack([fix[:, 0], *local, fix[:, [4, 4, 5]]])

    def with_outages(self) -> Trip:
        """Return it with no fixes for every other half minute, once it has settled."""
        fix = self.streams["fix"]
        usual = np.arange(self.scored[0] + 2 * _SETTLING, fix[-1, 0] - OUTAGE, 2 * OUTAGE)
        starts = tuple(map(float, _OUTAGES.get(self.name, usual)))
        age = fix[:, :1] - np.array(starts)
        kept = fix[~((age > 0) & (age < OUTAGE)).any(axis=1)]
        change = f"{len(starts)} × {OUTAGE:g} s with no fix"
        return replace(self, streams=self.streams | {"fix": kept}, change=change, outages=starts)

    def variants(self) -> Iterator[Trip]:
        """Yield it as recorded, with outages, and with the fault that it is a test of."""
        yield self
        if "fix" in self.streams and (interrupted := self.with_outages()).outages:
            yield interrupted
        if self.name == "suburb":
            fix = self.streams["fix"].copy()
            age = fix[:, 0] - 220
            fix[:, 1] += 2 * age * ((age > 0) & (age < 30)) / _METRES_PER_DEGREE
            change = "fixes led north at 2 m/s for 30 s"
            yield replace(self, streams=self.streams | {"fix": fix}, change=change)
        if self.name == "four_imus":
            imu = self.streams["imu1"].copy()
            imu[imu[:, 0] > 60, 3] += 0.2
            change = "imu1 turns 0.2 rad/s too fast from 60 s"
            yield replace(self, streams=self.streams | {"imu1": imu}, change=change)
