"""Where tasks run: what any place offers, this machine as one, and how they are fed."""

from __future__ import annotations

import contextlib
import math
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Protocol, TypeVar

from jgt_ros.analysis.fleet.work.replayer import Replayers
from jgt_ros.analysis.fleet.work.task import Outcome, Task

_Item = TypeVar("_Item")
_GLANCE = 1.0  # seconds between looks at how many workers there are


class Workers(Protocol):
    """This machine, or a cluster."""

    def capacity(self) -> int:
        """Return how many tasks to keep submitted, which is at least 1."""

    def submit(self, task: Task) -> Future[Outcome]:
        """Have a task performed."""

    def close(self) -> None:
        """Drop what is unfinished."""


class LocalWorkers:
    """Processes of this machine. They open no port."""

    def __init__(self, jobs: int | None = None) -> None:
        self._jobs = jobs or cores()
        self._threads, self._replayers = ThreadPoolExecutor(self._jobs), Replayers()

    def capacity(self) -> int:
        """Return the number of jobs."""
        return self._jobs

    def submit(self, task: Task) -> Future[Outcome]:
        """Have a task performed."""
        return self._threads.submit(self._replayers.replay, task)

    def close(self) -> None:
        """End the processes."""
        self._replayers.close()
        self._threads.shutdown(cancel_futures=True)


def cores() -> int:
    """Count those that this process may use, by its affinity and by its container's quota."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with contextlib.suppress(OSError, ValueError):  # the quota is "max" where there is none
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        return min(count or 1, math.ceil(quota / period))
    return count or 1


def outcomes(
    workers: Workers, items: Iterable[_Item], task_of: Callable[[_Item], Task]
) -> Iterator[tuple[_Item, Outcome]]:
    """Yield each item's outcome as it comes, with only a few tasks submitted at a time.

    An item whose process dies gets a second try after the others, and a third with no task beside
    it, so that none is blamed for the memory that another took.
    """
    waiting = deque(items)
    for is_last in (False, False, True):
        running: dict[Future[Outcome], _Item] = {}
        lost: deque[_Item] = deque()
        while waiting or running:
            capacity = workers.capacity()
            while waiting and len(running) < (1 if is_last else capacity):
                item = waiting.popleft()
                running[workers.submit(task_of(item))] = item
            for future in wait(running, _GLANCE, FIRST_COMPLETED).done:
                item, outcome = running.pop(future), future.result()
                if outcome.died and not is_last:
                    lost.append(item)
                else:
                    yield item, outcome
        waiting = lost
