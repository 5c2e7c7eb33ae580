"""The recent past, a second at a time, so that it can be gone through again on another account."""

from __future__ import annotations

import copy
from typing import NamedTuple

import numpy as np

from jgt_ros.core.arrays import SECOND, Records
from jgt_ros.core.inertial.account import Account
from jgt_ros.core.inertial.engine.filter import Stretch

KEPT = 40 * SECOND


class Block(NamedTuple):
    """Nothing in a block ever changes, so copies of an estimator share it."""

    start: int
    before: Account
    stretch: Stretch
    met: Records
    """How the account that then was best met each aid."""

    @property
    def end(self) -> int:
        """The end of its last step."""
        end: int = self.stretch.steps["end"].item(-1)
        return end


class Tape:
    """Closed blocks, and the cycles since."""

    def __init__(self, start: int, account: Account) -> None:
        self.blocks: list[Block] = []
        self.start, self._before = start, account.copy()
        """When the open block began."""
        self.open: list[Stretch] = []
        self._met: list[Records] = []

    def __deepcopy__(self, memo: dict[int, object]) -> Tape:
        twin = copy.copy(self)
        twin.blocks, twin.open, twin._met = list(self.blocks), list(self.open), list(self._met)  # noqa: SLF001
        return twin

    def add(self, stretch: Stretch, met: Records) -> None:
        """Take the next cycles."""
        self.open.append(stretch)
        self._met.append(met)

    def close(self, account: Account) -> Block:
        """End the open block, and begin the next from an account."""
        steps, motions, aids = map(_joined, zip(*self.open, strict=True))
        stretch = Stretch(steps, motions.reshape(len(steps), -1), aids)
        block = Block(self.start, self._before, stretch, _joined(self._met))
        self.start, self._before, self.open, self._met = block.end, account.copy(), [], []
        self.blocks.append(block)
        while self.blocks[0].start < self.start - KEPT and len(self.blocks) > 1:
            del self.blocks[0]
        return block

    def rewrite(self, befores: dict[int, Account]) -> None:
        """Take another account's states at the starts of some blocks."""
        self.blocks = [
            each._replace(before=befores.get(each.start, each.before)) for each in self.blocks
        ]
        self._before = befores.get(self.start, self._before)


def _joined(records: list[Records] | tuple[Records, ...]) -> Records:
    """Concatenate, without numpy's slow comparison of the dtypes."""
    return np.frombuffer(b"".join([each.tobytes() for each in records]), records[0].dtype)
