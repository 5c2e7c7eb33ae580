"""Numbers as people and spreadsheets write them."""

from __future__ import annotations

from contextlib import suppress
from enum import IntEnum

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jgt_ros.core.arrays import Bools, Codes, Floats


class Flaw(IntEnum):
    """Why a cell holds no usable number. Of several in a reading, the highest is reported."""

    NONE = 0
    BLANK = 1
    NOT_FINITE = 2
    UNREADABLE = 3
    MISSING = 4
    """Its row ended before it."""


class AmbiguousCellError(Exception):
    """A cell that can be read in two ways. The table that it is from adds the file and line."""

    def __init__(self, index: int, problem: str) -> None:
        super().__init__(problem)
        self.index = index


_NUMBER = r"(?i)^[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan|inf|infinity)$"
_NO_VALUE = r"(?i)^(|-+|n/?a|#n/a|null|none)$"
_GROUPED = r"^[-+]?[1-9]\d{{0,2}}([{0}]\d{{3}})+([{1}]\d*)?$"
_THOUSAND_OR_FRACTION = r"^[-+]?[1-9]\d{{0,2}}[{0}]\d{{3}}$"
_FRACTION = r"^[-+]?[\d{1}]*[{0}]\d+([eE][-+]?\d+)?$"
_MARKS = {
    "point": (".", ","),
    "comma": (",", "."),
}  # the decimal mark, then the mark between thousands


def matches(cells: pa.StringArray, pattern: str) -> Bools:
    """Return which cells match a regular expression."""
    found = pc.match_substring_regex(cells, pattern).fill_null(fill_value=False)
    return np.asarray(found.to_numpy(zero_copy_only=False))


class Numbers:
    """Reads the numbers of one table, which all have the same decimal mark."""

    def __init__(self, decimal: str) -> None:
        self._decimal = decimal

    def learn(self, cells: pa.StringArray) -> None:
        """Settle the decimal mark, if it is still open and some cells show it."""
        if self._decimal != "auto":
            return
        cells, votes = _respelt(cells), {}
        for name, marks in _MARKS.items():
            doubtful = matches(cells, _THOUSAND_OR_FRACTION.format(*marks))
            votes[name] = np.sum(matches(cells, _FRACTION.format(*marks)) & ~doubtful)
        if any(votes.values()):
            self._decimal = max(votes, key=votes.__getitem__)

    def read(self, cells: pa.StringArray) -> tuple[Floats, Codes, pa.StringArray]:
        """Return the values, their flaws, and the cells in plain spelling."""
        flaws = np.zeros(len(cells), np.uint8)
        values = None
        if self._decimal != "comma" and not cells.null_count:
            with suppress(pa.ArrowInvalid):
                values = pc.cast(cells, pa.float64()).to_numpy()
        if values is None:
            missing = cells.is_null().to_numpy(zero_copy_only=False)
            cells = self._plain(cells)
            is_number = matches(cells, _NUMBER)
            flaws[~is_number] = Flaw.UNREADABLE
            flaws[matches(cells, _NO_VALUE)] = Flaw.BLANK
            flaws[missing] = Flaw.MISSING
            cells = pc.if_else(is_number, cells, "0")
            values = pc.cast(cells, pa.float64()).to_numpy()
        flaws[~np.isfinite(values)] = Flaw.NOT_FINITE
        return values, flaws, cells

    def _plain(self, cells: pa.StringArray) -> pa.StringArray:
        self.learn(cells)
        cells = _respelt(cells)
        if self._decimal == "auto":
            doubtful = matches(cells, _THOUSAND_OR_FRACTION.format(","))
            if doubtful.any():
                raise AmbiguousCellError(
                    int(doubtful.argmax()),
                    "has either a decimal comma or a comma between thousands;"
                    " set table.decimal to comma or point",
                )
        mark, between = _MARKS.get(self._decimal, _MARKS["point"])
        foreign = pc.match_substring(cells, between)
        if pc.any(foreign).as_py():
            ungrouped = pc.replace_substring(cells, between, "")
            grouped = matches(cells, _GROUPED.format(between, mark))
            cells = pc.if_else(foreign, pc.if_else(grouped, ungrouped, "?"), cells)
        return pc.replace_substring(cells, mark, ".")


def _respelt(cells: pa.StringArray) -> pa.StringArray:
    """Undo typography: wide digits, spaces between thousands, and other ways to write a minus."""
    cells = pc.utf8_trim_whitespace(cells)
    odd = pa.array(matches(cells, r"[^-+\w.,]|.-$"))
    if not odd.true_count:
        return cells
    mended = pc.utf8_normalize(cells.filter(odd), "NFKC")
    for pattern, replacement in (
        (r"[−–]", "-"),
        (r"(\d)[ '’](\d{3})", r"\1\2"),
        (r"(\d)[ '’](\d{3})", r"\1\2"),  # again, as the matches of one pass cannot overlap
        (r"^\((.+)\)$", r"-\1"),
        (r"^([^-]+)-$", r"-\1"),
    ):
        mended = pc.replace_substring_regex(mended, pattern, replacement)
    return pc.replace_with_mask(cells, odd, mended)
