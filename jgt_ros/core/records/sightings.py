"""Which sensors are heard only now and then, so that their pauses are no silence."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import Bools, Floats

_MISSED_LOOKS = 2  # looks at which a sensor is overdue while its like are heard, to make a pause
_HABIT = 2  # pauses
_FEWEST_LANDMARKS = 3
_MARGIN = 4.0  # on the longest pause so far
_LEAST_PATIENCE = 300.0  # seconds; a landmark is out of view for as long as the robot is elsewhere
_STEADY = 60.0  # seconds


class Sightings:
    """Learns from the pauses that have ended. A pause that all share teaches nothing.

    Ranges are judged together, since the first pause of one landmark looks just like a failure.
    """

    def __init__(self, is_range: Bools) -> None:
        count = len(is_range)
        self._is_range = is_range
        self._missed = np.zeros(count, np.int64)
        self._pauses = np.zeros(count, np.int64)
        self._pause, self._longest = np.zeros(count), np.zeros(count)
        self._away = np.zeros(count)
        self._looks, self._in_view = 0, 0.0
        self._returns_seen = np.zeros(count, np.int64)
        """How many pauses of ranges had ended when each was last heard."""

    def note_full_attendance(self) -> None:
        """Take a look at which all are there, and none has ever been overdue."""
        self._looks += 1
        self._in_view += 1.0

    def look(self, heard: Bools, overdue: Bools, known: Bools, quiet: Floats) -> None:
        """Take who was heard since the last look, or ever, and each one's seconds since."""
        if (back := np.flatnonzero(heard & (self._missed > 0))).size:
            paused = back[self._missed[back] >= _MISSED_LOOKS]
            self._pauses[paused] += 1
            self._away[paused] += self._pause[paused]
            self._longest[paused] = np.maximum(self._longest[paused], self._pause[paused])
            self._missed[back] = 0
        ranges_heard = bool((heard & self._is_range).any())
        if (absent := np.flatnonzero(overdue & ~heard)).size:
            self._missed[absent] += np.where(self._is_range[absent], ranges_heard, heard.any())
            self._pause[absent] = quiet[absent]
        if ranges_heard:
            self._returns_seen[heard] = self._pauses[self._is_range].sum()
            self._looks += 1
            self._in_view += float((known & ~overdue)[self._is_range].mean())

    def patience(self, lifetime: Floats) -> Floats:
        """Return the pause that is normal for each, given the seconds from first to last heard."""
        habitual = (self._pauses >= _HABIT) & (2 * self._away > lifetime)
        patience = np.where(habitual, _MARGIN * self._longest, 0.0)
        if self._are_landmarks():
            ranges = self._is_range
            others_came = self._returns_seen >= ranges.sum()
            steady = (self._pauses == 0) & (lifetime > _STEADY) & others_came
            patience[ranges & ~steady] = max(_MARGIN * self._longest[ranges].max(), _LEAST_PATIENCE)
        return patience

    def _are_landmarks(self) -> bool:
        """They are if most are out of view at any time, or most have come and gone."""
        count = int(self._is_range.sum())
        if count < _FEWEST_LANDMARKS:
            return False
        came = int(np.count_nonzero(self._pauses[self._is_range]))
        return 2 * self._in_view < self._looks or came >= max(_FEWEST_LANDMARKS, count / 2)
