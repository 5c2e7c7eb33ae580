"""Which robots and sensors had faults, of what kind, and how often."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from jgt_ros.analysis.fleet.overview.entries import Entry, Finding

HOUR = 3600.0


@dataclass(slots=True)
class Robot:
    """One robot's recordings."""

    name: str
    entries: list[Entry] = field(default_factory=list)
    statuses: Counter[str] = field(default_factory=Counter)
    hours: float = 0.0
    faults: int = 0

    @property
    def replayed(self) -> int:
        """How many have results."""
        return len(self.entries) - self.statuses["error"]


@dataclass(slots=True)
class Count:
    """The faults of one kind in one sensor, of one robot or of all."""

    times: int = 0
    recordings: int = 0
    seconds: float = 0.0
    robots: set[str] = field(default_factory=set)
    latest: Entry | None = None

    def add(self, entry: Entry, times: int, seconds: float) -> None:
        """Take those of one recording."""
        self.times += times
        self.recordings += 1
        self.seconds += seconds
        self.robots.add(entry.robot)
        before = self.latest and self.latest.start
        if not (before and entry.start and entry.start < before):
            self.latest = entry


class Faults:
    """A sensor in trouble with no lasting fault, as for outliers, counts once in a recording."""

    def __init__(self) -> None:
        self.robots: dict[str, Robot] = {}
        self.by_unit: dict[tuple[str, str, str], Count] = defaultdict(Count)
        """By robot, sensor and kind."""
        self.by_sensor: dict[tuple[str, str], Count] = defaultdict(Count)
        """By sensor and kind."""

    def add(
        self,
        entry: Entry,
        findings: Iterable[Finding] = (),
        troubles: Iterable[Mapping[str, Any]] = (),
    ) -> None:
        """Take a recording, with the `troubles` of its summary."""
        lengths: dict[tuple[str, str], list[float]] = defaultdict(list)
        for finding in findings:
            lengths[finding.sensor, finding.kind].append(finding.seconds)
        named = {sensor for sensor, _ in lengths}
        for each in troubles:
            if each["sensor"] not in named:
                lengths[each["sensor"], each["kind"]].append(each["seconds"] or 0.0)
        robot = self.robots.setdefault(entry.robot, Robot(entry.robot))
        robot.entries.append(entry)
        robot.statuses[entry.status] += 1
        robot.hours += entry.seconds / HOUR
        for key, seconds in lengths.items():
            robot.faults += len(seconds)
            for count in (self.by_unit[(entry.robot, *key)], self.by_sensor[key]):
                count.add(entry, len(seconds), sum(seconds))

    @property
    def hours(self) -> float:
        """All that were replayed."""
        return sum(each.hours for each in self.robots.values())

    @property
    def statuses(self) -> Counter[str]:
        """The number of recordings with each."""
        return sum((each.statuses for each in self.robots.values()), Counter())

    def worst_units(self) -> list[tuple[tuple[str, str, str], Count]]:
        """Return `by_unit`, with first what spoilt the most recordings."""
        return sorted(self.by_unit.items(), key=lambda it: (-it[1].recordings, -it[1].times))
