"""The time axis of a run, which only goes forward even where the stamps do not."""

from __future__ import annotations

from jgt_ros.core.arrays import SECOND, nanoseconds
from jgt_ros.wording import wall_time

_DAY = 86_400.0  # from here on, a time of day alone is ambiguous


class Clock:
    """Maps stamps to run time: small stamps as they are, dates as seconds since the beginning.

    `skipped` is how many seconds of the recording lie before the first cycle.
    """

    def __init__(self, period: float, skipped: float = 0.0) -> None:
        self._period, self._skipped = nanoseconds(period), nanoseconds(skipped)
        self._decimals = max(1, min(9, len(str((SECOND - 1) // self._period))))
        self.shift = 0
        """What to add to a stamp on the present time line."""
        self.rewound = 0
        """How far the stamps have stepped back in all."""
        self.first: int | None = None
        """The end of the first cycle."""
        self.last = 0
        self.start = 0.0
        """The run time at which the first cycle began."""

    def begin(self, end: int) -> None:
        """Place the first cycle, unless that has been done."""
        if self.first is None:
            self.first, self.last = end, end - self._period
            self.shift = self._skipped - self.last if wall_time(end) else 0
            self.start = self.seconds(self.last)

    def tick(self, end: int) -> None:
        """Move on to the next cycle. After a step back, it follows straight on."""
        self.begin(end)
        if end <= self.last:
            back = self.last + self._period - end
            self.shift, self.rewound = self.shift + back, self.rewound + back
        self.last = end

    def seconds(self, stamp: int) -> float:
        """Return the run time of a stamp on the present time line."""
        return (stamp + self.shift) / SECOND

    @property
    def now(self) -> float:
        """The run time of the latest cycle's end."""
        return self.seconds(self.last)

    @property
    def length(self) -> float:
        """How long the run has lasted, in seconds."""
        return self.now - self.start

    def tell(self, stamp: int, shift: int | None = None) -> str:
        """Return "12.5 s", or "12:03:11 (12.5 s)" for a date. `shift` is an earlier time line's."""
        seconds = self.seconds(stamp) if shift is None else (stamp + shift) / SECOND
        run_time = f"{seconds:.{self._decimals}f} s"
        if date := wall_time(stamp):
            day = f"{date:%Y-%m-%d} " if seconds >= _DAY else ""
            return f"{day}{date:%H:%M:%S} ({run_time})"
        return run_time
