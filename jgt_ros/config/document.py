"""YAML text as plain dicts, lists and strings, within limits.

Scalars stay text, and the setting that receives one decides what it means. So `1e-3` is a number,
and a sensor may be called `010` or `no`, whatever YAML 1.1 would make of them.
"""

from __future__ import annotations

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import yaml

from jgt_ros.config.declarations import join
from jgt_ros.config.errors import ConfigError
from jgt_ros.config.limits import MAX_NESTING, MAX_VALUES
from jgt_ros.config.text import UNDECODABLE

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = ("", "~", "null", "Null", "NULL")
_STANDARD_TAG = re.compile(r"tag:yaml\.org,2002:(str|int|float|bool|null|seq|map)")
_ANGLE_TAGS = {"!degrees": math.pi / 180, "!radians": 1.0}  # of ROS 1's parameter files
CURLY_QUOTES = tuple("\u2018\u2019\u201c\u201d\u201e")
# Text copied from a web page is spaced with no-break spaces, which YAML takes for letters.
_SPACING = re.compile(r"(?:^|(?<=[:,-]))[ \xa0]*\xa0[ \xa0]*", re.MULTILINE)


@dataclass(frozen=True)
class Document:
    """The content of a file, and the line of each of its dotted keys."""

    content: object
    lines: dict[str, int]
    repeat: ConfigError | None = None
    """The complaint about the first key that is set twice."""

    def line_of(self, key: str, node: str = "") -> int:
        """Return the line of a key below any wrapper keys, or of its section; 0 if unknown.

        If several nodes have the key, that of `node` is meant.
        """
        while key:
            written = [path for path in self.lines if f".{path}".endswith(f".{key}")]
            if written:
                own = [path for path in written if f"{node}." in path]
                return self.lines[min(own or written, key=len)]
            key = key[: max(key.rfind("."), key.rfind("["), 0)]
        return 0


def read_document(text: str, *, repeats: bool = False) -> Document:
    """Parse one YAML document. With `repeats`, the last of a key's values wins, as in ROS."""
    text = _SPACING.sub(lambda spaces: " " * len(spaces[0]), text)
    try:
        document = _Reader(text).read()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text) from error
    except (yaml.YAMLError, UnicodeError) as error:
        raise ConfigError("holds binary data or control characters; give a YAML file") from error
    if document.repeat and not repeats:
        raise document.repeat
    return document


def overlay(base: object, changes: object) -> object:
    """Lay settings over others: sections merge, and anything else is replaced."""
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    return base | {name: overlay(base.get(name), value) for name, value in changes.items()}


def _syntax_error(error: yaml.MarkedYAMLError, text: str) -> ConfigError:
    line = error.problem_mark.line + 1 if error.problem_mark else 0
    written = "".join(text.split("\n")[line - 1 : line])
    if written.startswith("```"):
        return ConfigError("is a Markdown fence; remove the ``` lines", line=line)
    if re.match(r" *\t", written):
        return ConfigError("is indented with a tab, which YAML forbids; use spaces", line=line)
    within = ""
    if error.context and error.context_mark:
        within = f" {error.context} from line {error.context_mark.line + 1}"
    remedy = "check the indentation, brackets and quotes"
    return ConfigError(f"is not valid YAML ({error.problem}{within}); {remedy}", line=line)


def _tagged_angle(event: Any) -> str:  # noqa: ANN401
    """Return the radians of a number with an angle's tag; else nothing."""
    if event.tag in _ANGLE_TAGS and isinstance(event, yaml.ScalarEvent):
        with suppress(ValueError):
            return repr(float(event.value) * _ANGLE_TAGS[str(event.tag)])
    return ""


class _Reader:
    """Builds values from the parser's events, so that it can stop as soon as a limit is passed."""

    def __init__(self, text: str) -> None:
        self._events = yaml.parse(text, Loader=_LOADER)
        self._event: Any = next(self._events)
        self._misencoded = UNDECODABLE in text
        self._anchors: dict[str, tuple[object, int, int]] = {}
        self._lines: dict[str, int] = {}
        self._repeat: ConfigError | None = None
        self._values = 0
        self._deepest = 0

    def read(self) -> Document:
        content = None
        while self._advance(until=yaml.StreamEndEvent):
            while self._advance(until=yaml.DocumentEndEvent):
                value = self._value("", depth=0)
                if content is None:
                    content = value
                elif value is not None:
                    raise self._error("holds a second YAML document; remove the `---` between them")
        return Document(content, self._lines, self._repeat)

    def _advance(self, *, until: type[yaml.Event]) -> bool:
        self._event = next(self._events)
        return not isinstance(self._event, until)

    def _value(self, key: str, depth: int) -> object:
        event = self._event
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(f"*{event.anchor} refers to no finished &anchor above it")
            value, size, height = self._anchors[event.anchor]
            self._count(size, depth + height)
            return value
        angle = _tagged_angle(event)
        if event.tag and not angle and not _STANDARD_TAG.fullmatch(event.tag):
            raise self._error(f"the tag {event.tag} is not supported; write the value itself")
        values_before, deepest_before, self._deepest = self._values, self._deepest, 0
        self._count(1, depth)
        if isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in _NULLS else angle or self._text()
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._list(key, depth + 1)
        else:
            value = self._mapping(key, depth + 1)
        if event.anchor:
            size, height = self._values - values_before, self._deepest - depth
            self._anchors[event.anchor] = value, size, height
        self._deepest = max(self._deepest, deepest_before)
        return value

    def _list(self, key: str, depth: int) -> list[object]:
        items: list[object] = []
        while self._advance(until=yaml.SequenceEndEvent):
            items.append(self._value(join(key, len(items)), depth))
        return items

    def _mapping(self, key: str, depth: int) -> dict[str, object]:
        own: dict[str, object] = {}
        inherited: dict[str, object] = {}
        while self._advance(until=yaml.MappingEndEvent):
            if not isinstance(self._event, yaml.ScalarEvent):
                raise self._error("a key must be plain text; quote any value that starts with `{`")
            name, merges = self._text(), self._event.value == "<<" and not self._event.style
            path = join(key, name)
            if name in own and not self._repeat:
                problem = f"{name!r} is already set on line {self._lines[path]}; keep one"
                self._repeat = self._error(problem)
            self._lines[path] = self._line()
            self._count(1, depth)
            self._event = next(self._events)
            value = self._value(path, depth)
            if not merges:
                own[name] = overlay(own.get(name), value)
                continue
            for base in value if isinstance(value, list) else [value]:
                if not isinstance(base, dict):
                    raise self._error("`<<` merges sections only; give it the alias of one")
                inherited = base | inherited
        return inherited | own

    def _text(self) -> str:
        text: str = self._event.value
        if self._misencoded and UNDECODABLE in text:
            raise self._error("is not in UTF-8; save the file as UTF-8")
        if not self._event.style and text.startswith(CURLY_QUOTES):
            raise self._error("has typographic quotes; use straight ones")
        return text

    def _count(self, values: int, depth: int) -> None:
        self._values += values
        self._deepest = max(self._deepest, depth)
        if depth > MAX_NESTING:
            raise self._error(f"is nested more than {MAX_NESTING} levels deep; check the brackets")
        if self._values > MAX_VALUES:
            raise self._error(
                f"holds more than {MAX_VALUES:,} values, counting what its aliases stand for; "
                "group like sensors with `count`"
            )

    def _line(self) -> int:
        return int(self._event.start_mark.line) + 1

    def _error(self, problem: str) -> ConfigError:
        return ConfigError(problem, line=self._line())
