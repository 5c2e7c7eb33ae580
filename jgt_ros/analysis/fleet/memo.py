"""Answers that are kept from one run to the next."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable
from typing import Any, TypeVar, cast

from jgt_ros import __version__

_Answer = TypeVar("_Answer")


def fingerprint(*facts: object) -> str:
    """Return a short name for some plain values, which changes with them and with each release."""
    return hashlib.sha256(ascii((__version__, *facts)).encode()).hexdigest()[:32]


class Memo:
    """Answers by the fingerprint of their question. Those that a run does not ask for are lost."""

    def __init__(self, text: bytes = b"") -> None:
        try:
            self._earlier: dict[str, Any] = dict(json.loads(text))
        except (ValueError, TypeError):  # there is none yet, or a power loss has cut it off
            self._earlier = {}
        self._asked: dict[str, Any] = {}

    def answer(self, question: str, work_out: Callable[[], _Answer]) -> _Answer:
        """Return the earlier answer, or work one out. It must be such as JSON holds."""
        if question not in self._asked:
            is_known = question in self._earlier
            self._asked[question] = self._earlier[question] if is_known else work_out()
        return cast("_Answer", self._asked[question])

    @property
    def has_changed(self) -> bool:
        """Whether it is worth saving."""
        return self._asked.keys() != self._earlier.keys()

    def to_json(self) -> str:
        """Return the text from which the next run's is made."""
        return json.dumps(self._asked)
