"""A process that replays one recording after another, and never outlives the one that started it.

It is a plain child that speaks JSON through pipes: a Dask worker is a daemon, to which
`multiprocessing` denies children.
"""

from __future__ import annotations

import contextlib
import json
import os
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

from jgt_ros.analysis.fleet.work.task import Outcome, Task, clear_up, perform, to_json
from jgt_ros.analysis.request import termination_as_exit

_SERVE = f"import sys; sys.path[:] = sys.argv[1:]; import {__name__} as it; it.serve()"
_ONE_THREAD = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")
_GRACE = 5.0  # seconds in which to clear up
_IDLE = 60.0  # seconds after which it gives its memory back, as its client may be gone


class Replayer:
    """The parent's end."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-c", _SERVE, *map(os.path.abspath, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=_environment(),
            start_new_session=True,  # Ctrl-C is the parent's to answer
        )
        assert self._process.stdin
        assert self._process.stdout
        self._tasks, self._answers = self._process.stdin, self._process.stdout
        self._scratch = ""

    @property
    def is_alive(self) -> bool:
        """Whether it can take a task."""
        return self._process.poll() is None

    def replay(self, task: Task) -> Outcome:
        """Wait for the outcome, which is an error if the process dies or takes too long."""
        begun, alarm = time.monotonic(), threading.Timer(task.timeout or 0, self._process.kill)
        if task.timeout:
            alarm.start()
        try:
            self._tasks.write(f"{to_json(task)}\n".encode())
            self._tasks.flush()
            self._scratch = self._scratch or json.loads(self._answers.readline())
            return Outcome(**json.loads(self._answers.readline()))
        except (OSError, ValueError):
            self.close()
            clear_up(task)
        finally:
            alarm.cancel()
        if task.timeout and time.monotonic() - begun >= task.timeout:
            return Outcome("error", f"its replay took over {task.timeout:g} s; raise --timeout")
        return Outcome("error", _death(self._process.returncode), died=True)

    def dismiss(self) -> None:
        """Tell it to drop its work and end."""
        with contextlib.suppress(OSError):
            self._tasks.close()

    def close(self) -> None:
        """Wait until it has ended, and remove its temporary files."""
        self.dismiss()
        try:
            self._process.wait(2 * _GRACE)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._answers.close()
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)


def _environment() -> dict[str, str]:
    environment = os.environ | dict.fromkeys(_ONE_THREAD, "1")
    # Dask sets this for its workers. A replay would give each array back to the kernel.
    environment.pop("MALLOC_TRIM_THRESHOLD_", None)
    return environment


def _death(status: int) -> str:
    if status == -getattr(signal, "SIGKILL", 9):
        return "its process was killed, perhaps for lack of memory"
    how = f"signal {-status}" if status < 0 else f"status {status}"
    return f"its process ended with {how}; `jgt replay` may show why"


class Replayers:
    """One for each thread that calls `replay` at a time. They are kept, as imports take long."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._all: set[Replayer] = set()
        self._idle: list[Replayer] = []
        self._is_closed = False

    def replay(self, task: Task) -> Outcome:
        """Replay in one that is idle, or else in a new one."""
        with self._lock:
            if self._is_closed:
                return Outcome("error", "the run was interrupted")
            while self._idle and not self._idle[-1].is_alive:
                self._all.remove(dead := self._idle.pop())
                dead.close()
            try:
                replayer = self._idle.pop() if self._idle else Replayer()
            except OSError as error:
                return Outcome("error", f"no process could be started: {error.strerror}", died=True)
            self._all.add(replayer)
        outcome = replayer.replay(task)
        with self._lock:
            self._idle.append(replayer)
        return outcome

    def close(self) -> None:
        """End them all, with whatever they are doing."""
        with self._lock:
            self._is_closed = True
            everyone = list(self._all)
        for each in everyone:
            each.dismiss()
        for each in everyone:
            each.close()


def serve() -> None:
    """Be the child: name its temporary folder, then answer each line of standard input."""
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # whatever a library prints is no answer
    with contextlib.suppress(OSError):  # when memory runs out, Linux is to spare the parent
        Path("/proc/self/oom_score_adj").write_text("1000")
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    with (
        contextlib.suppress(BrokenPipeError, queue.Empty, SystemExit),
        termination_as_exit(),
        tempfile.TemporaryDirectory(prefix="jgt-fleet-") as tempfile.tempdir,
    ):
        print(json.dumps(tempfile.tempdir), file=answers)
        threading.Thread(target=_listen, args=(tasks,), daemon=True).start()
        while line := tasks.get(timeout=_IDLE):
            print(to_json(perform(Task(**json.loads(line)))), file=answers)
    os._exit(0)  # all is closed, and to unload the libraries would only keep the parent waiting


def _listen(tasks: queue.SimpleQueue[bytes]) -> None:
    """Pass tasks on. The pipe closes however the parent ends, and then so does this process."""
    with os.fdopen(os.dup(0), "rb") as pipe:
        for line in pipe:
            tasks.put(line)
    signal.raise_signal(signal.SIGTERM)
    tasks.put(b"")
    time.sleep(_GRACE)
    os._exit(1)
