"""The estimate is the mirror image of the truth, in anchors along a line or in a plane.

Only an anchor off that line can tell. When it dissents and fits the image, either the estimate is
on the wrong side or the anchor has a fault of just that size, which is not rare. What decides is
whether the estimate can have changed sides since such an anchor last agreed with it.
"""

from __future__ import annotations

from collections import deque

import numpy as np

from jgt_ros.core.arrays import LONG_AGO, Bools, Floats, Ints
from jgt_ros.core.detection.explanations.base import Account, Explanation, Setting, Situation
from jgt_ros.core.detection.explanations.poll import Poll
from jgt_ros.core.detection.thresholds import PERSISTENT, RECOUNT, SURE
from jgt_ros.core.filtering.belief import Belief
from jgt_ros.core.models.ranges import Line
from jgt_ros.core.network import Network


def _line(setting: Setting, content: Bools, now: int) -> tuple[Line | None, float]:
    """Return the line that the content anchors stand on, and how near counts as on it."""
    sensors = np.flatnonzero(content)
    near = SURE * float(setting.recent.cycle(sensors, now).noise.std[:, 0].min(initial=np.inf))
    return setting.network.ranges.line_through(content, near), near


def leans_to_image(setting: Setting, poll: Poll, state: Floats) -> bool:
    """Return whether a vote is for the mirror image."""
    network, content = setting.network, np.zeros(len(setting.network), np.bool_)
    content[poll.voters] = poll.incumbents
    line = _line(setting, content & network.is_range, poll.now)[0]
    return line is not None and poll.vote.leans_to(network.ranges.reflected(state, line))


class Mirror(Explanation):
    """Hears refused and quarantined anchors while the side is in doubt."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._track: deque[Belief] = deque(maxlen=2 * PERSISTENT)
        self._last_look, self._wins = LONG_AGO, 0
        self._gained: Ints | None = None
        self._are_collinear: bool | None = None
        self.restart(known=False)

    @staticmethod
    def applies(network: Network) -> bool:
        """Return whether there are ranges."""
        return network.has_ranges

    def restart(self, *, known: bool) -> None:
        """Doubt the side, unless the start was given."""
        self._track.clear()
        self._in_doubt, self._rests_on_one_anchor = not known, False

    def explain(self, situation: Situation) -> Account | None:
        """Move to a state that gains an anchor and loses none, if it does so several times."""
        if situation.now - self._last_look < RECOUNT * self._period:
            return None if self._gained is None else Account(undecided=self._gained)
        poll = self._look(situation)
        self._last_look, self._wins = situation.now, self._wins + 1 if poll else 0
        self._gained = poll.voters[poll.challengers] if poll else None
        if poll and self._wins >= PERSISTENT:
            self._rests_on_one_anchor = len(poll.challengers) == 1  # which may take it back
            self._wins, self._gained = 0, None
            return Account(relocation=poll.relocation("majority"))
        return Account(undecided=self._gained, ambiguity=self._to_image(situation))

    def _to_image(self, situation: Situation) -> Floats:
        """Return the way to the image if the side is in doubt and no sensor can tell; else 0."""
        network, state, line = self._network, situation.estimate.state, None
        if self._in_doubt:
            heard = self._recent.current(situation.now)
            if heard.any() and not network.measures[heard & ~network.is_range].any():
                line = _line(self._setting, heard, situation.now)[0]
        return network.ranges.reflected(state, line) - state if line else np.zeros(len(state))

    def _look(self, situation: Situation) -> Poll | None:
        """Revise the doubt, and return the vote if it is for the other side."""
        network, now, streak = self._network, situation.now, self._monitors.streak
        if situation.moved_at > self._last_look:
            self._track.clear()
            self._in_doubt = True
        self._track.append(situation.estimate)
        heard = self._recent.current(now) & network.is_range
        if not self._in_doubt and (heard & (streak < PERSISTENT))[network.is_range].all():
            if self._are_collinear is None:
                self._are_collinear = _line(self._setting, heard, now)[0] is not None
            if not self._are_collinear:
                return None
        content = heard & self._health.usable & (streak == 0)
        line, near = _line(self._setting, content, now)
        self._in_doubt = self._in_doubt or (line is not None and self._has_touched(line, near))
        if not self._in_doubt:
            return None
        poll = None
        # The estimate crosses the line smoothly, so a step is the anchor's own.
        stepped = self._monitors.of["stepped"].any(axis=1) & (not self._rests_on_one_anchor)
        if not (content | stepped)[heard].all():
            # Anchors that are only roughly in line leave a blurred image, which a search finds.
            image = network.ranges.reflected(situation.estimate.state, line) if line else None
            poll = Poll(self._setting, situation, anew=True, also=image)
            loses = (poll.incumbents & ~poll.vote.best.agree).any()
            poll = poll if poll.vote.corroborates(poll.challengers) and not loses else None
        if not (poll or line) and np.count_nonzero(content) > len(network.position):
            self._in_doubt = self._rests_on_one_anchor
        return poll

    def _has_touched(self, line: Line, near: float) -> bool:
        """Return whether the estimate has lately crossed the line, or may have."""
        position = self._network.position
        height = line.distance(np.array([each.state[position] for each in self._track]))
        spread = np.array([each.covariance[np.ix_(position, position)] for each in self._track])
        reach = np.hypot(near, SURE * np.sqrt((spread @ line.normal @ line.normal).clip(0)))
        return not ((height > reach).all() or (height < -reach).all())
