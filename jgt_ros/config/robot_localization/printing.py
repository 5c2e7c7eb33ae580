"""A translated config as YAML that says where each setting came from."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

from jgt_ros.config.declarations import join
from jgt_ros.config.document import overlay
from jgt_ros.config.dumping import config_to_dict, to_yaml
from jgt_ros.config.robot_localization.translation import Translation
from jgt_ros.config.settings import Config
from jgt_ros.wording import printable

_WIDTH, _COMMENT_COLUMN = 100, 44


def commented(config: Config, translation: Translation, *, source: str, sim_time: bool) -> str:
    """Return the file. It loads as the same config."""
    settings: Any = {"use_sim_time": True} if sim_time else {}
    for key, value in translation.settings.items():  # in their order, and with their defaults
        *parents, name = key.split(".")
        section = settings
        for parent in parents:
            section = section.setdefault(parent, {})
        section[name] = value
    settings = overlay(settings, config_to_dict(config))
    node = f", node {translation.node.lstrip('/')}" if translation.node else ""
    lines = [*_comment(f"Converted by jgt convert from {source}{node}."), "/**:"]
    lines += _block({"ros__parameters": settings}, translation.reasons, None, "  ")
    if translation.unused:
        lines += ["", "# No effect here:"]
    for line in translation.unused_lines:
        lines += _comment(line, first="#   ", later="#     ")
    return "\n".join(lines) + "\n"


def _block(
    settings: Mapping[str, object], reasons: Mapping[str, str], key: str | None, indent: str
) -> Iterator[str]:
    for name, value in settings.items():
        path, head = (
            "" if key is None else join(key, name),
            f"{indent}{to_yaml(name, inline=True)}:",
        )
        if isinstance(value, Mapping) and value and path not in reasons:
            yield head
            yield from _block(value, reasons, path, indent + "  ")
            continue
        line, why = f"{head} {to_yaml(value, inline=True)}", printable(reasons.get(path, ""))
        beside = f"{line:<{_COMMENT_COLUMN}}  # {why}"
        if why and len(beside) > _WIDTH:
            yield from _comment(why, first=f"{indent}# ", later=f"{indent}# ")
        yield beside if why and len(beside) <= _WIDTH else line


def _comment(text: str, *, first: str = "# ", later: str = "# ") -> list[str]:
    return textwrap.wrap(
        printable(text),
        _WIDTH,
        initial_indent=first,
        subsequent_indent=later,
        break_long_words=False,
        break_on_hyphens=False,
    )
