"""The best account and its rivals, and trials of new ones on the tape."""

from __future__ import annotations

import copy
from typing import NamedTuple

from jgt_ros.core.arrays import SECOND, Records
from jgt_ros.core.inertial.account import Account
from jgt_ros.core.inertial.changes import FAULT, MARGIN, Change
from jgt_ros.core.inertial.engine.filter import Stretch
from jgt_ros.core.inertial.engine.running import advance
from jgt_ros.core.inertial.tape import KEPT, Tape

_KEPT_WITHIN = 1.5 * MARGIN
_MOST_RIVALS = 6
_CLEARLY = 0.5  # nats
_FASTEST, _USUAL = 800.0, 80.0  # seconds of tape a second: at most, and in the long run
_MOST_CREDIT = 6000.0


class Trial(NamedTuple):
    """A change before one step of the block that starts at some time."""

    change: Change
    block: int
    step: int = 0
    base: Account | None = None
    """The account at that time, if it is not the one on the tape."""


class Search:
    """Trials are spread over the cycles, and the best account stays until all have been done."""

    def __init__(self, best: Account, now: int) -> None:
        self.best, self.tape = best, Tape(now, best)
        self.rivals: list[Account] = []
        self.queue: list[Trial] = []
        self.runs = 0
        """Of any trial through a block."""
        self._credit = _MOST_CREDIT

    def __deepcopy__(self, memo: dict[int, object]) -> Search:
        twin = memo[id(self)] = copy.copy(self)
        twin.best, twin.tape = self.best.copy(), copy.deepcopy(self.tape)
        twin.rivals, twin.queue = [copy.deepcopy(each) for each in self.rivals], list(self.queue)
        return twin

    def begin(self, best: Account, now: int) -> None:
        """Go on from an account that the past says nothing about."""
        self.best, self.tape, self.rivals, self.queue = best, Tape(now, best), [], []

    @property
    def has_credit(self) -> bool:
        """Whether trials have taken less than their share of the time."""
        return self._credit > 0

    def plausible(self) -> list[Account]:
        """Return the rivals that may be right."""
        return [each for each in self.rivals if each.cost < self.best.cost + MARGIN]

    def advance(self, stretch: Stretch) -> Records:
        """Run every account through a cycle. Returns how the best one met the aids."""
        met = advance(self.best, stretch)
        self.tape.add(stretch, met)
        for rival in self.rivals:
            advance(rival, stretch)
        return met

    def work(self, seconds: float) -> None:
        """Do as many trials as some seconds allow, and then choose if none is left."""
        allowed = _FASTEST * seconds
        while self.queue and allowed > 0:
            spent = self._try(self.queue.pop(0))
            allowed, self._credit = allowed - spent, self._credit - spent
        if self.rivals and not self.queue:
            self._thin()
            if self.rivals and self.rivals[0].cost < self.best.cost - _CLEARLY:
                self.best, self.rivals[0] = self.rivals[0], self.best
                self.tape.rewrite(self.best.trail)
                self.best.trail = {}
                self._thin()

    def rest(self, seconds: float, *, is_calm: bool) -> None:
        """Let time pass. Once all is well, only a rival with a fault may yet prove right."""
        self._credit = min(self._credit + _USUAL * seconds, _MOST_CREDIT)
        if is_calm and not (self.best.faults or self.queue):
            self.rivals = [each for each in self.plausible() if each.faults]
        for each in self.rivals:
            kept = {start: it for start, it in each.trail.items() if start > self.tape.start - KEPT}
            each.trail = kept | {self.tape.start: each.copy()}

    def _try(self, trial: Trial) -> float:
        """Return the seconds of tape that it took."""
        blocks = [each for each in self.tape.blocks if each.start >= trial.block]
        if not blocks or blocks[0].start != trial.block:
            return 0.0
        before, least = (
            trial.base or blocks[0].before,
            min(each.cost for each in (self.best, *self.rivals)),
        )
        stake = self.best.cost - before.cost - min(trial.change.price, 0.0)
        may_blame = self.best.faults or stake > FAULT / 2
        limit = least + MARGIN * bool(may_blame)
        if before.cost + trial.change.price >= limit:
            return 0.0
        account, (head, tail) = before.copy(), blocks[0].stretch.cut(trial.step)
        if trial.step:
            advance(account, head)
        trial.change.apply(account, head.steps["end"].item(-1) if trial.step else trial.block)
        account.change = trial.change.apply
        for block in blocks:
            advance(account, tail if block is blocks[0] else block.stretch)
            self.runs += 1
            if not account.cost < limit:
                return (block.end - trial.block) / SECOND
            account.trail[block.end] = account.copy()
        for stretch in self.tape.open:
            advance(account, stretch)
        self.rivals.append(account)
        self._thin()
        return (self.tape.start - trial.block) / SECOND

    def _thin(self) -> None:
        """Keep the cheapest rival of each kind, cheapest first, as far as any may yet win."""
        ranked, kinds, self.rivals = sorted(self.rivals, key=lambda each: each.cost), set(), []
        limit = min(self.best.cost, ranked[0].cost) + _KEPT_WITHIN
        for each in ranked:
            if each.cost > self.best.cost:
                kinds.add(self.best.kind)
            if each.cost < limit and each.kind not in kinds:
                kinds.add(each.kind)
                self.rivals.append(each)
        del self.rivals[_MOST_RIVALS:]
