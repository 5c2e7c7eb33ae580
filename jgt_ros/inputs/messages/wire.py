"""Columns of fields straight from serialised messages: CDR, XCDR2, or ROS 1's format.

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
# The second byte of the header, less its last bit, which is set for little-endian (DDS-XTypes).
_CDR, _PARAMETER_LIST, _FINAL_2, _APPENDABLE_2, _MUTABLE_2 = 0, 2, 6, 8, 10
_NOT_READ = "have the publisher send plain CDR (XCDR1), as ROS 2 does"
_SIZES = {code: struct.calcsize(f"<{code}") for code in "bBhHiIqQfd"}


class WireFormat(NamedTuple):
    """How one message type is serialised."""

    definition: Definition
    ros1: bool = False


def _encoding(data: bytes) -> int | None:
    return data[1] & ~1 if len(data) > 1 and not data[0] else None


def is_xcdr2(data: bytes) -> bool:
    """Return whether a message's header says so."""
    return _encoding(data) in {_FINAL_2, _APPENDABLE_2, _MUTABLE_2}


def encoding_problem(data: bytes) -> str:
    """Say why a message that cannot be decoded cannot, if it is not in plain CDR."""
    if is_xcdr2(data):
        return (
            "the message is in XCDR2, which is read only if it is whole and its types are all"
            f" final or all appendable; {_NOT_READ}"
        )
    if _encoding(data) == _PARAMETER_LIST:
        return f"the message is a parameter list (PL_CDR); {_NOT_READ}"
    return ""


def as_plain_cdr(data: bytes, definition: Definition) -> bytes | None:
    """Return an XCDR2 message as other decoders need it, or None if it cannot be read."""
    try:
        layout = _Layout(data, WireFormat(definition))
    except ValueError:
        return None
    plain = bytearray((0, data[1] & 1, 0, 0))
    for start, size, count in layout.spans:
        plain += bytes((_HEADER - len(plain)) % size) + data[start : start + size * count]
    return bytes(plain)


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
        self.spans: list[tuple[int, int, int]] = []
        """Start, size and count of all that plain CDR holds too."""
        self._encoding = _CDR if wire.ros1 else _encoding(data)
        if self._encoding not in {_CDR, _FINAL_2, _APPENDABLE_2}:
            raise ValueError("another encoding")
        self.order = "<" if wire.ros1 or data[1] & 1 else ">"
        self._alignment = 1 if wire.ros1 else 8 if self._encoding == _CDR else 4
        self._at = 0 if wire.ros1 else _HEADER
        self._walk(wire.definition, ())

    def _walk(self, definition: Definition, parent: Path) -> None:
        end = self._delimiter() if self._encoding == _APPENDABLE_2 else None
        for member in definition:
            if self._ros1 and member == PLACEHOLDER:
                continue
            name, kind, length = member
            path, is_number = (*parent, name), isinstance(kind, str) and kind != STRING
            is_delimited = self._encoding != _CDR and length is not None and not is_number
            last = self._delimiter() if is_delimited else None
            if length == SEQUENCE:
                length = self._length()
            if isinstance(kind, str) and is_number:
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
            self._expect(last)
        self._expect(end)

    def _delimiter(self) -> int:
        """Return where XCDR2 says that a structure, or an array of other than numbers, ends."""
        size = self._length()
        self.spans.pop()
        return self._at + size

    def _expect(self, end: int | None) -> None:
        if end not in {None, self._at}:
            raise ValueError("another layout")

    def _claim(self, size: int, count: int) -> int:
        start = self._at
        if count:
            start += (_HEADER - start) % min(size, self._alignment)
            self.spans.append((start, size, count))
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
