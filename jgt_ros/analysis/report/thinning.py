"""Fewer points, with every spike still among them."""

from __future__ import annotations

import base64
from collections.abc import Sequence

import numpy as np

from jgt_ros.core.arrays import Floats, Ints

_LARGEST_SINGLE = 1e37


class Thinner:
    """Keeps at most `limit` of a stream of rows, in their order.

    The stream is cut into equal runs. Of each run, the rows with the least and the greatest value
    in each `key` column stay, and so do the stream's first and last row. As it grows, runs are
    joined in pairs, which loses no extreme.
    """

    def __init__(self, columns: int, keys: Sequence[int], limit: int) -> None:
        self._keys, self._limit = keys, limit
        self._rows, self._ordinal = np.empty((0, columns)), np.empty(0, np.int64)
        self.seen = 0

    def add(self, rows: Floats) -> None:
        """Take (n, columns) more."""
        self._rows = np.concatenate([self._rows, rows])
        self._ordinal = np.concatenate([self._ordinal, self.seen + np.arange(len(rows))])
        self.seen += len(rows)
        if len(self._rows) > 2 * self._limit:
            self._thin()

    def columns(self) -> Floats:
        """Return what is kept as (columns, n)."""
        if self.seen > self._limit:
            self._thin()
        return self._rows.T

    def _thin(self) -> None:
        runs = max((self._limit - 2) // (2 * len(self._keys)), 1)
        run = self._ordinal >> ((self.seen - 1) // runs).bit_length()
        starts = _firsts(run)
        lengths = np.diff(starts, append=len(run))
        kept = np.zeros(len(run), np.bool_)
        kept[[0, -1]] = True
        for key in self._keys:
            values = np.ascontiguousarray(self._rows[:, key])
            for extreme in (np.fmin, np.fmax):
                found = np.flatnonzero(values == extreme.reduceat(values, starts).repeat(lengths))
                kept[found[_firsts(run[found])]] = True
        self._rows, self._ordinal = self._rows[kept], self._ordinal[kept]


def _firsts(run: Ints) -> Ints:
    return np.flatnonzero(np.diff(run, prepend=-1))


def double(values: Floats) -> dict[str, str]:
    """Pack numbers for the page with all their digits."""
    return {"f8": base64.b64encode(values.astype("<f8").tobytes()).decode()}


def single(values: Floats) -> dict[str, str]:
    """Pack differences and spreads, for which seven digits do."""
    clipped = values.clip(-_LARGEST_SINGLE, _LARGEST_SINGLE)
    return {"f4": base64.b64encode(clipped.astype("<f4").tobytes()).decode()}
