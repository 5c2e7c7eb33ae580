"""The declarations in words: parameter descriptions, and the reference in docs/config.md."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path

from jgt_ros.config import limits
from jgt_ros.config.declarations import (
    ListOf,
    Named,
    Scalar,
    Section,
    Setting,
    Shape,
    join,
    section_of,
)
from jgt_ros.config.dumping import to_plain, to_yaml
from jgt_ros.config.schema import BOUND_WORDS
from jgt_ros.config.settings import Config

MARKER = "<!-- `make docs` writes everything below from the declarations in jgt_ros/config. -->\n"

_WORDS = {str: "text", int: "integer", float: "number", bool: "true or false"}
_PLURALS = {str: "names", int: "integers", float: "numbers", bool: "truth values"}


def describe(setting: Setting) -> str:
    """Return a setting's doc with its unit and what it allows, for `ros2 param describe`."""
    unit = f" Unit: {setting.unit}." if setting.unit else ""
    return f"{setting.doc}{unit} Allowed: {_allowed(setting)}.".replace("`", "")


def with_reference(page: str) -> str:
    """Return a Markdown page with everything after `MARKER` written anew."""
    prose, _, _ = page.partition(MARKER)
    lines = [*_limits(), "", "## Reference", *_tables(section_of(Config), "", "", {})]
    return prose + MARKER + "\n".join(["", *lines, ""])


def _limits() -> list[str]:
    return [
        "## Limits",
        "",
        "| what | at most |",
        "| --- | --- |",
        f"| File size | {limits.MAX_FILE_BYTES >> 20} MiB |",
        f"| Levels of nesting | {limits.MAX_NESTING} |",
        f"| Keys and values, with aliases expanded | {limits.MAX_VALUES:,} |",
        f"| Sensors, with each `count` expanded | {limits.MAX_SENSORS:,} |",
        f"| States | {limits.MAX_STATES} |",
    ]


def _tables(section: Section, key: str, doc: str, listed: dict[type, str]) -> Iterator[str]:
    yield from ("", f"### `{key}`", "", doc) if key else ("", "### Top level")
    if section.type in listed:
        yield f"It has the keys of `{listed[section.type]}`."
        return
    listed[section.type] = key
    yield from ("", "| key | allowed | default | unit | meaning |", "|" + " --- |" * 5)
    inner = []
    for name, setting in section.settings.items():
        shape, path = _innermost(setting.shape, join(key, name))
        if isinstance(shape, Section):
            inner.append((shape, path, setting.doc))
            continue
        cells = (f"`{name}`", _allowed(setting), _default(setting), setting.unit, setting.doc)
        yield "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"
    for shape, path, text in inner:
        yield from _tables(shape, path, text, listed)


def _innermost(shape: Shape, key: str) -> tuple[Scalar | Section, str]:
    if isinstance(shape, Named):
        return _innermost(shape.entry, join(key, "NAME"))
    if isinstance(shape, ListOf):
        return _innermost(shape.item, f"{key}[]")
    return shape, key


def _allowed(setting: Setting) -> str:
    shape, _ = _innermost(setting.shape, "")
    if isinstance(shape, Section):
        return "a list of sections, as YAML"
    words = _WORDS if shape is setting.shape else _PLURALS
    kind = ", ".join(f"`{choice}`" for choice in shape.choices) or words[shape.type]
    if isinstance(setting.shape, Named):
        kind += " by name"
    bounds = {rule: _short(setting.bounds[rule]) for rule in BOUND_WORDS if rule in setting.bounds}
    if bounds.keys() == {"minimum", "maximum"}:
        return f"{kind}, {bounds['minimum']} to {bounds['maximum']}"
    return ", ".join([kind, *(f"{BOUND_WORDS[rule]} {bound}" for rule, bound in bounds.items())])


def _short(bound: float) -> str:
    return f"{bound:,.8g}" if abs(bound) < 1e8 else f"{bound:.2g}"


def _default(setting: Setting) -> str:
    if setting.required:
        return "required"
    plain = to_plain(setting.default, setting.shape)
    return "" if plain in (None, "", [], {}) else f"`{to_yaml(plain, inline=True)}`"


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(with_reference(path.read_text(encoding="utf-8")), encoding="utf-8")
