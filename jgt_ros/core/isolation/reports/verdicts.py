"""What is said of each reading: at once, or later when its sensor's fault is dated back."""

from __future__ import annotations

import numpy as np

from jgt_ros.core import chi2
from jgt_ros.core.arrays import LONG_AGO, Codes
from jgt_ros.core.findings import Verdict
from jgt_ros.core.isolation.feed import Batch
from jgt_ros.core.windows import Recall

UNDECIDED = 255
"""In place of a verdict that depends on the reading."""
_KEPT = 4096  # readings of each sensor that can still be recalled
_USED, _UNUSED = Verdict.USED, Verdict.UNUSED
_NEARLY = 0.7  # of the gate, which a reading must be off by its whole budget to be an outlier


class Verdicts:
    """A refusal alone blames nobody, since the estimate may be what is off.

    A reading is an outlier if it leaves its own sensor's past. Those that follow and agree with it
    are so only if the sensor then comes back, or is found faulty.
    """

    def __init__(self, sensors: int, outlier_rate: float) -> None:
        self._gates = chi2.table(outlier_rate, 7).tolist()
        self.unlisted = np.full((sensors, _KEPT), LONG_AGO)
        """For each sensor, a ring of the stamps that may yet be recalled."""
        self.count = np.zeros(sensors, np.int64)
        self._refusing = [False] * sensors
        self._burst: dict[int, int] = {}
        self._recalled_to: dict[int, int] = {}
        self._pending: list[Recall] = []

    def forget_bursts(self) -> None:
        """Take it that another filter has accounted for the latest refusals."""
        self._burst.clear()

    def recall_later(self, sensor: int, start: int, end: int) -> None:
        """Have the next verdicts take back a sensor's readings from `start` to before `end`."""
        self._pending.append(self._recall(sensor, start, Verdict.QUARANTINED, end))

    def foresee(self, ignored: list[bool], faulty: dict[int, tuple[Verdict, int]]) -> list[int]:
        """Return the verdict on each sensor's next reading, unless that is refused."""
        return [
            UNDECIDED
            if self._refusing[sensor] or sensor in self._burst
            else faulty.get(sensor, (_UNUSED if is_ignored else _USED,))[0]
            for sensor, is_ignored in enumerate(ignored)
        ]

    def assign(
        self,
        batch: Batch,
        ignored: list[bool],
        faulty: dict[int, tuple[Verdict, int]],
    ) -> tuple[Codes, Recall | None]:
        """Return the verdicts on a batch as the best filter saw it, in the batch's order."""
        recalls, self._pending = self._pending, []
        recalls += [
            self._recall(sensor, start, verdict)
            for sensor, (verdict, start) in faulty.items()
            if self._recalled_to.get(sensor) != start
        ]
        self._recalled_to = {sensor: start for sensor, (_, start) in faulty.items()}
        verdicts, refusals = [], (batch.seen["refused"].sum(axis=1) > 0).tolist()
        sensors = batch.sensor.tolist()
        for row, (sensor, stamp) in enumerate(zip(sensors, batch.stamp.tolist(), strict=True)):
            verdict = _UNUSED if refusals[row] or ignored[sensor] else _USED
            if sensor in faulty:
                verdict = faulty[sensor][0]
            elif refusals[row] and self._is_outlier(batch, row):
                verdict = Verdict.OUTLIER
                self._burst.setdefault(sensor, stamp)
            elif not refusals[row] and sensor in self._burst:
                recalls.append(self._recall(sensor, self._burst.pop(sensor), Verdict.OUTLIER))
            self._refusing[sensor] = refusals[row]
            if verdict <= _UNUSED:
                self.unlisted[sensor, self.count[sensor] % _KEPT] = stamp
                self.count[sensor] += 1
            verdicts.append(verdict)
        recall = Recall(*map(np.concatenate, zip(*recalls, strict=True))) if recalls else None
        return np.array(verdicts, np.uint8), recall

    def _is_outlier(self, batch: Batch, row: int) -> bool:
        if self._refusing[batch.sensor[row]] or batch.readings["jump"][row] ** 2 < self._gates[1]:
            return False
        off = batch.seen["residual"][row] / batch.budget[row]
        return bool(off @ off > _NEARLY * self._gates[int(np.isfinite(batch.budget[row]).sum())])

    def _recall(self, sensor: int, start: int, verdict: Verdict, end: int = -LONG_AGO) -> Recall:
        unlisted = self.unlisted[sensor]
        since = (unlisted >= start) & (unlisted < end)
        stamps, unlisted[since] = np.sort(unlisted[since]), LONG_AGO
        return Recall(np.full(len(stamps), sensor), stamps, np.full(len(stamps), verdict, np.uint8))
