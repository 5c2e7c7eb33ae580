"""Settings with the reason for each, and how they are written as YAML."""

from __future__ import annotations

import re
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import yaml

from jgt_ros.config.dumping import to_yaml
from jgt_ros.inputs.recordings.base import RecordingError, listing
from jgt_ros.wording import printable, rounded

_WIDTH = 100
_LONGEST_KEY = 1000  # beyond this, YAML needs a key to be marked
_MOST_LEFT_OUT = 300
_A_POSITION = "a position, ranges to anchors or like numbers"
_NEEDS = {
    "inertial": "an IMU with rates and specific forces (vroll, vpitch, vyaw, ax, ay, az)",
    "planar": "a topic with a robot's pose, fix, odometry or IMU",
    "random_walk": f"{_A_POSITION}, with no velocities",
}


class Section:
    """Settings in the order in which they were first chosen."""

    def __init__(self, why: str = "") -> None:
        self.why = why
        self.values: dict[str, Any] = {}
        self._reasons: dict[str, str] = {}

    def set(self, key: str, value: object, why: str = "") -> None:
        """Choose a setting, or choose it anew."""
        self.values[key], self._reasons[key] = value, why

    def reason(self, key: str) -> str:
        """Return what has been said about a setting."""
        return self._reasons.get(key, "")

    def add_reason(self, key: str, why: str) -> None:
        """Say more about a setting."""
        self._reasons[key] = "; ".join(filter(None, (self.reason(key), why)))

    def lines(self, indent: str) -> Iterator[str]:
        """Yield YAML. A comment stands beside its setting if it fits, or else above it."""
        for key, value in self.values.items():
            line = f"{indent}{key}: {_inline(value)}"
            why = self._reasons[key]
            beside = f"{line:<40}  # {printable(why)}"
            if why and len(beside) > _WIDTH:
                yield from comment(why, indent)
            yield beside if why and len(beside) <= _WIDTH else line


@dataclass
class Draft:
    """A config in the making."""

    wanted: str = ""
    """The type of model that the user has asked for, if any."""
    top: Section = field(default_factory=Section)
    model: Section = field(default_factory=Section)
    initial: Section = field(default_factory=Section)
    frames: Section = field(default_factory=Section)
    table: Section = field(default_factory=Section)
    sensors: dict[str, Section] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)
    """Why, by topic, file or column."""
    caveats: list[str] = field(default_factory=list)
    """What someone who does not read the config must still be told."""
    guesses: list[str] = field(default_factory=list)
    """The caveats that belong to no one setting, and so head the config."""

    def guess(self, sentence: str) -> None:
        """Tell of a guess, in the config and in the verdict."""
        self.guesses.append(printable(sentence))
        self.caveats.append(printable(sentence))

    def add_sensor(self, name: str, sensor: Section) -> None:
        """Add a sensor under its name, or the nearest that is free."""
        free, number = name, 1
        while free in self.sensors:
            free = f"{name}_{(number := number + 1)}"
        self.sensors[free] = sensor

    def caveat_left_out(self, candidates: Container[str]) -> None:
        """Tell which of some likely sensors were left out, and so go unchecked."""
        told = [
            printable(f"{name[:80]} ({why})")
            for name, why in self.left_out.items()
            if name in candidates
        ]
        told.sort(key=lambda each: "--truth" not in each)  # an offer must not be cut off
        if told:
            self.caveats.append(f"Not checked: {listing(told, 4)}.")

    def render(self, source: str, warnings: Sequence[str]) -> str:
        """Return the file."""
        reasons = listing((f"{name} ({why})" for name, why in self.left_out.items()), 8)
        if self.wanted and self.model.values.get("type") != self.wanted:
            raise RecordingError(
                printable(
                    f"--model {self.wanted} needs {_NEEDS.get(self.wanted, _A_POSITION)}, and the"
                    f" {source} has none{f'; left out: {reasons}' * bool(reasons)}."
                )
                + " Leave --model out, or name the sensors in a config"
            )
        if not self.sensors:
            raise RecordingError(
                printable(f"found no sensor in the {source}; it holds {reasons or 'nothing else'}.")
                + "".join(f" {printable(warning)}" for warning in warnings[:1])
                + " To fuse other numbers, name their fields or columns in a config"
            )
        lines = list(comment(f"Suggested by jgt init for the {source}.", ""))
        for warning in (*warnings, *self.guesses):
            lines += comment(warning, "")
        lines += ["/**:", "  ros__parameters:", *self.top.lines(" " * 4)]
        for key in ("model", "initial", "frames", "table"):
            if (section := getattr(self, key)).values:
                lines += _block(key, section, " " * 4)
        lines.append("    sensors:")
        for name, sensor in self.sensors.items():
            lines += _block(name, sensor, " " * 6)
        if self.left_out:
            lines += ["", "# Left out:"]
        for name, why in list(self.left_out.items())[:_MOST_LEFT_OUT]:
            lines.append(f"#   {printable(name[:200])}: {printable(why)}")
        if len(self.left_out) > _MOST_LEFT_OUT:
            lines.append(f"#   and {len(self.left_out) - _MOST_LEFT_OUT} more")
        return "\n".join(lines) + "\n"


def _block(key: str, section: Section, indent: str) -> list[str]:
    name = _inline(key)
    head = f"{indent}{name}:" if len(name) < _LONGEST_KEY else f"{indent}? {name}\n{indent}:"
    return [*comment(section.why, indent), head, *section.lines(indent + "  ")]


def _inline(value: object) -> str:
    """Write a value on one line, whatever characters it holds."""
    text = to_yaml(value, inline=True)
    if text.isprintable():
        return text
    escaped: str = yaml.safe_dump(
        value, default_style='"', default_flow_style=True, width=2**31 - 1
    )
    return escaped.strip()


def comment(text: str, indent: str) -> Iterator[str]:
    """Yield comment lines. Nothing in the text can end one."""
    room = _WIDTH - len(indent) - 2
    for line in re.findall(rf"\S.{{0,{room - 1}}}(?= |$)|\S+", printable(text)):
        yield f"{indent}# {line}"


def one_or_all(values: Iterable[float], digits: int = 2) -> float | list[float]:
    """Return rounded figures for the components of a sensor; one, if they are all the same."""
    figures = [rounded(value, digits) for value in values]
    return figures if len(set(figures)) > 1 else figures[0]


def plain_name(text: str) -> str:
    """Return a topic or a column as a name that is easy to type."""
    return re.sub(r"\W+", "_", text).strip("_")[:80] or "sensor"


def numbered_family(names: Sequence[str]) -> str | None:
    """Return the pattern, such as `s{i}`, that gives exactly these names as i counts from 0."""
    if len(names) < 2:
        return None
    wanted, shortest = set(names), min(names, key=lambda name: (len(name), name))
    for zero in re.finditer("0", shortest):
        before, after = shortest[: zero.start()], shortest[zero.end() :]
        if all(f"{before}{i}{after}" in wanted for i in range(len(names))):
            return f"{before}{{i}}{after}"
    return None


def stems_of(names: Iterable[str]) -> dict[str, str]:
    """Return what each name shares with its like: `s1` and `s20` give `s#`.

    A lone letter counts as a number does, if the series starts with A and B.
    """
    stems = {name: re.sub(r"\d+", "#", name) for name in names}
    known = {stem.lower() for stem in stems.values()}
    for name, stem in stems.items():
        for letter in re.finditer(r"(?<![^\W_])[A-Za-z](?![^\W_]|#)", stem):
            before, after = stem[: letter.start()], stem[letter.end() :]
            if all(f"{before}{each}{after}".lower() in known for each in "ab"):
                stems[name] = f"{before}#{after}"
    return stems
