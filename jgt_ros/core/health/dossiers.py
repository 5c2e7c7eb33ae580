"""The last readings of the few sensors under watch, and the evidence that they have healed."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from jgt_ros.core.arrays import Bools, Floats, Ints
from jgt_ros.core.health.monitors import CLIP, Monitors, Samples

DEPTH = 64
_HEALED = 9.0
_OFFSET, _NOISE = 1.0, 2.5  # the mildest faults that a healed sensor must be shown not to have


@dataclass
class Dossiers:
    """Parallel arrays with a row for each watched sensor. Histories are whitened rings."""

    sensor: Ints
    count: Ints
    stamp: Ints
    """(rows, DEPTH)."""
    residual: Floats
    """(rows, DEPTH, width)."""
    weight: Floats
    """(rows, width) of the latest sample, as are `value` and `spread`."""
    value: Floats
    spread: Floats
    recovery: Floats
    """(rows, 3, width): CUSUMs of the log likelihood of health against each mild fault."""
    faulty_count: Ints
    """`count` at the last sample that spoke against health."""
    faulty_until: Ints
    opened: Ints
    opening_evidence: Floats
    """(rows, monitors, width)."""
    baseline: Floats
    """(rows, 2, width): an early time and level, against which a slow drift shows."""
    diagnosed_count: Ints
    alarmed_count: Ints
    """`count` at the last sample that had a monitor over its limit."""

    @classmethod
    def blank(cls, sensor: Ints, now: int, evidence: Floats) -> Dossiers:
        """Return empty dossiers, given the monitors' evidence as (monitors, rows, width)."""
        rows, width = len(sensor), evidence.shape[2]
        return cls(
            sensor=sensor,
            count=np.zeros(rows, np.int64),
            stamp=np.zeros((rows, DEPTH), np.int64),
            residual=np.zeros((rows, DEPTH, width)),
            weight=np.zeros((rows, width)),
            value=np.zeros((rows, width)),
            spread=np.ones((rows, width)),
            recovery=np.zeros((rows, 3, width)),
            faulty_count=np.ones(rows, np.int64),
            faulty_until=np.full(rows, now),
            opened=np.full(rows, now),
            opening_evidence=evidence.transpose(1, 0, 2),
            baseline=np.full((rows, 2, width), np.nan),
            diagnosed_count=np.zeros(rows, np.int64),
            alarmed_count=np.zeros(rows, np.int64),
        )

    def __len__(self) -> int:
        return len(self.sensor)

    def __add__(self, other: Dossiers) -> Dossiers:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Dossiers(*map(np.concatenate, pairs))

    def __getitem__(self, rows: Ints | slice) -> Dossiers:
        return Dossiers(*[column[rows] for column in vars(self).values()])

    def __setitem__(self, rows: Ints, other: Dossiers) -> None:
        for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True):
            mine[rows] = theirs

    def record(
        self, rows: Ints, samples: Samples, which: Ints, frozen: Bools, alarmed: Bools
    ) -> None:
        """Add a sample to some rows. A `frozen` one repeats a stuck value, and shows no health."""
        residual, stamp, spread = (
            samples.residual[which],
            samples.stamp[which],
            samples.spread[which],
        )
        slot, count = self.count[rows] % DEPTH, self.count[rows] + 1
        present = samples.weight[which] > 0
        self.stamp[rows, slot], self.count[rows] = stamp, count
        self.residual[rows, slot] = np.where(present, residual, np.nan)
        self.weight[rows] = weight = np.where(present, samples.weight[which], self.weight[rows])
        self.value[rows] = np.where(present, samples.value[which], self.value[rows])
        self.spread[rows], self.alarmed_count[rows[alarmed]] = spread, count[alarmed]

        score = (residual / np.sqrt(spread.clip(1.0))).clip(-CLIP, CLIP)[:, None]
        likelihood = _CONSTANT + score * (_LINEAR + score * _QUADRATIC)
        likelihood *= (present | (weight == 0))[:, None]  # one that is never there cannot be ill
        recovery = (self.recovery[rows] + likelihood).clip(0, 2 * _HEALED)
        recovery[frozen] = 0.0
        self.recovery[rows] = recovery
        faulty = recovery.min(axis=(1, 2)) == 0
        self.faulty_count[rows[faulty]], self.faulty_until[rows[faulty]] = (
            count[faulty],
            stamp[faulty],
        )

    def healed(self) -> Bools:
        """Return which sensors have shown that they have neither an offset nor excess noise."""
        return np.asarray(self.recovery.min(axis=(1, 2)) >= _HEALED)

    def fits(self) -> Bools:
        """Return whose latest sample could be that of a healthy sensor."""
        latest = self.residual[np.arange(len(self)), (self.count - 1) % DEPTH]
        return np.asarray(~(np.square(latest) > 9 * self.spread.clip(1.0)).any(axis=1))

    def oldest(self, rows: Ints) -> Ints:
        """Return the stamp of the oldest sample kept."""
        return np.asarray(self.stamp[rows, (self.count[rows] - DEPTH).clip(0) % DEPTH])

    def history(self, rows: Ints, *, faulty_only: bool = False) -> tuple[Floats, Floats]:
        """Return nanoseconds since opening, and residuals, oldest first and padded with NaN."""
        count = self.count[rows, None]
        number = np.maximum(count - DEPTH, 0) + np.arange(min(count.max(initial=2), DEPTH))
        kept = number < (self.faulty_count[rows, None] if faulty_only else count)
        ring = rows[:, None], number % DEPTH
        time = np.where(kept, self.stamp[ring] - self.opened[rows, None], np.nan)
        return time, np.where(kept[:, :, None], self.residual[ring], np.nan)


class Watchlist:
    """The dossiers, by sensor. Opening or closing one does not copy the others."""

    def __init__(self, sensors: int, monitors: Monitors) -> None:
        self._store = Dossiers.blank(np.empty(0, np.int64), 0, monitors.evidence[:, :0])
        self.dossiers = self._store
        """Views of the store's rows that are in use."""
        self.row: Ints = np.full(sensors, -1)
        """Each sensor's row, or -1 if it is not watched."""

    def __deepcopy__(self, memo: dict[int, Any]) -> Watchlist:
        twin = copy.copy(self)
        twin.row = self.row.copy()
        twin.dossiers = twin._store = self.dossiers[np.arange(len(self.dossiers))]  # noqa: SLF001
        return twin

    def add(self, sensors: Ints, now: int, monitors: Monitors) -> None:
        """Open a dossier on each of these sensors that has none."""
        new = sensors[self.row[sensors] < 0]
        if len(new):
            rows = len(self.dossiers) + np.arange(len(new))
            blank = Dossiers.blank(new, now, monitors.evidence[:, new])
            if rows[-1] >= len(self._store):
                room = np.zeros(len(new) + len(self.dossiers) // 2, np.int64)
                self._store = self.dossiers + blank[room]
            self._store[rows], self.row[new] = blank, rows
            self.dossiers = self._store[: rows[-1] + 1]

    def remove(self, sensors: Ints) -> None:
        """Drop the dossiers of these sensors, and fill their rows from the end."""
        rows = np.unique(self.row[sensors])
        rows = rows[rows >= 0]
        if len(rows):
            self.row[sensors] = -1
            left = len(self.dossiers) - len(rows)
            holes, last = rows[rows < left], np.arange(left, len(self.dossiers))
            if len(holes):
                self._store[holes] = self._store[last[self.row[self._store.sensor[last]] >= 0]]
                self.row[self._store.sensor[holes]] = holes
            self.dossiers = self._store[:left]

    def samples(self, sensors: Ints) -> Ints:
        """Return how many samples there have been since each of these was first watched."""
        rows = self.row[sensors]
        samples = np.zeros(len(rows), np.int64)
        samples[rows >= 0] = self.dossiers.count[rows[rows >= 0]]
        return samples


# log p(e | healthy) - log p(e | fault), for an offset up, an offset down, and excess noise.
_CONSTANT = np.array([_OFFSET**2 / 2, _OFFSET**2 / 2, math.log(_NOISE)])[:, None]
_LINEAR = np.array([-_OFFSET, _OFFSET, 0.0])[:, None]
_QUADRATIC = np.array([0.0, 0.0, (_NOISE**-2 - 1) / 2])[:, None]
