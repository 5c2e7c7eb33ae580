"""What the core finds, in words: episodes, their causes, and the limits of a network."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from jgt_ros.wording.numbers import rounded
from jgt_ros.wording.text import tame

if TYPE_CHECKING:
    from jgt_ros.core.findings import Cause, Episode, Redundancy


BEYOND_THE_VOTE = (
    "That is what a vote guarantees. This robot's unlike sensors also check one another through "
    "its motion, which names a fault that is large or sudden enough."
)
"""Follows the redundancy of a robot, which would else read as "nothing can be named"."""


def episode_line(episode: Episode, clock: Callable[[int], str]) -> str:
    """Return "A3: offset +0.42 m since 12:03:11"."""
    when = f"since {clock(episode.start)}"
    if episode.end is not None:
        when = f"from {clock(episode.start)} to {clock(episode.end)}"
    return f"{episode.sensor}: {finding_of(episode)} {when}"


def finding_of(episode: Episode) -> str:
    """Return "offset +0.42 m"."""
    size, unit = episode.size, f" {episode.unit}" if episode.unit else ""
    short = rounded(size, 2 if abs(size) < 1 else 3)
    signed, plain = f"{short:+g}{unit}", f"{abs(short):g}{unit}"
    where = "" if episode.component in {"", "range", "value"} else f" in {episode.component}"
    other_side = ", ".join(episode.others) or "the motion model"
    return {
        "offset": f"offset {signed}{where}",
        "drift": f"drift {signed}{where}",
        "noisy": f"noisy (std {plain}{where})",
        "stuck": f"stuck at {size:.6g}{unit}{where}",
        "intermittent": f"intermittent errors of {plain}{where}",
        "silent": "silent",
        "mistuned": f"mis-tuned (use std {plain}{where})",
        "conflict": f"{plain}{where} apart from {other_side} (cannot tell which is wrong)",
        "clipping": f"clipping at {plain}{where}",
        "vibration": f"heavy vibration (std {plain}{where})",
    }[episode.kind.label]


def explained(finding: str, cause: Cause | None) -> str:
    """Return a finding, followed by its cause and the remedy if they are known."""
    if cause is None:
        return finding
    return f"{finding}. Likely cause: {tame(cause.text, 300)}. Remedy: {tame(cause.remedy, 300)}"


def limit_line(limit: Redundancy) -> str:
    """Return "x: 5 sensors; can detect 4 faulty and name 2"."""
    if not limit.observers:
        return f"{limit.state}: no sensor observes it, so it is dead-reckoned"
    seen = f"{limit.observers} sensor{'s' * (limit.observers != 1)}"
    how = "" if limit.direct else " through the model"
    return f"{limit.state}: {seen}{how}; can detect {limit.detect} faulty and name {limit.name}"


def describe_alike(limits: Iterable[Redundancy]) -> list[str]:
    """Return a line for each set of states that have the same limits."""
    alike: dict[Redundancy, list[str]] = {}
    for limit in limits:
        alike.setdefault(replace(limit, state=""), []).append(limit.state)
    return [limit_line(replace(key, state=", ".join(names))) for key, names in alike.items()]
