"""All that the terminal, the tables and the page tell of a fleet."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from jgt_ros.analysis.fleet.overview import creep, peers
from jgt_ros.analysis.fleet.overview.entries import Entry
from jgt_ros.analysis.fleet.overview.faults import HOUR, Faults
from jgt_ros.analysis.fleet.overview.histories import Histories, History
from jgt_ros.wording import counted, duration, listed, short_name, tame

FALSE_ALARMS = 0.01
"""The chance that a healthy fleet, of whatever size, has any unit named for its calibration."""
NO_ROBOT = "(no match)"
_MOST_LINES = 8


class Conclusions:
    """`vanished` is how many recordings of earlier runs are no longer found."""

    def __init__(
        self, entries: Sequence[Entry], faults: Faults, histories: Histories, vanished: int = 0
    ) -> None:
        self.entries, self.faults, self.vanished = entries, faults, vanished
        self.statuses = faults.statuses
        with np.errstate(all="ignore"):  # recordings hold any numbers, and NaN is never named
            quantities = histories.by_quantity()
            trends = [creep.Trends(each) for each in quantities]
            self.peers = [
                peers.Peers(each, trend.scatter)
                for each, trend in zip(quantities, trends, strict=True)
            ]
            self.creeping = creep.beyond_chance(trends, FALSE_ALARMS / 2)
            self.odd = peers.beyond_chance(self.peers, FALSE_ALARMS / 2)
        self.followed = len({robot for each in trends for robot in each.robots()})
        """How many robots have days enough to show a creep."""
        self.compared = sum(len(each.levels) >= peers.FEWEST_ROBOTS for each in self.peers)
        """How many quantities have robots enough to show an odd unit."""

    @property
    def extent(self) -> str:
        """Return "120 recordings of 4 robots, 31 h in all, from 2026-03-01 to 2026-03-30"."""
        robots = counted(len(self.faults.robots), "robot")
        told = f"{counted(len(self.entries), 'recording')} of {robots}"
        if hours := self.faults.hours:
            told += f", {f'{hours:,.0f} h' if hours >= 48 else duration(hours * HOUR)} in all"
        days = sorted({f"{each.start:%Y-%m-%d}" for each in self.entries if each.start})
        if days:
            told += f", from {days[0]} to {days[-1]}" if days[1:] else f", on {days[0]}"
        return told

    @property
    def headline(self) -> str:
        """The verdict on faults."""
        replayed = len(self.entries) - self.statuses["error"]
        if not replayed:
            return "No recording could be replayed."
        if not self.statuses["fault"]:
            return f"No fault was found in {counted(replayed, 'recording')}."
        robots = sorted(self.faults.robots.values(), key=lambda each: -each.statuses["fault"])
        names = listed([each.name or NO_ROBOT for each in robots if each.statuses["fault"]], 3)
        total = counted(replayed, "recording")
        return f"{self.statuses['fault']:,} of {total} had a fault, on {names}."

    @property
    def notes(self) -> list[str]:
        """What limits the conclusions."""
        notes = []
        if strays := self.faults.robots.get(""):
            notes.append(
                f"--robot finds no name for {counted(len(strays.entries), 'recording')}, such as"
                f" {short_name(strays.entries[0].name)}; their calibration is left out."
            )
        elif len(self.faults.robots) == 1 < len(self.entries):
            notes.append("All are taken for one robot's. If they are not, give --robot a pattern.")
        if warned := [each for each in self.entries if each.warnings]:
            notes.append(
                f"Replayed with a warning: {counted(len(warned), 'recording')}, such as"
                f" {tame(warned[0].name, 100)}: {tame(warned[0].warnings, 200)}"
            )
        if self.vanished:
            notes.append(
                f"No longer found, and left out: {counted(self.vanished, 'recording')} of earlier"
                " runs. Their folders are kept."
            )
        return notes

    def lines(self) -> list[str]:
        """Return the conclusions for a terminal."""
        faults = [
            f"{_unit(robot, sensor)}: {kind}, {counted(count.times, 'time')} in"
            f" {count.recordings:,} of {counted(self.faults.robots[robot].replayed, 'recording')}"
            for (robot, sensor, kind), count in self.faults.worst_units()
        ]
        creeping = [
            f"{_subject(each.history)} went from {each.history.quantity.shown(each.first)} to"
            f" {each.history.quantity.shown(each.last)} in {span(each.history)}"
            for each in self.creeping
        ]
        odd = [
            f"{_subject(each.history)} is {each.history.quantity.shown(each.level)}, where the"
            f" fleet's median is {each.history.quantity.shown(each.peers.median)}"
            for each in self.odd
        ]
        errors = [f"{tame(e.name, 200)}: {e.verdict}" for e in self.entries if e.status == "error"]
        lines = [
            f"{self.extent}.",
            self.headline,
            *_section("Faults", faults),
            *_section("Creeping (no fault)", creeping),
            *_section("Standing out (no fault)", odd),
            *_section(f"Could not be replayed: {len(errors):,}", errors),
            *_section("Notes", self.notes),
        ]
        return [tame(line, 500) for line in lines]


def span(history: History) -> str:
    """Return "12 days", or with no dates "12 recordings"."""
    days = int(history.time[-1] - history.time[0])
    return counted(days, "day") if history.is_dated else counted(days + 1, "recording")


def _unit(robot: str, sensor: str) -> str:
    return f"{short_name(robot or NO_ROBOT)}, {short_name(sensor)}"


def _subject(history: History) -> str:
    return f"{_unit(history.robot, history.quantity.sensor)}: {history.quantity.label}"


def _section(heading: str, lines: Sequence[str]) -> list[str]:
    more = len(lines) - _MOST_LINES
    shown = [*lines[:_MOST_LINES], *[f"… and {more:,} more"] * (more > 0)]
    return ["", heading, *(f"  {line}" for line in shown)] if lines else []
