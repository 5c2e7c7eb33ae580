"""The best account and its rivals, and trials of new ones on the tape."""

from __future__ import annotations

import copy
from typing import NamedTuple

from jgt_ros.core.arrays import SECOND, Records
from jgt_ros.core.inertial.account import Account
from jgt_ros.core.inertial.changes import MARGIN, Change
from jgt_ros.core.inertial.engine.filter import Stretch
from jgt_ros.core.inertial.engine.running import advance
from jgt_ros.core.inertial.tape import Tape

_KEPT_WITHIN = 1.5 * MARGIN
_MOST_RIVALS = 6
_CLEARLY = 0.5  # nats
_FASTEST, _USUAL = 500.0, 60.0  # seconds of tape a second: at most, and in the long run
_MOST_CREDIT = 3000.0


class Trial(NamedTuple):
    """A change before one step of the block that starts at some time."""

    change: Change
    block: int
    step: int = 0


class Search:
    """Trials are spread over the cycles, so that none of them takes long."""

    def __init__(self, best: Account, now: int) -> None:
        self.best, self.tape = best, Tape(now, best)
        self.rivals: list[Account] = []
        self.queue: list[Trial] = []
        self.runs = 0
        """Of any filter through a cycle or a block."""
        self._credit = _MOST_CREDIT

    def __deepcopy__(self, memo: dict[int, object]) -> Search:
        twin = copy.copy(self)
        twin.best, twin.tape = self.best.copy(), copy.deepcopy(self.tape)
        twin.rivals, twin.queue = [each.copy() for each in self.rivals], list(self.queue)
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
        if self.rivals:
            for rival in self.rivals:
                advance(rival, stretch)
            self._rank()
        return met

    def work(self, seconds: float) -> None:
        """Do as many trials as some seconds allow."""
        allowed = _FASTEST * seconds
        while self.queue and allowed > 0:
            spent = self._try(self.queue.pop(0))
            allowed, self._credit = allowed - spent, self._credit - spent

    def rest(self, seconds: float, *, is_calm: bool) -> None:
        """Let time pass. Once all is well, no rival is of any use."""
        self._credit = min(self._credit + _USUAL * seconds, _MOST_CREDIT)
        if is_calm and not self.best.faults:
            self.rivals = []

    def _try(self, trial: Trial) -> float:
        """Return the seconds of tape that it took."""
        blocks = [each for each in self.tape.blocks if each.start >= trial.block]
        limit = self.best.cost + _KEPT_WITHIN * bool(self.best.faults)
        if not blocks or blocks[0].start != trial.block:
            return 0.0
        if blocks[0].before.cost + trial.change.price >= limit:
            return 0.0
        account, (head, tail) = blocks[0].before.copy(), blocks[0].stretch.cut(trial.step)
        if trial.step:
            advance(account, head)
        trial.change.apply(account, head.steps["end"].item(-1) if trial.step else trial.block)
        befores = {}
        for block in blocks:
            advance(account, tail if block is blocks[0] else block.stretch)
            self.runs += 1
            if not account.cost < limit:
                return (block.end - trial.block) / SECOND
            befores[block.end] = account.copy()
        for stretch in self.tape.open:
            advance(account, stretch)
        self.rivals.append(account)
        self._rank()
        if self.best is account:
            self.tape.rewrite(befores)
        return (self.tape.start - trial.block) / SECOND

    def _rank(self) -> None:
        accounts = sorted(self.rivals, key=lambda each: each.cost)
        if accounts[0].cost < self.best.cost - _CLEARLY:
            accounts.append(self.best)
            accounts.sort(key=lambda each: each.cost)
            self.best = accounts.pop(0)
        kinds, self.rivals = {self.best.kind}, []
        for each in accounts:
            if each.cost < self.best.cost + _KEPT_WITHIN and each.kind not in kinds:
                kinds.add(each.kind)
                self.rivals.append(each)
        del self.rivals[_MOST_RIVALS:]
