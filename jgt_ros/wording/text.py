"""Users' names and values, made safe for a terminal, a log or a spreadsheet."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches

_FORMULA_STARTS = ("=", "+", "-", "@", "'")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
_LONGEST_QUOTE = 60


def printable(text: str) -> str:
    r"""Spell out control characters (`\n`, `\x1b`), so that text stays on one harmless line."""
    return "".join(
        char if char.isprintable() else char.encode("unicode_escape").decode() for char in text
    )


def tame(text: str, limit: int = 2000) -> str:
    """Shorten, and spell out control characters, which could drive a terminal or reorder a line."""
    if len(text) > limit:
        text = f"{text[: limit // 2]}…{text[len(text) - (limit - 1) // 2 :]}"
    return text if text.isprintable() else printable(text)


def short_name(name: str) -> str:
    """Return a sensor's or a state's name as people are shown it."""
    return tame(name, 60)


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


def cell(text: str) -> str:
    """Return a CSV field that a spreadsheet shows as text.

    What it would run as a formula gets a leading apostrophe. So does a leading apostrophe, so that
    a program can always undo this by dropping one.
    """
    first = unicodedata.normalize("NFKC", text.lstrip()[:1])
    if first.startswith(_FORMULA_STARTS) or not text[:1].isprintable():
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def listed(names: Sequence[str], limit: int = 5) -> str:
    """Return "a, b and c", or "a, b and 98 more"."""
    shown = [short_name(name) for name in names[:limit]]
    if len(names) > limit:
        shown.append(f"{len(names) - limit:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def joined(names: Sequence[str], most: int = 5, total: int | None = None) -> str:
    """Return "a, b, c" or "a, b and 98 more", for a log. `total` counts names not given too."""
    more = (len(names) if total is None else total) - min(most, len(names))
    return ", ".join(names[:most]) + (f" and {more} more" if more else "")


def nearest(word: str, choices: Iterable[str], *, cutoff: float = 0.6) -> str | None:
    """Return the choice that a misspelt word most likely means, if any is close."""
    by_spelling = {choice.casefold(): choice for choice in choices}
    matches = get_close_matches(shorten(word).casefold(), by_spelling, n=1, cutoff=cutoff)
    return by_spelling[matches[0]] if matches else None
