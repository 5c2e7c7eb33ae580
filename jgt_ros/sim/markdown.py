"""Measured tables as Markdown, and their place in a page of the docs."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from pathlib import Path

from jgt_ros.core.errors import JgtError

NOTHING = "–"


def table(header: Sequence[str], rows: Iterable[Sequence[str]], *, labels: int = 1) -> str:
    """Return a table that also lines up in a terminal. Columns after the labels align right."""
    cells = [[cell.replace("|", r"\|") for cell in row] for row in (header, *rows)]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    rule = ["-" * (width - 1) + ("-" if i < labels else ":") for i, width in enumerate(widths)]
    lines = [
        " | ".join(
            cell.ljust(width) if i < labels else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in (cells[0], rule, *cells[1:])
    ]
    return "".join(f"| {line} |\n" for line in lines)


def figure(value: float | None, form: str) -> str:
    """Format a number that may not exist."""
    return NOTHING if value is None else format(value, form)


def digits(value: float | None) -> str:
    """Write three significant digits, with no exponent, of a number that may not exist."""
    if value is None or not math.isfinite(value):
        return figure(value, "f")
    return f"{value:.{max(2 - math.floor(math.log10(value or 1)), 0)}f}"


class Page:
    """A Markdown file with a measured part, between two marker comments."""

    def __init__(self, path: Path, part: str = "measured") -> None:
        self.path = path
        self._markers = f"<!-- begin {part} -->", f"<!-- end {part} -->"
        self._split()  # refuse now, not after a minute of measuring

    def _split(self) -> tuple[bytes, bytes]:
        opening, closing = self._markers
        before, begin, rest = self.path.read_bytes().partition(opening.encode())
        _, end, after = rest.partition(closing.encode())
        if not (begin and end):
            raise JgtError(f"{self.path} has no place for the tables; add {opening} and {closing}")
        return before + begin, end + after

    def update(self, text: str) -> None:
        """Replace the measured part, and leave the rest as it is."""
        before, after = self._split()
        self.path.write_bytes(before + f"\n\n{text}\n".encode() + after)
