"""The estimator with its recent past, so that a late reading can join its own cycle."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

from jgt_ros.core.estimator import Estimator, Step
from jgt_ros.core.readings import Readings
from jgt_ros.core.windows import Window

Command: TypeAlias = Callable[[Estimator], None]


@dataclass(slots=True)
class _Record:
    step: Step
    settles_at: int
    before: Estimator | None
    """A snapshot to run this cycle again from. Only some cycles have one."""
    started_before: bool
    commands: list[Command] = field(default_factory=list)
    """What the operator did after this cycle."""


class History:
    """Runs cycles, runs them again when their readings change, and says when they are final.

    Cycles before the very first reading are idle: they give estimates and find silent sensors,
    but leave no trace. A live run thus equals a replay, which begins at that reading.

    A snapshot is kept every `stride` cycles. With 0 there are none, and no cycle can be revised.
    """

    def __init__(self, estimator: Estimator, stride: int) -> None:
        self.estimator = estimator
        self.started = False
        self._stride = stride
        self._pristine: Estimator | None = None
        self._snapshot: Estimator | None = None
        self._records: list[_Record] = []
        self._settled = 0
        """Records that are final, but lie between a snapshot and those that are not."""

    def open_steps(self) -> list[Step]:
        """Return the cycles that can still be revised."""
        return [record.step for record in self._records[self._settled :]] if self._stride else []

    def run(self, end: int, readings: Readings, settles_at: int) -> Step:
        """Run the next cycle."""
        if not self._records:
            self.checkpoint()
        before, self._snapshot, started = self._snapshot, None, self.started
        step = self._step(end, readings)
        self._records.append(_Record(step, settles_at, before, started))
        return step

    def _step(self, end: int, readings: Readings) -> Step:
        if not self.started:
            if len(readings):
                self.forget_idling()
                self.started = True
            elif self._pristine is None:
                self._pristine = self.estimator.copy()
        return self.estimator.step(end, readings)

    def forget_idling(self) -> None:
        """Before the first reading, go back to an estimator that has seen no cycle."""
        if self._pristine is not None and not self.started:
            self.estimator = self._pristine.copy()

    def checkpoint(self) -> None:
        """Take the next cycle's snapshot, if one is due, while nobody is waiting."""
        if self._stride and self._snapshot is None:
            recent = self._records[max(0, len(self._records) - self._stride + 1) :]
            if not any(record.before for record in recent):
                self._snapshot = self.estimator.copy()

    def command(self, command: Command) -> None:
        """Act on the estimator now, and again at this point in any later re-run."""
        self._obey(command)
        if self._snapshot is not None:
            command(self._snapshot)
        if self._records:
            self._records[-1].commands.append(command)

    def _obey(self, command: Command) -> None:
        command(self.estimator)
        if self._pristine is not None and not self.started:
            command(self._pristine)

    def revise(self, changed: dict[int, Readings]) -> list[Step]:
        """Give open cycles, by their ends, other readings. Returns them and all that follow."""
        records = self._records
        first = next(i for i, record in enumerate(records) if record.step.end in changed)
        base, snapshot = [(i, r.before) for i, r in enumerate(records[: first + 1]) if r.before][-1]
        self.estimator, self.started = snapshot.copy(), records[base].started_before
        self._snapshot = None
        for i, record in enumerate(records[base:], base):
            if i > first and record.before:
                record.before = self.estimator.copy()
            record.started_before, end = self.started, record.step.end
            record.step = self._step(end, changed.get(end, record.step.readings))
            for command in record.commands:
                self._obey(command)
        return [record.step for record in records[first:]]

    def settle(self, clock: int | None) -> list[Step]:
        """Return the cycles that have become final by now; with no clock, all. None is idle."""
        records, final = self._records, []
        if not self._stride:
            clock = None
        for record in records[self._settled :]:
            if clock is not None and clock < record.settles_at:
                break
            self._settled += 1
            if record.started_before or len(record.step.readings):
                final.append(record.step)
        needed = self._settled
        if clock is not None:
            needed = max((i for i, r in enumerate(records[: needed + 1]) if r.before), default=0)
        del records[:needed]
        self._settled -= needed
        return final

    def restart(self, cause: str) -> Window | None:
        """Begin a new time line, once all is settled. Returns the last window of the old one."""
        self._snapshot = None
        self.forget_idling()
        return self.estimator.restart(cause) if self.started else None
