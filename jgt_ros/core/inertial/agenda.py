"""When to search: first the last seconds, and then, if that leaves doubt, half a minute."""

from __future__ import annotations

from enum import Enum, auto

from jgt_ros.core.arrays import LONG_AGO, SECOND
from jgt_ros.core.inertial.account import Account
from jgt_ros.core.inertial.proposals import Proposals
from jgt_ros.core.inertial.search import Search

_TROUBLE = 3.0  # nats of misfit that call for a search
_TRIFLE, _HEAVY = 0.5, 5.0  # nats in a block
_HOPELESS = 10  # blocks of heavy misfit
_CALM = 5 * SECOND


class _Stage(Enum):
    """What the search's queue holds."""

    LAST = auto()
    NEAR = auto()
    """The far trials are to follow."""
    FAR = auto()


class Agenda:
    """Watches what the best account pays for misfit, and fills the search's queue."""

    def __init__(self, search: Search, proposals: Proposals) -> None:
        self._search, self.proposals = search, proposals
        self._paid = self._paid_at_search = 0.0
        self._troubled_at = self._looked_back_at = LONG_AGO
        self._heavy_blocks, self._stage = 0, _Stage.LAST

    @property
    def is_hopeless(self) -> bool:
        """Whether no account has fitted for long."""
        return self._heavy_blocks >= _HOPELESS

    @property
    def fits(self) -> bool:
        """Whether the best account has paid little over the last two blocks."""
        blocks, best = self._search.tape.blocks[-2:], self._search.best
        return not blocks or _paid(best) - _paid(blocks[0].before) < 2 * _TROUBLE

    def begin(self, *, afresh: bool) -> None:
        """Take it that the search has been begun from an account that the tape does not know."""
        self._paid = self._paid_at_search = _paid(self._search.best)
        self._stage, self._heavy_blocks = _Stage.LAST, 0 if afresh else self._heavy_blocks

    def review(self, seconds: float, *, knows_heading: bool, may_turn: bool) -> None:
        """Take the block that has just been closed."""
        search, now = self._search, self._search.tape.start
        self._note_misfit(now)
        search.rest(seconds, is_calm=now - self._troubled_at > _CALM)
        is_due = self._paid - self._paid_at_search >= _TROUBLE and search.has_credit
        if is_due and self._heavy_blocks and self._stage is _Stage.FAR:
            search.queue, self._looked_back_at = [], LONG_AGO  # what is happening now comes first
        if search.queue or not search.tape.blocks:
            return
        search.queue = self.proposals.simpler(search, knows_heading=knows_heading)
        self._stage = _Stage.LAST
        if is_due:
            search.queue += self.proposals.near(search, may_turn=may_turn)
            self._paid_at_search = self._paid
            if now - self._looked_back_at >= _CALM:
                self._stage, self._looked_back_at = _Stage.NEAR, now

    def _note_misfit(self, now: int) -> None:
        before, self._paid = self._paid, _paid(self._search.best)
        self._heavy_blocks = self._heavy_blocks + 1 if self._paid - before > _HEAVY else 0
        if self._paid - before > _TRIFLE:
            self._troubled_at = now
        self.proposals.note_fit(self._troubled_at, now)

    def work(self, seconds: float) -> None:
        """Go on with the trials."""
        search, before = self._search, self._search.best
        search.work(seconds)
        if is_changed := search.best is not before:
            self._paid = self._paid_at_search = _paid(search.best)
        if self._stage is _Stage.NEAR and not search.queue:
            self._stage = _Stage.FAR
            if search.best.faults or not is_changed:
                search.queue = self.proposals.far(search)


def _paid(account: Account) -> float:
    return float(account.standing["paid"].sum())
