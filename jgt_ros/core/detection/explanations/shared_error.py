"""No anchor is wrong: all of the tag's ranges share an offset or a scale, or it is at a height."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.detection.explanations.base import Account, Explanation, Setting, Situation
from jgt_ros.core.detection.thresholds import FEWEST_TO_TUNE
from jgt_ros.core.filtering.calibration import RangeCalibration
from jgt_ros.core.network import Network

_MOST_ANCHORS = 24  # in one look
_LONGEST_PAUSE = 10  # cycles between looks, where there are no more anchors than that


class SharedError(Explanation):
    """Looks at the trusted anchors' latest ranges: in every cycle at first, then ever less often."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._calibration = RangeCalibration(setting.network, setting.thresholds.gate**2)
        self._looks = self._pause = 0

    @staticmethod
    def applies(network: Network) -> bool:
        """It takes more anchors than fix a position."""
        return bool(
            np.count_nonzero(network.is_range) > len(network.position) * network.has_ranges > 0
        )

    def explain(self, situation: Situation) -> Account | None:
        """Revise the calibration."""
        self._pause -= 1
        if self._pause > 0:
            return None
        setting, now = self._setting, situation.now
        trusted = setting.network.is_range & ~setting.health.faulty
        anchors = np.flatnonzero(setting.recent.current(now) & trusted)
        if len(anchors) <= len(setting.network.position):
            return None
        self._looks += 1
        self._pause = min(self._looks // 4, _LONGEST_PAUSE)
        if len(anchors) > _MOST_ANCHORS:
            anchors = np.sort(setting.rng.choice(anchors, _MOST_ANCHORS, replace=False))
            self._pause = min(self._looks**2, 2 * FEWEST_TO_TUNE)
        solution = self._calibration.look(setting.recent.cycle(anchors, now), situation.estimate)
        return Account(calibration=solution) if solution else None
