"""Hands a live run to the process that writes its results, and never waits for it."""

from __future__ import annotations

import contextlib
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections import deque
from dataclasses import dataclass, fields

from jgt_ros.analysis.live.rolling import RollingFolder
from jgt_ros.core.arrays import Floats
from jgt_ros.core.estimator import Step
from jgt_ros.core.windows import Window
from jgt_ros.inputs import SkipNote
from jgt_ros.inputs.pipeline import Pipeline, Progress

_MOST_QUEUED = 64 << 20  # bytes
_SKIPS_EVERY = 1.0  # seconds


@dataclass(frozen=True, slots=True)
class Parcel:
    """What the writer is sent at a time."""

    items: list[Step | Window]
    skips: list[SkipNote] | None
    """All so far; None if they are not sent this time."""
    dropped_cycles: int
    """So far, because the writer was behind."""


class _PlainStep(Step):
    """A step with its residuals worked out, since a method's own workings cannot be pickled."""

    def __init__(self, step: Step) -> None:
        public = (each.name for each in fields(step) if not each.name.startswith("_"))
        super().__init__(**{name: getattr(step, name) for name in public})
        self._residuals, self._consistency = step.residuals(), step.consistency()

    def residuals(self) -> tuple[Floats, Floats]:
        return self._residuals

    def consistency(self) -> tuple[float, int]:
        return self._consistency


class Recording:
    """The node's end of the pipe. The writer finishes when that closes, even if the node died."""

    def __init__(self, pipeline: Pipeline, title: str) -> None:
        config = pipeline.config
        self._folder = RollingFolder(config.out, config.out_limit)
        self._folder.check()
        self._pipeline = pipeline
        self._queue: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._queued = self._sent = self._dropped = 0
        self._skips_sent = 0.0
        self._writer = subprocess.Popen(
            [sys.executable, "-m", "jgt_ros.analysis.live.recorder"],
            stdin=subprocess.PIPE,
            start_new_session=True,  # out of reach of Ctrl-C
        )
        self._thread = threading.Thread(target=self._feed, daemon=True)
        self._thread.start()
        self._put((config, pipeline.seed, title))

    @property
    def problem(self) -> str:
        """Why the results will lack something, if they will."""
        if self._writer.poll() is not None:
            return f"nothing more is written to {self._folder.path}; the log says why"
        if self._queued - self._sent > _MOST_QUEUED:
            return f"writing to {self._folder.path} is too slow, so the results leave out cycles"
        return ""

    def add(self, progress: Progress) -> None:
        """Take the cycles and windows that have become final."""
        if self.problem:
            self._dropped += len(progress.settled)
        elif items := _in_order(progress):
            skips = None
            if time.monotonic() - self._skips_sent > _SKIPS_EVERY:
                skips, self._skips_sent = self._pipeline.skips.notes(), time.monotonic()
            self._put(Parcel(items, skips, self._dropped))

    def close(self) -> None:
        """Return once the results are whole."""
        self._put(Parcel([], self._pipeline.skips.notes(), self._dropped))
        self._queue.put(b"")
        self._thread.join()
        self._writer.wait()

    def _put(self, what: object) -> None:
        data = pickle.dumps(what, pickle.HIGHEST_PROTOCOL)
        self._queued += len(data)
        self._queue.put(data)

    def _feed(self) -> None:
        assert self._writer.stdin
        with contextlib.suppress(BrokenPipeError), self._writer.stdin as pipe:
            while data := self._queue.get():
                pipe.write(data)
                pipe.flush()
                self._sent += len(data)


def _in_order(progress: Progress) -> list[Step | Window]:
    """Put each window straight after its last cycle: the next may be on a new time line."""
    steps, items = deque(map(_PlainStep, progress.settled)), list[Step | Window]()
    for window in progress.windows:
        ends = [step.end for step in steps]
        if len(window.cycle_ends) and (last := int(window.cycle_ends[-1])) in ends:
            items += [steps.popleft() for _ in range(ends.index(last) + 1)]
        items.append(window)
    return [*items, *steps]
