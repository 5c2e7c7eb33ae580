"""What is said of each reading: at once, or later when its sensor's fault is dated back."""

from __future__ import annotations

import copy
from collections import deque

import numpy as np

from jgt_ros.core.arrays import LONG_AGO, Codes, Records
from jgt_ros.core.findings import Kind, Verdict
from jgt_ros.core.inertial.feed import Batch
from jgt_ros.core.inertial.reports.troubles import Trouble
from jgt_ros.core.inertial.tape import KEPT
from jgt_ros.core.readings import Readings
from jgt_ros.core.windows import Recall

_FAR = 4.0  # of its own stds, from the estimate and from its last reading


class Verdicts:
    """A refusal alone blames nobody. An outlier also leaves its own sensor's past."""

    def __init__(self) -> None:
        self._past: deque[tuple[int, Readings, Codes]] = deque()
        self._listed_to: dict[int, int] = {}
        self._was_refused: set[int] = set()

    def __deepcopy__(self, memo: dict[int, object]) -> Verdicts:
        twin = copy.copy(self)
        twin._past, twin._listed_to = self._past.copy(), dict(self._listed_to)  # noqa: SLF001
        twin._was_refused = set(self._was_refused)  # noqa: SLF001
        return twin

    def assign(
        self, readings: Readings, batch: Batch, met: Records, troubles: dict[int, Trouble], now: int
    ) -> Codes:
        """Return the verdicts on the latest readings, as the best account met them."""
        verdict = np.zeros(len(readings), np.uint8)
        if len(met) and (self._was_refused or not met["fused"].all()):
            self._assign_to_aids(verdict, batch, met)
        for sensor, trouble in troubles.items():
            own = readings.sensor == sensor
            if trouble.finding.kind is Kind.CONFLICT:
                verdict[own & ((verdict > 0) | trouble.is_held)] = Verdict.CONFLICT
            else:
                verdict[own] = Verdict.UNUSED if trouble.is_mending else Verdict.QUARANTINED
        self._past.append((now, readings, verdict))
        while self._past[0][0] < now - KEPT:
            self._past.popleft()
        return verdict

    def _assign_to_aids(self, verdict: Codes, batch: Batch, met: Records) -> None:
        aids = batch.stretch.aids
        for row, (part, reading) in enumerate(
            zip(aids["part"].tolist(), batch.reading.tolist(), strict=True)
        ):
            each = met[row]
            if not each["fused"] and np.isfinite(each["own"]).any():
                is_far = (np.abs(each["innovation"]) > _FAR * np.sqrt(each["own"])).any()
                is_new = part not in self._was_refused and np.abs(each["change"]).max() > _FAR
                is_outlier = each["refused"] and is_far and is_new
                verdict[reading] = max(
                    verdict[reading], Verdict.OUTLIER if is_outlier else Verdict.UNUSED
                )
            (self._was_refused.add if each["refused"] else self._was_refused.discard)(part)

    def recall(self, onsets: dict[int, int], now: int) -> Recall | None:
        """Return the readings of some sensors since their onsets that were not yet listed."""
        sensors, stamps = [], []
        for sensor, start in onsets.items():
            onset, self._listed_to[sensor] = (
                max(start, now - KEPT, self._listed_to.get(sensor, LONG_AGO)),
                now,
            )
            for end, readings, verdict in reversed(self._past):
                if end <= onset:
                    break
                rows = (
                    (readings.sensor == sensor)
                    & (readings.stamp > onset)
                    & (verdict < Verdict.OUTLIER)
                )
                sensors.append(readings.sensor[rows])
                stamps.append(readings.stamp[rows])
        if not sum(map(len, stamps)):
            return None
        stamp = np.concatenate(stamps[::-1])
        return Recall(
            np.concatenate(sensors[::-1]), stamp, np.full(len(stamp), Verdict.QUARANTINED, np.uint8)
        )
