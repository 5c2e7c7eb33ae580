"""What a benchmark hands back, and how it is printed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from jgt_ros.sim.markdown import table


class Check(NamedTuple):
    """A measured figure against its target."""

    what: str
    measured: str
    target: str
    met: bool


def at_least(what: str, value: float, least: float, unit: str) -> Check:
    """Hold a figure to a lower bound."""
    return Check(what, f"{rounded(value)}{unit}", f"≥ {least:,g}{unit}", value >= least)


def at_most(what: str, value: float, most: float, unit: str) -> Check:
    """Hold a figure to an upper bound."""
    return Check(what, f"{rounded(value)}{unit}", f"≤ {most:,g}{unit}", value <= most)


def rounded(value: float) -> str:
    """Return three significant digits, or all that come before the point."""
    if 99.5 <= value < 100:  # a share that is nearly all must not pass for all
        return f"{min(value, 99.99):.2f}"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def duration(seconds: float) -> str:
    """Return a time in the unit that suits it."""
    scale, unit = (1e6, "µs") if seconds < 1e-3 else (1e3, "ms") if seconds < 1 else (1, "s")
    return f"{rounded(seconds * scale)} {unit}"


def megabytes(size: float) -> str:
    """Return a size given in bytes."""
    return f"{rounded(size / 1e6)} MB"


@dataclass
class Result:
    """One benchmark's figures, and its checks."""

    header: Sequence[str] = ()
    rows: list[Sequence[str]] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)

    def markdown(self) -> str:
        """Return both as tables."""
        verdicts = [(*each[:3], "met" if each.met else "**missed**") for each in self.checks]
        figures = table(self.header, self.rows) + "\n" if self.rows else ""
        return figures + table(("", "measured", "target", ""), verdicts)
