"""What the readings of an aid show by themselves: their rate, their jitter, and repeats."""

from __future__ import annotations

import math
from statistics import median

import numpy as np

from jgt_ros.core.arrays import LONG_AGO, SECOND, Records
from jgt_ros.core.inertial.anatomy import Anatomy, Part
from jgt_ros.core.inertial.budgets import HABITS
from jgt_ros.core.inertial.engine.tables import Role
from jgt_ros.core.inertial.feed import Feed
from jgt_ros.core.inertial.tape import Block

_FEWEST, _ENOUGH = 5, 15  # readings for a jitter
_BEND_PER_STD = 0.6745 * math.sqrt(6)  # the median size of white noise's second difference
_LEAST_JITTER, _LEAST_SLOW = 0.2, 0.6  # budgets
_NOISY = 4.0  # times the budget, and times the usual jitter
_FEWEST_REPEATS = 3
_MISSED_KEPT = 0.9  # from one block to the next
_SPEEDS = frozenset({Role.COURSE, Role.VELOCITY, Role.TURN})
_ABSENT = 5 * SECOND


class Signal:
    """One part's. The jitter comes from second differences, since a drift has none."""

    def __init__(self) -> None:
        self.heard_at = self.changed_at = LONG_AGO
        self.value: list[float] = []
        self.before: list[float] = []
        self.repeats = 0
        self.missed = [0.0] * 3
        """How far the estimate has of late moved while it repeated itself, in budgets."""
        self.has_jittered = False
        self.bends: tuple[tuple[float, float], ...] = ()
        """The latest second differences, each with the estimate's variance, both in budgets."""
        self.change = [0.0] * 3
        self.jitter = self.usual = math.nan
        self.budget = 0.0
        self.noisy_since: int | None = None

    def __deepcopy__(self, memo: dict[int, object]) -> Signal:
        twin = Signal.__new__(Signal)
        twin.__dict__.update(self.__dict__)  # no value is ever changed in place
        return twin


class Signals:
    """Revised once a block."""

    def __init__(self, anatomy: Anatomy, feed: Feed) -> None:
        self._anatomy, self._feed = anatomy, feed
        self.of = {part.index: Signal() for part in anatomy.aids}
        self._now = LONG_AGO

    def is_heard(self, part: Part, now: int | None = None) -> bool:
        """Whether a part has had a reading of late."""
        return (self._now if now is None else now) - self.of[part.index].heard_at < _ABSENT

    def repeats(self, part: Part) -> bool:
        """Whether a part that used to jitter gives one value again and again."""
        signal = self.of[part.index]
        is_long = signal.heard_at - signal.changed_at > SECOND // 2
        return signal.has_jittered and signal.repeats >= _FEWEST_REPEATS and is_long

    def is_stuck(self, part: Part) -> bool:
        """Whether it repeats itself through real motion. An IMU cannot tell that of a speed."""
        signal = self.of[part.index]
        if part.role in _SPEEDS or not self.repeats(part):
            return False
        return math.hypot(*signal.missed) > max(_NOISY, HABITS[part.role].harmless / signal.budget)

    def revise(self, block: Block) -> None:
        """Take the aids of a block."""
        aids, self._now = block.stretch.aids, block.end
        parts = aids["part"]
        for index in set(parts.tolist()):
            rows = (parts == index).nonzero()[0]
            part, signal, latest = self._anatomy.parts[index], self.of[index], rows[-_ENOUGH:]
            stamp = self._feed.heard_at.item(index)
            if signal.heard_at != LONG_AGO:
                usual, seconds = (
                    self._feed.shares.item(index, 0),
                    (stamp - signal.heard_at) / SECOND,
                )
                self._feed.note_interval(index, min(seconds / len(rows), 2 * usual))
            elif len(rows) > 1:
                self._feed.note_interval(index, (block.end - block.start) / SECOND / len(rows))
            signal.heard_at = stamp
            if signal.repeats:
                moved = np.nan_to_num(block.met["change"].take(rows, axis=0)).sum(axis=0)
                signal.missed = (_MISSED_KEPT * np.array(signal.missed) + moved).tolist()
            self._take(part, signal, aids.take(latest), block.met.take(latest))
            self._weigh(part, signal, block.start)

    def _take(self, part: Part, signal: Signal, aids: Records, met: Records) -> None:
        axes, bends, changes = part.axes, [], 0
        columns = aids["value"], aids["budget"], met["change"], met["doubt"]
        for value, budget, change, doubt in zip(*(each.tolist() for each in columns), strict=True):
            if not (read := [axis for axis in axes if budget[axis] < math.inf]):
                continue
            if (numbers := [value[axis] for axis in read]) == signal.value:
                signal.repeats += 1
                continue
            widest = max(read, key=lambda axis: abs(change[axis] - signal.change[axis]))
            bend = math.hypot(*[change[axis] - signal.change[axis] for axis in read])
            signal.budget = max(
                budget[widest], self._anatomy.design.parts["least"].item(part.index, widest)
            )
            if signal.value and len(signal.value) == len(signal.before) == len(numbers):
                # Innovations also bend when the estimate is wild, and readings when the body is.
                own = [
                    now - 2 * then + before
                    for now, then, before in zip(numbers, signal.value, signal.before, strict=True)
                ]
                bend = min(bend, math.hypot(*own) / signal.budget)
            signal.before = signal.value
            bends.append((bend / math.sqrt(len(read)), doubt[widest] / signal.budget**2))
            signal.value, signal.change, signal.repeats, changes = numbers, change, 0, changes + 1
        if changes:
            signal.changed_at, signal.missed = signal.heard_at, [0.0] * 3
            signal.bends = (*signal.bends, *bends)[-_ENOUGH:]
            signal.has_jittered = signal.has_jittered or len(signal.bends) >= _FEWEST

    def _weigh(self, part: Part, signal: Signal, now: int) -> None:
        """Share the budget between jitter and slow errors. Jitter beyond it widens it."""
        if len(signal.bends) < _FEWEST + 2:
            return
        bends, doubts = zip(*signal.bends, strict=True)
        jitter = median(bends) / _BEND_PER_STD
        jitter = math.sqrt(max(jitter**2 - median(doubts) / 2, min(jitter, 1.0) ** 2))
        harmless = HABITS[part.role].harmless / signal.budget
        signal.usual = min(
            jitter if math.isnan(signal.usual) else signal.usual, max(harmless / 2, 1.0)
        )
        is_large = jitter > harmless / 2
        if is_large and jitter > _NOISY * max(signal.usual, 1.0) / (
            1 + (signal.noisy_since is not None)
        ):
            signal.noisy_since = now if signal.noisy_since is None else signal.noisy_since
        else:
            signal.noisy_since = None
            signal.usual += 0.2 * (jitter - signal.usual)
        signal.jitter = max(jitter, signal.usual, _LEAST_JITTER)
        slow = math.sqrt(max(1 - min(jitter, signal.usual) ** 2, _LEAST_SLOW**2))
        stated = self._anatomy.network.jitter[part.sensor, max(part.columns)]
        if not np.isnan(stated) and signal.noisy_since is None:
            signal.jitter = max(stated / abs(self._feed.unit[part.index]) / signal.budget, 1e-3)
            slow = math.sqrt(max(1 - signal.jitter**2, 1e-4))
        self._feed.shares[part.index, 1:] = signal.jitter, slow
