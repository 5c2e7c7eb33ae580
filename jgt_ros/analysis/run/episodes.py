"""From the records of each window to one last word on each episode."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from jgt_ros.analysis.run.clock import Clock
from jgt_ros.core.arrays import SECOND
from jgt_ros.core.findings import Episode, Kind
from jgt_ros.core.windows import FaultReport
from jgt_ros.wording import duration, tame

NEVER_RETURN = frozenset({Kind.SILENT, Kind.MISTUNED})
"""Of the other kinds, the latest episode of a part goes on if its fault comes back soon."""


@dataclass(frozen=True, slots=True)
class Span:
    """An episode, placed in run time."""

    episode: Episode
    start: float
    end_stamp: int
    """The end of the run, if it lasts."""
    since: str
    """Its start, as people are told it."""
    returns: int = 0
    """How often it had ended, and came back."""
    respite: float = 0.0
    """The seconds for which it was taken to be over."""

    @classmethod
    def of(cls, episode: Episode, clock: Clock) -> Span:
        """Place an episode of the present time line."""
        end = max(clock.last, episode.start) if episode.end is None else episode.end
        return cls(episode, clock.seconds(episode.start), end, clock.tell(episode.start))

    @property
    def length(self) -> float:
        """In seconds."""
        return (self.end_stamp - self.episode.start) / SECOND

    @property
    def is_fault(self) -> bool:
        """False for advice."""
        return not self.episode.kind.is_advice

    @property
    def what(self) -> str:
        """Return "offset +0.42 m"."""
        return tame(self.episode.finding(), 300)

    @property
    def words(self) -> str:
        """Return "offset +0.42 m since 12:03:11 (81.2 s)"."""
        if self.episode.end is None:
            return f"{self.what} since {self.since}"
        return f"{self.what} for {duration(self.length)} from {self.since}"


class EpisodeLedger:
    """Holds the episodes that last, and the one of each component that may yet come back."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._lasting: dict[int, Episode] = {}
        self._healed: dict[int, Span] = {}
        self._latest: dict[tuple[str, str], int] = {}
        """The id of what healed last, by sensor and component."""
        self._returned: dict[int, tuple[Span, float]] = {}
        """Of those that last again: how they had ended, and for how many seconds."""

    def add(self, report: FaultReport) -> list[Span]:
        """Take a window's records. Returns the episodes that are now over for good."""
        over = []
        for episode in report.episodes:
            if healed := self._healed.pop(episode.id, None):
                del self._latest[healed.episode.sensor, healed.episode.component]
                back = int(report.cycle_ends[0]) if len(report.cycle_ends) else self._clock.last
                pause = max(back - healed.end_stamp, 0) / SECOND
                self._returned[episode.id] = healed, pause
            if episode.end is None:
                self._lasting[episode.id] = episode
                continue
            self._lasting.pop(episode.id, None)
            if episode.kind in NEVER_RETURN:
                over.append(self._span(episode))
            else:
                key = episode.sensor, episode.component
                if key in self._latest:
                    over.append(self._healed.pop(self._latest[key]))
                self._latest[key], self._healed[episode.id] = episode.id, self._span(episode)
        return over

    def rest(self) -> Iterator[Span]:
        """Yield all that is still held, at the end of the run."""
        yield from self._healed.values()
        yield from map(self._span, self._lasting.values())

    def _span(self, episode: Episode) -> Span:
        span = Span.of(episode, self._clock)
        if returned := self._returned.pop(episode.id, None):
            healed, pause = returned
            if episode.end == healed.end_stamp:  # what came back has proved to be another fault
                return healed
            return replace(span, returns=healed.returns + 1, respite=healed.respite + pause)
        return span
