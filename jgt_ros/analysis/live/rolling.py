"""The results of a run that may never end: written in parts, of which the oldest are deleted."""

from __future__ import annotations

import contextlib
import os
import shutil
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import IO, Any, TextIO

from jgt_ros.analysis.errors import ResultsError
from jgt_ros.analysis.results.folder import STANDARD, SUMMARY, ResultFolder

EARLIER = "earlier"
_MARK = ".jgt-live"  # only in a folder that has it is anything ever moved or deleted
_MEGABYTE = 10**6
_PARTS = 4  # of the limit; the one being written takes one, and the finished ones share the rest


def missing_libraries() -> list[str]:
    """Return what a report needs, and is not installed."""
    return [name for name in ("jinja2", "plotly") if find_spec(name) is None]


class Part(ResultFolder):
    """A result folder that knows how much it has taken, scratch files included."""

    def __init__(self, path: Path, room: float) -> None:
        super().__init__(path, force=True)
        self._room = room
        self._files: list[IO[Any]] = []

    def open(self, name: str) -> TextIO:
        """Open a result for writing as UTF-8."""
        self._files.append(file := super().open(name))
        return file

    def scratch(self) -> IO[bytes]:
        """Open a nameless file on the results' disk."""
        self._files.append(file := super().scratch())
        return file

    @property
    def is_full(self) -> bool:
        """Whether it is time to finish this part."""
        sizes = (os.fstat(each.fileno()).st_size for each in self._files if not each.closed)
        return sum(sizes) >= self._room


class RollingFolder:
    """Holds the latest finished part, and under `earlier/` those before it, of any run."""

    def __init__(self, path: Path | str, megabytes: float) -> None:
        self.path = Path(path).expanduser().absolute()
        self._limit = megabytes * _MEGABYTE
        self._parts = 0

    def check(self) -> None:
        """Refuse a folder that cannot be written, or that holds anything but live results."""
        if missing := missing_libraries():
            raise ResultsError(
                f"out: a report needs the Python package {missing[0]}; install it as "
                "docs/install.md says"
            )
        nearest = next(each for each in (self.path, *self.path.parents) if os.path.lexists(each))
        if not nearest.is_dir():
            raise ResultsError(f"out: {nearest} is no folder; choose another")
        if not os.access(nearest, os.R_OK | os.W_OK | os.X_OK):
            raise ResultsError(f"out: cannot write to {nearest}; choose another folder")
        if nearest == self.path and not (self.path / _MARK).exists():
            held = (each for each in self.path.iterdir() if not each.name.startswith(".jgt-"))
            if any(held):
                raise ResultsError(
                    f"out: {self.path} holds files that no live run wrote; choose another folder"
                )

    @property
    def caveats(self) -> list[str]:
        """What the report of the part being written has to say of the others."""
        if not self._parts:
            return []
        where = f"in {self.path / EARLIER}, as far as out_limit has room for them"
        return [f"This is part {self._parts + 1} of a long run. Those before it are {where}."]

    @contextlib.contextmanager
    def part(self) -> Iterator[Part]:
        """Open the next part. Once its summary is written, it takes the place of the last."""
        self.check()
        part = Part(self.path, self._limit / _PARTS)
        with contextlib.suppress(_UnfinishedError), part:
            yield part
            if not part.staged(SUMMARY).exists():
                raise _UnfinishedError
            (self.path / _MARK).touch()
            self._shelve()
            self._parts += 1
        self._prune()

    def _shelved(self) -> list[Path]:
        numbered = (each for each in (self.path / EARLIER).glob("*") if each.name.isdecimal())
        return sorted(numbered, key=lambda each: int(each.name))

    def _shelve(self) -> None:
        if (self.path / SUMMARY).exists():
            last = max((int(each.name) for each in self._shelved()), default=0)
            shelf = self.path / EARLIER / f"{last + 1:04}"
            shelf.mkdir(parents=True)
            for name in STANDARD:
                with contextlib.suppress(FileNotFoundError):
                    (self.path / name).replace(shelf / name)

    def _prune(self) -> None:
        room = self._limit * (1 - 1 / _PARTS) - _size(self.path)
        for shelf in reversed(self._shelved()):
            if (room := room - _size(shelf)) < 0:
                shutil.rmtree(shelf, ignore_errors=True)


class _UnfinishedError(Exception):
    """Makes a result folder discard what it has staged."""


def _size(folder: Path) -> int:
    return sum(each.stat().st_size for name in STANDARD if (each := folder / name).exists())
