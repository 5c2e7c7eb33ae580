"""Columns of fields straight from serialised messages: plain CDR, or ROS 1's format.

Only the lengths of strings and sequences move a field. So one message is walked in Python, and
all those with the same lengths are then read at once, as strided views.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jgt_ros.core.arrays import Bools, Floats, Ints
from jgt_ros.inputs.messages.definitions import PLACEHOLDER, SEQUENCE, STRING, Definition
from jgt_ros.inputs.messages.fields import Labels, Path, parse_path

_HEADER = 4
_ENCAPSULATIONS = {b"\0\0": ">", b"\0\1": "<"}
_SIZES = {code: struct.calcsize(f"<{code}") for code in "bBhHiIqQfd"}


class WireFormat(NamedTuple):
    """How one message type is serialised."""

    definition: Definition
    ros1: bool = False


class _Leaf(NamedTuple):
    offset: int
    code: str
    length: int | None
    """Of an array, or of a string in bytes."""


class _Layout:
    """Where each field of one message lies. Raises ValueError if the message is not whole."""

    def __init__(self, data: bytes, wire: WireFormat) -> None:
        self._data, self._ros1 = data, wire.ros1
        self.leaves: dict[Path, _Leaf] = {}
        self.marks: list[int] = [] if wire.ros1 else [0, 1]
        """The bytes that decide the layout."""
        if not wire.ros1 and data[:2] not in _ENCAPSULATIONS:
            raise ValueError("not plain CDR")
        self.order = "<" if wire.ros1 else _ENCAPSULATIONS[data[:2]]
        self._at = 0 if wire.ros1 else _HEADER
        self._walk(wire.definition, ())

    def _walk(self, definition: Definition, parent: Path) -> None:
        for member in definition:
            if self._ros1 and member == PLACEHOLDER:
                continue
            name, kind, length = member
            path = (*parent, name)
            if length == SEQUENCE:
                length = self._length()
            if isinstance(kind, str) and kind != STRING:
                start = self._claim(_SIZES[kind], 1 if length is None else length)
                self.leaves[path] = _Leaf(start, kind, length)
                continue
            for each in [path] if length is None else ((*path, i) for i in range(length)):
                if isinstance(kind, str):
                    size = self._length()
                    text = size if self._ros1 else max(0, size - 1)  # CDR counts the final NUL
                    self.leaves[each] = _Leaf(self._claim(1, size), STRING, text)
                else:
                    self._walk(kind, each)

    def _claim(self, size: int, count: int) -> int:
        start = self._at
        if count and not self._ros1:
            start += (_HEADER - start) % size
        self._at = start + size * count
        if self._at > len(self._data):
            raise ValueError("truncated")
        return start

    def _length(self) -> int:
        start = self._claim(4, 1)
        self.marks += range(start, start + 4)
        length: int = struct.unpack_from(f"{self.order}I", self._data, start)[0]
        if length > len(self._data):
            raise ValueError("truncated")
        return length

    def find(self, path: Path) -> _Leaf | None:
        """Return a field, or one element of an array of numbers."""
        if leaf := self.leaves.get(path):
            return leaf
        array, index = self.leaves.get(path[:-1]), path[-1]
        if (
            array
            and array.code != STRING
            and isinstance(index, int)
            and index < (array.length or 0)
        ):
            return _Leaf(array.offset + index * _SIZES[array.code], array.code, None)
        return None


class _Group(NamedTuple):
    rows: Ints
    data: NDArray[np.uint8]
    """A message in each row."""
    layout: _Layout

    def view(self, leaf: _Leaf) -> NDArray[Any]:
        """Return a field of numbers as (rows, length or 1)."""
        dtype = np.dtype(self.layout.order + leaf.code)
        shape, strides = (len(self.rows), leaf.length or 1), (self.data.shape[1], dtype.itemsize)
        return np.ndarray(shape, dtype, self.data, leaf.offset, strides)


class WireFields:
    """The fields of serialised messages."""

    def __init__(self, messages: Sequence[bytes], wire: WireFormat) -> None:
        self.intact = np.zeros(len(messages), np.bool_)
        self._groups: list[_Group] = []
        sizes = np.fromiter(map(len, messages), np.int64, len(messages))
        for size in set(sizes.tolist()) - {0}:
            rows = np.flatnonzero(sizes == size)
            alike = messages if len(rows) == len(messages) else [messages[i] for i in rows.tolist()]
            self._sort(rows, np.frombuffer(b"".join(alike), np.uint8).reshape(-1, size), wire)

    def _sort(self, rows: Ints, data: NDArray[np.uint8], wire: WireFormat) -> None:
        left = np.arange(len(rows))
        while len(left):
            try:
                layout = _Layout(data[left[0]].tobytes(), wire)
            except ValueError:
                left = left[1:]
                continue
            marks = data[left[:, None], np.array(layout.marks, np.int64)]
            fits = (marks == marks[0]).all(axis=1)
            which, left = left[fits], left[~fits]
            self._groups.append(
                _Group(rows[which], data if len(which) == len(rows) else data[which], layout)
            )
            self.intact[rows[which]] = True

    def _found(self, path: str) -> Iterator[tuple[_Group, _Leaf]]:
        parsed = parse_path(path)
        return ((group, leaf) for group in self._groups if (leaf := group.layout.find(parsed)))

    def has(self, path: str) -> Bools:
        """Return which messages have a number or a string there."""
        has = np.zeros_like(self.intact)
        for group, leaf in self._found(path):
            has[group.rows] = leaf.length is None or leaf.code == STRING
        return has

    def numbers(self, path: str, size: int | None = None) -> Floats:
        """Return a number (n,), or an array of numbers (n, size); NaN where there is none."""
        numbers = np.full((len(self.intact), size or 1), np.nan)
        for group, leaf in self._found(path):
            if leaf.code != STRING and leaf.length == size:
                everyone = len(group.rows) == len(numbers)
                numbers[slice(None) if everyone else group.rows] = group.view(leaf)
        return numbers if size else numbers[:, 0]

    def labels(self, path: str) -> Labels:
        """Return a string or a number as text; empty where there is none."""
        values: list[str] = []
        codes = np.full(len(self.intact), -1, np.int64)
        for group, leaf in self._found(path):
            if leaf.code == STRING and leaf.length:
                text = group.data[:, leaf.offset : leaf.offset + leaf.length]
                column = np.ascontiguousarray(text).view(f"S{leaf.length}")[:, 0]
            elif leaf.length is None:
                column = group.view(leaf)[:, 0]
            else:
                continue
            if (column == column[0]).all():
                column = column[:1]
            labels = Labels.of(column.tolist())
            codes[group.rows] = labels.codes + len(values)
            values += labels.values
        if (blank := codes < 0).any():
            codes[blank] = len(values)
            values.append("")
        return Labels(values, codes)
