"""Numbers and users' names as text, for files, terminals and people."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Sequence

from jgt_ros.config.text import printable
from jgt_ros.core.arrays import SECOND
from jgt_ros.core.findings import Cause

_FORMULA_STARTS = ("=", "+", "-", "@", "'")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def exact_seconds(stamp: int) -> str:
    """Write nanoseconds as seconds without passing through a double."""
    whole, fraction = divmod(abs(stamp), SECOND)
    return f"{'-' * (stamp < 0)}{whole}.{f'{fraction:09d}'.rstrip('0') or '0'}"


def cell(text: str) -> str:
    """Return a CSV field that a spreadsheet shows as text.

    What it would run as a formula gets a leading apostrophe. So does a leading apostrophe, so that
    a program can always undo this by dropping one.
    """
    first = unicodedata.normalize("NFKC", text.lstrip()[:1])
    if first.startswith(_FORMULA_STARTS) or not text[:1].isprintable():
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def tame(text: str, limit: int = 2000) -> str:
    """Shorten, and spell out control characters, which could drive a terminal or reorder a line."""
    if len(text) > limit:
        text = f"{text[: limit // 2]}…{text[len(text) - (limit - 1) // 2 :]}"
    return text if text.isprintable() else printable(text)


def short_name(name: str) -> str:
    """Return a sensor's or a state's name as people are shown it."""
    return tame(name, 60)


def counted(count: int, noun: str) -> str:
    """Return "1 reading" or "2,000 readings"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(names: Sequence[str], limit: int = 5) -> str:
    """Return "a, b and c", or "a, b and 98 more"."""
    shown = [short_name(name) for name in names[:limit]]
    if len(names) > limit:
        shown.append(f"{len(names) - limit:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def figure(value: float, unit: str = "", digits: int = 3) -> str:
    """Round to a few digits, and keep ordinary sizes free of exponents."""
    return f"{float(f'{value:.{digits}g}'):g} {unit}".rstrip()


def rounded(value: float, digits: int) -> float:
    """Keep so many significant digits."""
    return float(f"{value:.{digits}g}")


def explained(finding: str, cause: Cause | None) -> str:
    """Return a finding, followed by its cause and the remedy if they are known."""
    if cause is None:
        return finding
    return f"{finding}. Likely cause: {tame(cause.text, 300)}. Remedy: {tame(cause.remedy, 300)}"


def percent(share: float) -> str:
    """Return "0.12%" or "100%"."""
    if 0.99 < share < 1:  # never round up to all
        return f"{math.floor(1000 * share) / 10:g}%"
    return f"{figure(100 * share, digits=2)}%"


def duration(seconds: float) -> str:
    """Return a length of time in the unit that suits it."""
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return figure(seconds / size, unit)
    return figure(seconds, "s")
