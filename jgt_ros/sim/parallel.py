"""Many trials at once, on every core."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

from jgt_ros.core.errors import JgtError

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")


def in_parallel(
    work: Callable[[_Job], _Result], jobs: Sequence[_Job], processes: int | None = None
) -> Iterator[_Result]:
    """Yield `work(job)` for each job, in order. No worker outlives this process."""
    processes = min(processes or _cores(), len(jobs))
    if processes <= 1:
        yield from map(work, jobs)
        return
    context = multiprocessing.get_context("spawn")  # a fork would copy the progress bar's thread
    pool = ProcessPoolExecutor(processes, context, initializer=_follow_parent)
    try:
        yield from pool.map(work, jobs)
    except BrokenProcessPool as error:
        raise JgtError("a worker process died, perhaps for lack of memory; try --jobs 1") from error
    finally:
        pool.shutdown(cancel_futures=True)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _follow_parent() -> None:
    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to answer
    threading.Thread(target=wait, daemon=True).start()
