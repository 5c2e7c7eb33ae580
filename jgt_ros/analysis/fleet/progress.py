"""How far a run has come, on standard error: a bar in a terminal, and lines in a log."""

from __future__ import annotations

import sys
import time
from collections import Counter
from typing import TYPE_CHECKING

from jgt_ros.wording import counted, duration, tame

if TYPE_CHECKING:
    from rich.progress import Progress as Bar

    from jgt_ros.analysis.fleet.search import Found
    from jgt_ros.analysis.fleet.work.task import Outcome

_LINES = 100  # in a log, besides one for each error
_SILENCE = 60.0  # seconds
_OVERHEAD = 100_000  # bytes that take as long as any recording's fixed cost


def say(line: str) -> None:
    """Print a line, above the bar if there is one."""
    print(tame(line), file=sys.stderr, flush=True)


class Progress:
    """The time left is judged by the sizes of the files, as the largest go first."""

    def __init__(self, due: list[Found], total: int) -> None:
        self._due, self._total = len(due), total
        self._bytes = self._bytes_left = sum(each.size + _OVERHEAD for each in due)
        self._statuses: Counter[str] = Counter()
        self._begun = self._spoke = time.monotonic()
        self._bar: Bar | None = None

    def __enter__(self) -> Progress:  # noqa: PYI034  (typing.Self needs Python 3.11)
        say(f"Replaying {self._due:,} of {counted(self._total, 'recording')}.")
        if sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import Progress as Bar

            self._bar = Bar(console=Console(stderr=True), transient=True, refresh_per_second=2)
            self._task = self._bar.add_task(f"0/{self._due}", total=self._bytes)
            self._bar.start()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if self._bar:
            self._bar.stop()
        if kind in {KeyboardInterrupt, SystemExit}:
            say(f"Stopped after {self._statuses.total():,} of {self._due:,}; run again to resume.")

    def add(self, recording: Found, outcome: Outcome) -> None:
        """Take a recording that is done."""
        self._statuses[outcome.status] += 1
        self._bytes_left -= recording.size + _OVERHEAD
        done, now = self._statuses.total(), time.monotonic()
        line = f"[{done}/{self._due}] {outcome.status} {recording.name}"
        if self._bar:
            counts = (f"{count:,} {status}" for status, count in sorted(self._statuses.items()))
            told = f"{done}/{self._due}: {', '.join(counts)}"
            self._bar.update(self._task, completed=self._bytes - self._bytes_left, description=told)
        elif outcome.cause:
            say(f"{line}: {outcome.cause}")
        elif done * _LINES % self._due < _LINES or now - self._spoke >= _SILENCE:
            left = (now - self._begun) * self._bytes_left / (self._bytes - self._bytes_left)
            say(f"{line} (about {duration(round(left))} left)" if left >= _SILENCE else line)
            self._spoke = now
