"""The error of a config that cannot be used, and help with wording it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from difflib import get_close_matches

from jgt_ros.core.errors import JgtError

_LONGEST_QUOTE = 60


class ConfigError(JgtError):
    """A config that cannot be used. It reads `source:line: key: problem`, as far as known."""

    def __init__(self, problem: str, *, key: str = "", source: str = "", line: int = 0) -> None:
        place = f"{source}:{line}" if source and line else source
        super().__init__(": ".join(part for part in (place, shorten(key), problem) if part))
        self.problem = problem
        self.key = key
        self.line = line


def nearest(word: str, choices: Iterable[str], *, cutoff: float = 0.6) -> str | None:
    """Return the choice that a misspelt word most likely means, if any is close."""
    by_spelling = {choice.casefold(): choice for choice in choices}
    matches = get_close_matches(shorten(word).casefold(), by_spelling, n=1, cutoff=cutoff)
    return by_spelling[matches[0]] if matches else None


def shorten(text: str) -> str:
    """Cut a user's text to a length that leaves room for the remedy on the same line."""
    return text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "…"


def quote(value: object) -> str:
    """Name a user's value in a message."""
    if isinstance(value, Mapping):
        return "a section"
    if isinstance(value, list):
        return "a list"
    return shorten(repr(value))
