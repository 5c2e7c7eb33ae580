"""Messages that belong together, but come on two topics. Needs no ROS."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import Generic, TypeVar

_Main = TypeVar("_Main")
_Extra = TypeVar("_Extra")
_MOST_WAITING = 20
_MOST_EXTRAS = 1000


class Pairing(Generic[_Main, _Extra]):
    """Hands on each main message with the extra of the same key. Keys rise on both topics.

    One whose extra was lost goes on without it, once a later extra or many more like it have come.
    """

    def __init__(self, deliver: Callable[[_Main, _Extra | None], None]) -> None:
        self._deliver = deliver
        self._mains: deque[tuple[int, _Main]] = deque()
        self._extras: deque[tuple[int, _Extra]] = deque(maxlen=_MOST_EXTRAS)

    def add_main(self, key: int, main: _Main) -> None:
        """Take a message that must be handed on."""
        self._mains.append((key, main))
        self._match()

    def add_extra(self, key: int, extra: _Extra) -> None:
        """Take one that adds to it."""
        self._extras.append((key, extra))
        self._match()

    def _match(self) -> None:
        mains, extras = self._mains, self._extras
        while mains and (extras or len(mains) > _MOST_WAITING):
            if extras and extras[0][0] < mains[0][0]:
                extras.popleft()
                continue
            key, main = mains.popleft()
            self._deliver(main, extras.popleft()[1] if extras and extras[0][0] == key else None)
