"""One recording's replay: what a worker is sent, what it answers, and the receipt it leaves."""

from __future__ import annotations

import contextlib
import json
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import IO, Literal

from jgt_ros.analysis.request import ConfigChoice, Request, fulfil
from jgt_ros.analysis.results.folder import ResultFolder
from jgt_ros.analysis.results.locks import try_lock
from jgt_ros.core.errors import JgtError

_LONGEST_CAUSE = 1000
_POLL = 0.1  # seconds


@dataclass(frozen=True, kw_only=True)
class Task:
    """Only plain values, so that it travels as JSON."""

    key: str
    """It changes with the recording and with the settings."""
    inputs: list[str]
    results: str
    receipt: str
    config: str = ""
    """The fleet's copy of the config."""
    config_name: str = ""
    """The user's name for it."""
    node: str | None = None
    model: str = ""
    method: str | None = None
    seed: int | None = None
    timeout: float | None = None


@dataclass(frozen=True, slots=True)
class Outcome:
    """What came of a task."""

    status: Literal["ok", "fault", "error"]
    cause: str = ""
    key: str = ""
    """The task's, if the same task would end the same way. Else the next run tries again."""
    files: dict[str, int] = field(default_factory=dict)
    """The size of each result."""
    died: bool = False
    """Whether its process was lost, which may have been no fault of the recording's."""


def to_json(message: Task | Outcome) -> str:
    """Return one line of ASCII."""
    return json.dumps(asdict(message))


def done_before(receipt: bytes, key: str, results: Path) -> Outcome | None:
    """Return the outcome on a receipt, if it is that of this task and its results are whole."""
    with contextlib.suppress(OSError, ValueError, TypeError):
        outcome = Outcome(**json.loads(receipt))
        sizes = outcome.files.items()
        if outcome.key == key and all((results / name).stat().st_size == n for name, n in sizes):
            return outcome
    return None


def perform(task: Task) -> Outcome:
    """Replay, unless another worker has meanwhile. Whatever goes wrong is an outcome."""
    try:
        with _sole_writer(task) as receipt:
            if outcome := done_before(receipt.read(), task.key, Path(task.results)):
                return outcome
            receipt.truncate(0)
            outcome = _replay(task)
            receipt.write(to_json(outcome).encode())
            return outcome
    except OSError as error:
        return Outcome("error", _cause(error))


def clear_up(task: Task) -> None:
    """Remove what a process that was killed has left half-written."""
    with (
        contextlib.suppress(OSError, JgtError),
        _sole_writer(task),
        ResultFolder(task.results, force=True),  # it sweeps as it is entered
    ):
        raise JgtError  # and publishes nothing if its block fails


@contextlib.contextmanager
def _sole_writer(task: Task) -> Iterator[IO[bytes]]:
    """Lock the receipt. The replayer of a worker that was killed may take a moment to let go."""
    with Path(task.receipt).open("a+b") as receipt:
        while not try_lock(receipt):
            time.sleep(_POLL)
        receipt.seek(0)
        yield receipt


def _replay(task: Task) -> Outcome:
    choice = ConfigChoice(
        file=Path(task.config) if task.config else None,
        node=task.node,
        model=task.model,
        method=task.method,
        seed=task.seed,
    )
    inputs, results = list(map(Path, task.inputs)), Path(task.results)
    # A replay that fails removes the folders that it has made, which others may share by then.
    results.mkdir(parents=True, exist_ok=True)
    try:
        summary, _ = fulfil(Request(inputs=inputs, config=choice), results, force=True)
    except Exception as error:  # noqa: BLE001  (one recording must not end the run)
        cause = _cause(error)
        if task.config:
            cause = cause.replace(task.config, task.config_name)
        lasts = not _is_the_machines(error) and all(each.exists() for each in inputs)
        return Outcome("error", cause[:_LONGEST_CAUSE], task.key * lasts)
    files = {name: (results / name).stat().st_size for name in summary.files}
    return Outcome("fault" if summary.conclusion.found_fault else "ok", "", task.key, files)


def _cause(error: Exception) -> str:
    if isinstance(error, JgtError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}" if error.filename else str(error)
    if isinstance(error, MemoryError):
        return "its replay ran out of memory; try fewer --jobs"
    if isinstance(error, ModuleNotFoundError):
        return f"this needs the Python package {error.name}; install it as docs/install.md says"
    return f"a bug in jgt_ros ({type(error).__name__}: {error}); `jgt replay` shows where"


def _is_the_machines(error: BaseException | None) -> bool:
    """Whether an error came of memory, a disk, a permission or the installation."""
    while error:
        if isinstance(error, MemoryError | ImportError) or getattr(error, "errno", None):
            return True
        error = error.__cause__
    return False
