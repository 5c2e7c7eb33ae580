"""Numbers with the digits and the unit that suit them."""

from __future__ import annotations

import math


def counted(count: int, noun: str) -> str:
    """Return "1 reading" or "2,000 readings"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def rounded(value: float, digits: int = 2) -> float:
    """Keep so many significant digits."""
    return float(f"{value:.{digits}g}")


def figure(value: float, unit: str = "", digits: int = 3) -> str:
    """Round to a few digits, and keep ordinary sizes free of exponents."""
    return f"{rounded(value, digits):g} {unit}".rstrip()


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
