"""The fleet's folder: where each result goes, and what a later run needs to know."""

from __future__ import annotations

import contextlib
import hashlib
import os
import re
import secrets
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath
from typing import TextIO

from jgt_ros.analysis.errors import ResultsError
from jgt_ros.analysis.fleet.memo import Memo
from jgt_ros.analysis.request import absolute
from jgt_ros.analysis.results.folder import MCAP, STANDARD, SUGGESTED, TUM
from jgt_ros.analysis.results.locks import try_lock

RECORDINGS = "recordings.csv"
FINDINGS = "findings.csv"
CALIBRATION = "calibration.csv"
INDEX = "index.html"
OVERVIEW = (RECORDINGS, FINDINGS, CALIBRATION, INDEX)
RESULTS = (*STANDARD, SUGGESTED, TUM, MCAP)
STATE = ".jgt-fleet"

_TAKEN = {*OVERVIEW, *RESULTS, STATE}
_MEMO = "memo.json"
_LONGEST_NAME = 200  # bytes; file systems allow 255


def results_of(recording: str) -> PurePosixPath:
    """Return where a recording's results go: under its own path, as far as that can be."""
    return PurePosixPath(*map(_folder_name, recording.split("/")))


def _folder_name(name: str) -> str:
    is_fit = name.isprintable() and len(name.encode()) <= _LONGEST_NAME and "\\" not in name
    if is_fit and name.casefold() not in _TAKEN:
        return name
    return re.sub(r"[^\w.-]+", "_", name)[:40].lstrip(".") + "-" + _digest(name)[:8]


def _digest(name: str) -> str:
    return hashlib.sha256(os.fsencode(name)).hexdigest()[:32]


class FleetFolder:
    """Nothing is written until it is entered, and one run at a time can be inside."""

    def __init__(self, path: Path, inputs: Sequence[Path], *, force: bool = False) -> None:
        self.given, self.path = path, absolute(path)
        self._state = self.path / STATE
        self._check(inputs, force=force)
        self.memo = Memo(self.read(_MEMO))
        self._cleanup = contextlib.ExitStack()

    def _check(self, inputs: Sequence[Path], *, force: bool) -> None:
        if not self.path.exists():
            return
        if not self.path.is_dir():
            raise ResultsError(f"{self.given} is a file; give --out a folder")
        for each in inputs:
            if Path(os.path.realpath(each)).is_relative_to(os.path.realpath(self.path)):
                raise ResultsError(f"{self.given} holds the input {each}; choose another --out")
        is_ours = force or self._state.is_dir()
        if not is_ours and any(each.name[0] != "." for each in self.path.iterdir()):
            raise ResultsError(f"{self.given} is not empty; choose another --out, or add --force")
        for name in OVERVIEW:
            if (self.path / name).is_dir():
                raise ResultsError(
                    f"{self.given / name} is a folder; move it, or choose another --out"
                )

    def __enter__(self) -> FleetFolder:  # noqa: PYI034  (typing.Self needs Python 3.11)
        with contextlib.ExitStack() as cleanup:
            try:
                (self._state / "receipts").mkdir(parents=True, exist_ok=True)
                lock = cleanup.enter_context((self._state / "lock").open("ab"))
            except OSError as error:
                raise ResultsError(
                    f"cannot write to {self.given} ({error.strerror}); choose another --out"
                ) from error
            if not try_lock(lock):
                raise ResultsError(
                    f"another run is writing to {self.given}; wait, or choose another --out"
                )
            if self.memo.has_changed:
                self.keep(_MEMO, self.memo.to_json().encode())
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def results(self, recording: str) -> Path:
        """Return a recording's folder."""
        return self.path / results_of(recording)

    def receipt(self, recording: str) -> Path:
        """Return the file that tells what was last done with a recording."""
        return self._state / "receipts" / _digest(recording)

    def receipts(self) -> list[Path]:
        """Return the receipts of all the recordings that any run has seen."""
        return list((self._state / "receipts").iterdir())

    def read(self, name: str) -> bytes:
        """Return what `keep` was given, or nothing."""
        try:
            return (self._state / name).read_bytes()
        except OSError:
            return b""

    def keep(self, name: str, content: bytes) -> Path:
        """Save a file of the fleet's own, and return where."""
        staged = self._state / f"{name}.partial"
        staged.write_bytes(content)
        return staged.replace(self._state / name)

    def mark(self) -> tuple[str, str]:
        """Return a file and its new content, by which a worker knows that it sees this folder."""
        token = secrets.token_hex(16)
        return str(self.keep("run", token.encode())), token

    @contextlib.contextmanager
    def publishing(self, name: str) -> Iterator[TextIO]:
        """Open a file of the overview. It replaces the earlier one when it is whole."""
        staged = self._state / f"{name}.partial"
        try:
            with staged.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
                yield file
            staged.replace(self.path / name)
        finally:
            staged.unlink(missing_ok=True)

    def prune(self, recording: str) -> None:
        """Remove a recording's folder if it is empty, and those that held only it."""
        folder = results_of(recording)
        for each in (folder, *list(folder.parents)[:-1]):
            with contextlib.suppress(OSError):
                (self.path / each).rmdir()
