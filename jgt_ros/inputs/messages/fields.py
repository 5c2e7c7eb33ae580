"""The fields of many messages as columns, so that adapters work on arrays."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import count
from operator import attrgetter
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from jgt_ros.core.arrays import Bools, Floats, Ints

Path: TypeAlias = tuple[str | int, ...]

_ABSENT = (AttributeError, LookupError, TypeError, ValueError, OverflowError)
PATH_SYNTAX = re.compile(r"[A-Za-z_]\w*(\.\w+|\[(\d+|\*|\{i\})\])*")


@lru_cache(maxsize=4096)
def parse_path(text: str) -> Path:
    """Split `ranges[2].distance`, or `ranges.2.distance`, into names and indices."""
    return tuple(int(part) if part.isdecimal() else part for part in re.findall(r"\w+", text))


class Labels(NamedTuple):
    """A column of text in which few values are repeated many times."""

    values: list[str]
    codes: Ints
    """For each message, an index into `values`."""

    @classmethod
    def same(cls, value: str, length: int) -> Labels:
        """Return a column of one value."""
        return cls([value], np.zeros(length, np.int64))

    @classmethod
    def of(cls, items: Sequence[Any]) -> Labels:
        """Return the column of some strings, bytes or numbers."""
        codes = {item: code for code, item in enumerate(dict.fromkeys(items))}
        return cls(list(map(_label, codes)), np.fromiter(map(codes.__getitem__, items), np.int64))


def _label(item: object) -> str:
    if isinstance(item, bytes):
        return item.decode(errors="replace")
    if isinstance(item, float) and item.is_integer():
        return str(int(item))
    return str(item)


class Fields(Protocol):
    """Messages of one type."""

    intact: Bools
    """Which could be decoded. The others have no fields."""

    def has(self, path: str) -> Bools:
        """Return which messages have a number or a string there."""

    def numbers(self, path: str, size: int | None = None) -> Floats:
        """Return a number (n,), or an array of numbers (n, size); NaN where there is none."""

    def labels(self, path: str) -> Labels:
        """Return a string or a number as text; empty where there is none."""


class ObjectFields:
    """The fields of deserialised messages, rclpy's or rosbags'."""

    def __init__(self, messages: Sequence[object]) -> None:
        self._messages = messages
        self.intact = np.ones(len(messages), np.bool_)

    def _column(self, path: str) -> list[Any]:
        get = _getter(path)
        try:
            return list(map(get, self._messages))
        except _ABSENT:
            return [_or_none(get, message) for message in self._messages]

    def has(self, path: str) -> Bools:
        """Return which messages have a number or a string there."""
        return np.array([_plain(item) is not None for item in self._column(path)], np.bool_)

    def numbers(self, path: str, size: int | None = None) -> Floats:
        """Return a number (n,), or an array of numbers (n, size); NaN where there is none."""
        column, shape = self._column(path), () if size is None else (size,)
        if (whole := _numeric(column, (len(column), *shape))) is not None:
            return whole
        numbers = np.full((len(column), *shape), np.nan)
        for row, item in enumerate(column):
            if (one := _numeric(item if size else _plain(item), shape)) is not None:
                numbers[row] = one
        return numbers

    def labels(self, path: str) -> Labels:
        """Return a string or a number as text; empty where there is none."""
        plain = map(_plain, self._column(path))
        return Labels.of(["" if item is None else item for item in plain])


class Element:
    """One element of an array of messages, in each message, as if it had been sent by itself."""

    def __init__(self, fields: Fields, path: str) -> None:
        self._fields, self._prefix = fields, f"{path}."
        self.intact = fields.intact

    def has(self, path: str) -> Bools:
        """Return which messages have a number or a string there."""
        return self._fields.has(self._prefix + path)

    def numbers(self, path: str, size: int | None = None) -> Floats:
        """Return a number (n,), or an array of numbers (n, size); NaN where there is none."""
        return self._fields.numbers(self._prefix + path, size)

    def labels(self, path: str) -> Labels:
        """Return a string or a number as text; empty where there is none."""
        return self._fields.labels(self._prefix + path)


def links_in(fields: Fields) -> Iterator[Element]:
    """Yield the first transform of each TFMessage, then the second, while any has one."""
    for index in count():
        link = Element(fields, f"transforms[{index}]")
        if not link.has("child_frame_id").any():
            return
        yield link


@lru_cache(maxsize=4096)
def _getter(text: str) -> Callable[[object], Any]:
    path = parse_path(text)
    if all(isinstance(part, str) for part in path):
        return attrgetter(text)

    def get(item: Any) -> Any:  # noqa: ANN401
        for part in path:
            item = item[part] if isinstance(part, int) else getattr(item, part)
        return item

    return get


def _or_none(get: Callable[[object], object], message: object) -> object:
    try:
        return get(message)
    except _ABSENT:
        return None


def _plain(item: object) -> str | float | None:
    if isinstance(item, np.generic):
        item = item.item()
    if isinstance(item, bytes) and len(item) == 1:  # rclpy's `byte`
        return item[0]
    if isinstance(item, bool):
        return int(item)
    return item if isinstance(item, str | int | float) else None


def _numeric(items: object, shape: tuple[int, ...]) -> Floats | None:
    try:
        numbers = np.array(items)
    except _ABSENT:
        return None
    fits = numbers.shape == shape and numbers.dtype.kind in "biuf"
    return numbers.astype(np.float64, copy=False) if fits else None
