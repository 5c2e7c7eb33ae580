"""Live: cycles that run at their deadlines, with whatever has arrived by then."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from jgt_ros.config.settings.timing import TimingSettings
from jgt_ros.core.arrays import SECOND, nanoseconds
from jgt_ros.core.estimator import Estimator, Step
from jgt_ros.core.readings import Readings
from jgt_ros.core.windows import Window
from jgt_ros.inputs.timing.clocks import ClockVote
from jgt_ros.inputs.timing.cycles import Sorter
from jgt_ros.inputs.timing.history import History

_MOST_CAUGHT_UP = 100  # cycles; after a longer stall, only those with readings are run
_MOST_PARTS = 16
_LONGEST_STRIDE = 4  # cycles between snapshots; half as many are re-run in vain
_LONGEST_PAUSE = 10 * SECOND
_HOLD = 3 * SECOND  # readings far off the clock wait this long for the others to follow
_SPREAD = SECOND // 2  # between the first sensor to cross a clock step and most of them
_MOST_HELD, _MOST_HELD_PARTS = 1_000_000, 4096
_LATE = (
    "it comes up to {:g} s after its stamp, when its cycle is settled; raise lag to that, "
    "or if its clock is wrong set use_receive_time: true for it"
)


@dataclass(slots=True)
class Progress:
    """What a live pipeline has done since it was last asked."""

    fresh: list[Step] = field(default_factory=list)
    """Cycles run for the first time, to be published at once."""
    revised: list[Step] = field(default_factory=list)
    """Cycles run again, because a late reading joined them or one before them."""
    settled: list[Step] = field(default_factory=list)
    """Cycles that no reading can change any more."""
    windows: list[Window] = field(default_factory=list)
    """The windows that have become final, for the decoder."""


class LiveCycles:
    """Holds readings until their cycle is due. `now` is on the node's clock, `clock` on theirs."""

    def __init__(self, timing: TimingSettings, sorter: Sorter, estimator: Estimator) -> None:
        self._sorter, self._most_each = sorter, timing.queue_size
        self._period = period = sorter.period
        self._grace, self._lag = nanoseconds(timing.grace), nanoseconds(timing.lag)
        self._far = SECOND + period
        self._patience = max(0, self._lag - self._grace)
        self.history = History(estimator, min(-(-self._patience // period), _LONGEST_STRIDE))
        behind = self._lag + self._grace + 2 * period
        self.vote = ClockVote(len(sorter.network), behind=behind, ahead=self._far)
        self.skipped_cycles = 0
        self.clock_resets = 0
        self._nothing = Readings.empty(sorter.network.width)
        self._now: int | None = None
        self._next = self._earliest = 0
        """The cycle to run next, and the first that it is not too late for."""
        self._last_end: int | None = None
        self._opened = 0
        """The start of the first cycle."""
        self._waiting: dict[int, list[Readings]] = {}
        self._held: deque[tuple[int, Readings]] = deque()
        self._held_count = 0
        self._ballots: list[tuple[Readings, int]] = []
        self._progress = Progress()
        self._published = 0

    @property
    def next_deadline(self) -> int | None:
        """When, on the node's clock, the next cycle is due."""
        if self._now is None:
            return None
        return self._next * self._period + self._grace - self.vote.offset

    def add(self, readings: Readings, now: int) -> None:
        """Take readings that have just arrived."""
        readings = self._sorter.usable(readings)
        if (before := self._now) is not None and now < before - self._far:
            # What arrived just before the clock stepped back belongs to the cycles that end now.
            earlier = readings.stamp > (before + now) // 2 + self.vote.offset
            if earlier.any():
                self._admit(readings[earlier], before)
                readings = readings[~earlier]
        self._watch_clock(now)
        if len(readings):
            self._ballots.append((readings, now))
            self._admit(readings, now)
        if len(self._ballots) > _MOST_PARTS:
            self._count_ballots()

    def advance(self, now: int, publish: Callable[[Step], None] | None) -> Progress:
        """Run the cycles that are due, and only then do what can wait."""
        self._watch_clock(now)
        self._run_due(now, publish)
        self._count_ballots()
        if self._follow_vote(now):
            self._run_due(now, publish)
        if self._held:
            # Once most sensors have gone on by the present clock, they are not going to follow.
            self._release_held(max(now - _HOLD, self.vote.upheld_at(now) - _SPREAD) - self._period)
        self._settle(now + self.vote.offset)
        self.history.checkpoint()
        return self._hand_over()

    def finish(self) -> Progress:
        """Run what is waiting, settle everything, and close the last window."""
        self._release_held(None)
        self._drain()
        if self.history.started and (window := self.history.estimator.flush()):
            self._progress.windows.append(window)
        return self._hand_over()

    def _hand_over(self) -> Progress:
        progress, self._progress, self._published = self._progress, Progress(), 0
        return progress

    def _watch_clock(self, now: int) -> None:
        before, self._now = self._now, now
        if before is None:
            self._begin(now, self._lag + self._period)
        elif now < before - self._far:
            self._ballots.clear()
            self.vote.forget()
            self._change_clock(now, self._far)
        elif now > before + _HOLD + 2 * self._period:
            self._readmit(now)  # the sensors may have jumped a moment before the node did

    def _begin(self, clock: int, reach: int) -> None:
        self._next, self._last_end = self._sorter.cycle_of(clock), None
        self._earliest = self._sorter.cycle_of(clock - reach)

    def _count_ballots(self) -> None:
        for ballot in self._ballots:
            self.vote.hear(*ballot)
        self._ballots.clear()

    def _follow_vote(self, now: int) -> bool:
        if not self.vote.decide(now):
            return False
        if offset := self.vote.offset:
            self._sorter.skips.advise(
                "other_clock",
                "clock",
                f"most stamps are {offset / SECOND:+.3f} s from the node's clock, so cycles follow "
                "them; synchronise the clocks, or play a bag with --clock and use_sim_time",
            )
        self._change_clock(now, self._far if self.vote.stepped_back else self._far + _LONGEST_PAUSE)
        return True

    def _change_clock(self, now: int, longest_pause: int) -> None:
        """Go on at another time. If that is a little earlier, wait for it to reach the cycles."""
        clock = now + self.vote.offset
        if not self.history.started or clock < (self._next - 1) * self._period - longest_pause:
            self._drain()
            if window := self.history.restart("clock"):
                self._progress.windows.append(window)
                self.clock_resets += 1
            self._begin(clock, _HOLD + 2 * self._period)
        self._readmit(now)

    def _readmit(self, now: int) -> None:
        held, self._held, self._held_count = self._held, deque(), 0
        for _, readings in held:
            self._admit(readings, now)

    def _admit(self, readings: Readings, now: int) -> None:
        sorter, clock, stamp = self._sorter, now + self.vote.offset, readings.stamp
        too_early = (self._earliest - 1) * self._period
        low, high = int(stamp.min()), int(stamp.max())
        if low <= too_early or high > clock + self._far:
            far = (stamp <= min(too_early, clock - self._far)) | (stamp > clock + self._far)
            self._hold(readings[far], now)
            readings = readings[~far]
            late = readings.stamp <= too_early
            self._count_late(readings[late], clock)
            readings = readings[~late]
        if (cycle := sorter.cycle_of(low)) == sorter.cycle_of(high) and len(readings) == len(stamp):
            parts = [(cycle, readings)]
        else:
            parts = sorter.split(readings)
        for cycle, part in parts:
            waiting = self._waiting.setdefault(cycle, [])
            waiting.append(part)
            if len(waiting) > _MOST_PARTS:
                waiting[:] = [sorter.merge(waiting, self._most_each)]
            if self._last_end is None:
                self._next = min(self._next, cycle)

    def _hold(self, readings: Readings, now: int) -> None:
        if len(readings):
            self._held.append((now, readings))
            self._held_count += len(readings)
            while self._held_count > _MOST_HELD or len(self._held) > _MOST_HELD_PARTS:
                self._release_held(self._held[0][0])

    def _release_held(self, until: int | None) -> None:
        """Give up on the readings off the clock that came by then."""
        while self._held and (until is None or self._held[0][0] <= until):
            came, readings = self._held.popleft()
            self._held_count -= len(readings)
            skew = readings.stamp - (came + self.vote.offset)
            ahead = skew > 0
            # Seconds behind may be a slow link as well as a wrong clock.
            slow = ~ahead & (skew > -10 * self._far)
            self._sorter.skip(readings, ahead, "stamp_ahead")
            self._sorter.skip(readings, ~ahead & ~slow, "stamp_behind")
            self._count_late(readings[slow], came + self.vote.offset)

    def _count_late(self, readings: Readings, clock: int) -> None:
        """Count readings that came at `clock`, and say what `lag` would have let each in."""
        timely = readings.stamp >= clock - self._lag - self._grace - self._period
        readings = self._sorter.skip(
            readings, timely & (readings.stamp <= self._opened), "before_start"
        )
        if not len(readings):
            return
        age = np.zeros(len(self._sorter.network))
        np.maximum.at(age, readings.sensor, np.ceil((clock - readings.stamp) * 10 / SECOND) / 10)
        self._sorter.skips.count_measured(
            "late",
            self._sorter.network.names,
            readings.sensor,
            lambda sensor: _LATE.format(age[sensor]),
        )

    def _run_due(self, now: int, publish: Callable[[Step], None] | None) -> None:
        clock = now + self.vote.offset
        self._publish(publish)  # the last of a time line that has just ended
        for cycle in self._due((clock - self._grace) // self._period):
            self._run(cycle, clock)
            self._publish(publish)

    def _publish(self, publish: Callable[[Step], None] | None) -> None:
        while publish is not None and self._published < len(self._progress.fresh):
            self._published += 1
            publish(self._progress.fresh[self._published - 1])

    def _due(self, last: int) -> range | list[int]:
        if last <= self._next:
            return range(self._next, last + 1)
        heard = sorted(cycle for cycle in self._waiting if self._next <= cycle <= last)
        if not self.history.started and last - self._next > _MOST_CAUGHT_UP:
            self.history.settle(None)  # a clock that has only now begun is no stall
            self.history.restart("clock")
            self._next, self._last_end = min(heard, default=last), None
        if last - self._next <= _MOST_CAUGHT_UP:
            return range(self._next, last + 1)
        return sorted({*heard, last})

    def _run(self, cycle: int, clock: int) -> None:
        parts = self._waiting.pop(cycle, None)
        readings = self._sorter.merge(parts, self._most_each) if parts else self._nothing
        if self._last_end is None:
            self._earliest, self._opened = cycle, (cycle - 1) * self._period
        else:
            self.skipped_cycles += cycle - self._next
        self._next, self._last_end = cycle + 1, cycle * self._period
        # After a stall the queued readings are late too, so the wait counts from now.
        stalled = clock > self._last_end + self._grace + self._period
        settles_at = (clock if stalled else self._last_end + self._grace) + self._patience
        self._progress.fresh.append(self.history.run(self._last_end, readings, settles_at))

    def _settle(self, clock: int | None) -> None:
        self._revise()
        settled = self.history.settle(clock)
        self._progress.settled += settled
        self._progress.windows += [step.window for step in settled if step.window]
        if self._last_end is not None:
            still_open = self.history.open_steps()
            self._earliest = still_open[0].end // self._period if still_open else self._next

    def _revise(self) -> None:
        late = [cycle for cycle in self._waiting if cycle < self._next]
        if not late:
            return
        known = {step.end: step.readings for step in self.history.open_steps()}
        changed = {}
        for cycle in late:
            parts, end = self._waiting.pop(cycle), cycle * self._period
            if end not in known:  # skipped in a stall
                lost = Readings.join(parts)
                self._sorter.skip(lost, np.ones(len(lost), np.bool_), "late")
                continue
            merged = self._sorter.merge([known[end], *parts], self._most_each)
            if len(merged) > len(known[end]):
                changed[end] = merged
        if changed:
            self._progress.revised += self.history.revise(changed)

    def _drain(self) -> None:
        last = max(self._waiting, default=self._next - 1)
        for cycle in self._due(last):
            self._run(cycle, last * self._period)
        self._settle(None)
