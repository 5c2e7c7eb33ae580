"""A recording's results, read back from its folder."""

from __future__ import annotations

import contextlib
import csv
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timezone
from pathlib import Path
from typing import Any, NamedTuple

from jgt_ros.core.arrays import nanoseconds
from jgt_ros.wording import wall_time

_DATE_IN_A_PATH = re.compile(r"(?<!\d)(20\d\d)([-_/.]?)(\d\d)\2(\d\d)(?!\d)")
_LONGEST_FIELD = 1 << 24


@dataclass(frozen=True, slots=True, kw_only=True)
class Entry:
    """A row of recordings.csv."""

    name: str
    robot: str
    """Empty if the pattern finds none."""
    status: str
    verdict: str
    """The headline of its report, or the cause of its error."""
    start: datetime | None = None
    seconds: float = 0.0
    faults: int = 0
    seed: int | None = None
    warnings: str = ""
    """Such as that it is cut off, or lacks a sensor."""

    def with_summary(self, summary: dict[str, Any]) -> Entry:
        """Fill in what summary.json tells."""
        start = wall_time(nanoseconds(float(summary["first_cycle"]) - summary["period"]))
        return replace(
            self,
            verdict=summary["verdict"][0],
            start=start or self.start,
            seconds=summary["cycles"] * summary["period"],
            faults=summary["episodes"],
            seed=summary["seed"],
            warnings=" ".join(summary["warnings"]),
        )


def robot_of(place: str, pattern: re.Pattern[str] | None) -> str:
    """Return what the pattern finds; with none, the first folder under the input, or the input."""
    if pattern is None:
        top, first, *rest = place.split("/")
        return first if rest else top or "/"
    match = pattern.search(place)
    return next(filter(None, match.groups()), match[0]) if match else ""


def date_in(path: str) -> datetime | None:
    """Return the last date that a path holds, for a recording whose stamps count from its start."""
    for year, _, month, day in reversed(_DATE_IN_A_PATH.findall(path)):
        with contextlib.suppress(ValueError):
            return datetime(int(year), int(month), int(day), tzinfo=timezone.utc)
    return None


class Finding(NamedTuple):
    """A lasting fault."""

    sensor: str
    kind: str
    seconds: float
    row: str
    """As episodes.csv has it, so that its cells stay exact and stay text."""


def findings_in(episodes: Path) -> Iterator[Finding]:
    """Yield the rows of an episodes.csv that are faults, and not advice."""
    csv.field_size_limit(_LONGEST_FIELD)
    with episodes.open(encoding="utf-8", newline="") as file:
        parsed, raw = itertools.tee(file)
        reader = csv.DictReader(line.replace("\0", " ") for line in parsed)  # Python 3.10 minds
        next(raw)
        taken = 1
        for row in reader:
            text, taken = "".join(itertools.islice(raw, reader.line_num - taken)), reader.line_num
            if row["is_fault"] == "1":
                seconds = max(float(row["end"]) - float(row["start"]), 0.0)
                yield Finding(row["sensor"].removeprefix("'"), row["kind"], seconds, text)
