"""Positions that go on wandering more than they state, though never far enough for a fault."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from jgt_ros.core.findings import Kind
from jgt_ros.core.isolation.anatomy import Anatomy, Part, Role
from jgt_ros.core.isolation.bank import BEST, Bank
from jgt_ros.core.isolation.feed import Feed
from jgt_ros.core.isolation.hypotheses import Shape
from jgt_ros.core.records.episodes import EpisodeLog, Finding

_LASTING = 60.0  # seconds more of wandering than of calm
_OPEN_SKY = 5.0  # m, which a healthy receiver stays within whatever it states
_UNDERSTATED = 2.0  # times its std
_TOPIC = "wander"


@dataclass(slots=True)
class _Spell:
    start: int
    last: int = 0
    balance: float = 0.0
    seconds: float = 0.0
    squares: float = 0.0


class WanderWatch:
    """Within what a healthy receiver does that is mis-tuning, and beyond it a conflict."""

    def __init__(self, anatomy: Anatomy, feed: Feed, bank: Bank, episodes: EpisodeLog) -> None:
        self._anatomy, self._feed, self._bank, self._episodes = anatomy, feed, bank, episodes
        self._spells: dict[Part, _Spell] = {}

    def revise(self, now: int, seconds: float) -> None:
        """Take another look, some seconds after the last."""
        bank = self._bank
        for part in self._anatomy.having(Role.POSITION):
            at = part.components
            if not self._feed.is_current(part.sensor, now):
                continue
            if (
                bank.shape[BEST, at[0]] == Shape.WANDERING
                and not bank.record["confirmed"][BEST].any()
            ):
                spell = self._spells.setdefault(part, _Spell(now))
                spell.last, spell.seconds = now, spell.seconds + seconds
                spell.balance = min(spell.balance + seconds, _LASTING)
                spell.squares += seconds * float(np.square(bank.track["error"][BEST, at]).mean())
                if spell.balance >= _LASTING:
                    self._report(part, spell, now)
            elif part in self._spells:
                self._spells[part].balance -= seconds
                if self._spells[part].balance <= 0:
                    self._episodes.close(_TOPIC, part.sensor, self._spells.pop(part).last)

    def _report(self, part: Part, spell: _Spell, now: int) -> None:
        anatomy, first = self._anatomy, part.components[0]
        size, column = math.sqrt(spell.squares / spell.seconds), anatomy.components[first].column
        if size < _UNDERSTATED * self._feed.signals[first].budget:
            return
        finding = Finding(Kind.MISTUNED, size, column)
        if size > _OPEN_SKY:
            references = anatomy.having(Role.SPEED, besides=part.sensor)
            others = tuple(anatomy.network.names[each.sensor] for each in references)
            finding = Finding(Kind.CONFLICT, size, column, others)
        self._episodes.report(_TOPIC, part.sensor, finding, start=spell.start, now=now)
