"""What bags and tables have in common."""

from __future__ import annotations

import difflib
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from jgt_ros.core.arrays import nanoseconds
from jgt_ros.core.errors import JgtError
from jgt_ros.core.readings import Readings
from jgt_ros.wording import joined

if TYPE_CHECKING:
    from typing_extensions import Self

    from jgt_ros.inputs.pipeline import Pipeline
    from jgt_ros.inputs.recordings.bags.storage import Channel

_Opened = TypeVar("_Opened")

EARLIEST, LATEST = -(2**63) + 1, 2**63 - 1
"""The limits of a stamp, which stand for "no limit" in a time range."""


class RecordingError(JgtError):
    """A bag or a table that cannot be read as it is."""


class Recording(ABC):
    """Bags, or tables, as one stream of readings."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.paths = tuple(paths)
        self.progress = 0.0
        """How far `readings` has come, from 0 to 1."""
        self.warnings: list[str] = []
        """Plain sentences about the files. The list is complete once `readings` has ended."""
        self.log_offset = 0
        """A bag's log times minus its stamps, in nanoseconds. Known after the first reading."""

    @abstractmethod
    def readings(
        self, pipeline: Pipeline, *, start: float | None = None, end: float | None = None
    ) -> Iterator[Readings]:
        """Yield chunks in near time order, from `start` to `end` seconds into the recording.

        A chunk may be empty, so that the caller can show progress.
        """

    @abstractmethod
    def describe(self) -> str:
        """Say in one line what the recording holds."""

    def channels(self, topic: str) -> list[Channel]:  # noqa: ARG002
        """Return the channels of a topic. A table has none."""
        return []

    def close(self) -> None:  # noqa: B027
        """Release any temporary files."""

    def warn(self, sentence: str) -> None:
        """Add a warning, once."""
        if sentence not in self.warnings:
            self.warnings.append(sentence)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def open_each(
    paths: Iterable[Path], opener: Callable[[Path], _Opened], warn: Callable[[str], None]
) -> list[_Opened]:
    """Open some files. One that cannot be read is a warning, unless none can."""
    opened, errors = [], []
    for path in paths:
        try:
            opened.append(opener(path))
        except RecordingError as error:  # noqa: PERF203
            errors.append(error)
    if not opened:
        raise errors[0]
    for failure in errors:
        warn(f"Left out: {failure}.")
    return opened


def time_range(first: int, last: int, start: float | None, end: float | None) -> tuple[int, int]:
    """Turn seconds into a recording that spans `first` to `last` into inclusive stamps."""
    length = (last - first) / 1e9
    if any(math.isnan(limit) or limit < 0 for limit in (start or 0, end or 0)):
        raise RecordingError("start and end count seconds from the beginning: give 0 or more")
    if start is not None and end is not None and end <= start:
        raise RecordingError(f"the range ends at {end:g} s, not after its start at {start:g} s")
    if start is not None and start > length:
        raise RecordingError(
            f"the range starts at {start:g} s, but the recording is {length:g} s long;"
            " start and end count seconds from its beginning"
        )
    return (
        first + nanoseconds(start) if start else EARLIEST,
        first + nanoseconds(end) if end is not None and end < length else LATEST,
    )


def shown(text: str, limit: int = 60) -> str:
    """Quote a user's text for a message: on one line, short, with control characters escaped."""
    return repr(text if len(text) <= limit else text[: limit - 1] + "…")


def listing(items: Iterable[str], limit: int = 12) -> str:
    """Join the first few items, and count the rest."""
    return joined(list(items), limit)


def suggestion(name: str, choices: Iterable[str]) -> str:
    """Return " (did you mean …?)" if some choices are close to a name."""
    near = difflib.get_close_matches(name, list(choices), n=3)
    return f" (did you mean {' or '.join(map(shown, near))}?)" if near else ""
