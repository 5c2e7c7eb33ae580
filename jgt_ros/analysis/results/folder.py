"""The folder of results: all of them or none, and never at the cost of another file."""

from __future__ import annotations

import contextlib
import json
import shutil
import signal
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, TextIO

from jgt_ros.analysis.errors import ResultsError
from jgt_ros.analysis.results.locks import try_lock

SUMMARY = "summary.json"
"""It is put in place last, so a folder that has it is complete."""
CONFIG = "config.used.yaml"
SUGGESTED = "config.suggested.yaml"
REPORT = "report.html"
TUM = "estimates.tum"
MCAP = "results.mcap"
STANDARD = ("estimates.csv", "faults.csv", "episodes.csv", "sensors.csv", CONFIG, REPORT, SUMMARY)
_OPTIONAL = (SUGGESTED, TUM, MCAP)
_STAGE_PREFIX = ".jgt-partial-"


class ResultFolder:
    """Stages files in a hidden folder inside `path`, and moves them up when its block ends well.

    `inputs` are the files and folders that the run reads, which even `force` may not replace.
    `optional` names the files beyond the standard ones that it will write.
    """

    def __init__(
        self,
        path: Path | str,
        *,
        force: bool = False,
        inputs: Iterable[Path | str] = (),
        optional: Iterable[str] = (),
    ) -> None:
        self.path = Path(path)
        self.names = (*optional, *STANDARD)
        self._force = force
        self._inputs = [Path(each) for each in inputs if Path(each).exists()]
        self._cleanup = contextlib.ExitStack()

    def __enter__(self) -> ResultFolder:  # noqa: PYI034  (typing.Self needs Python 3.11)
        try:
            self._check()
            with contextlib.ExitStack() as cleanup:
                self._make(cleanup)
                self._cleanup = cleanup.pop_all()
        except OSError as error:
            raise self._unwritable(error) from error
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        with _signals_deferred(), self._cleanup:
            if error is None:
                try:
                    self._publish()
                except OSError as failure:
                    raise self._unwritable(failure) from failure

    def staged(self, name: str) -> Path:
        """Return where a result is to be written."""
        return self._stage / f"{name}.partial"

    def open(self, name: str) -> TextIO:
        """Open a result for writing as UTF-8."""
        return self.staged(name).open("w", encoding="utf-8", errors="backslashreplace", newline="")

    def scratch(self) -> IO[bytes]:
        """Open a nameless file on the results' disk; the system's may be held in memory."""
        return tempfile.TemporaryFile(dir=self._stage)

    def _unwritable(self, error: OSError) -> ResultsError:
        return ResultsError(f"cannot write to {self.path} ({error.strerror}); choose another --out")

    def _check(self) -> None:
        if not self.path.exists():
            return
        if not self.path.is_dir():
            raise ResultsError(f"{self.path} is a file; give --out a folder")
        if any(self.path.samefile(each) for each in self._inputs):
            raise ResultsError(f"{self.path} is an input; choose another --out")
        held = [each for each in self.path.iterdir() if not each.name.startswith(_STAGE_PREFIX)]
        if held and not self._force:
            what = "already holds results" if self.path / SUMMARY in held else "is not empty"
            raise ResultsError(f"{self.path} {what}; choose another --out, or add --force")
        for target in (self.path / name for name in self.names):
            if target.is_dir():
                raise ResultsError(f"{target} is a folder; move it, or choose another --out")
            if self._is_input(target):
                raise ResultsError(
                    f"{target} is an input and would be replaced; copy it, or choose another --out"
                )

    def _is_input(self, target: Path) -> bool:
        return target.exists() and any(target.samefile(each) for each in self._inputs)

    def _make(self, cleanup: contextlib.ExitStack) -> None:
        missing = [each for each in (self.path, *self.path.parents) if not each.exists()]
        for folder in reversed(missing):
            folder.mkdir(exist_ok=True)
            cleanup.callback(_remove_if_empty, folder)
        for stage in self.path.glob(f"{_STAGE_PREFIX}*"):
            self._sweep(stage)
        self._stage = Path(tempfile.mkdtemp(prefix=_STAGE_PREFIX, dir=self.path))
        cleanup.callback(shutil.rmtree, self._stage, ignore_errors=True)
        try_lock(cleanup.enter_context((self._stage / "lock").open("wb")))

    def _sweep(self, stage: Path) -> None:
        """Remove what a killed run has left, unless that run is in fact alive."""
        with contextlib.suppress(FileNotFoundError, NotADirectoryError):
            with (stage / "lock").open("r+b") as file:
                if not try_lock(file):
                    raise ResultsError(
                        f"another run is writing to {self.path}; wait, or choose another --out"
                    )
            shutil.rmtree(stage, ignore_errors=True)

    def _publish(self) -> None:
        self._check()  # the run may have been long
        for name in (SUMMARY, *self._outdated()):
            (self.path / name).unlink(missing_ok=True)
        for name in self.names:
            if self.staged(name).exists():
                self.staged(name).replace(self.path / name)

    def _outdated(self) -> list[str]:
        """Return the optional files that an earlier run says it wrote, and this one has not."""
        try:
            earlier = list(json.loads((self.path / SUMMARY).read_bytes())["files"])
        except (OSError, ValueError, LookupError, TypeError):
            return []
        unwritten = (name for name in _OPTIONAL if name in earlier and name not in self.names)
        return [name for name in unwritten if not self._is_input(self.path / name)]


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()


@contextlib.contextmanager
def _signals_deferred() -> Iterator[None]:
    """Let a few renames finish before SIGINT or SIGTERM takes effect."""
    received: list[int] = []
    try:
        handlers = {
            number: signal.signal(number, lambda number, _: received.append(number))
            for number in (signal.SIGINT, signal.SIGTERM)
            if signal.getsignal(number) is not None
        }
    except ValueError:  # not the main thread, which alone runs handlers
        handlers = {}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if received:
            signal.raise_signal(received[0])
