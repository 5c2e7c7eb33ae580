"""Like sensors that all measure the same thing, with no robot frames between them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jgt_ros.analysis.init.draft import (
    Draft,
    Section,
    numbered_family,
    one_or_all,
    rounded,
    stems_of,
)
from jgt_ros.analysis.init.pauses import timeout_for
from jgt_ros.analysis.init.series import (
    Series,
    agility,
    consensus,
    moves_smoothly,
    noise_of,
    period_for,
    quantile,
)

_SCATTER = "from the scatter between successive readings"
_MARGIN = 2.0  # too much process noise costs a little accuracy; too little blames good sensors
_SMALLEST_FAMILY = 3


@dataclass
class Member:
    """One sensor, and where its readings are."""

    name: str
    measures: tuple[str, ...]
    series: Series
    source: dict[str, Any] = field(default_factory=dict)
    """The settings that lead to its topic, or its file and columns."""
    std: float | None = None
    """Where its scatter would not show its noise."""


def draft_network(draft: Draft, members: Sequence[Member], axes: Sequence[str]) -> None:
    """Choose the period, the model and each sensor's noise."""
    period, why = period_for([member.series for member in members])
    draft.top.set("period", period, why)
    tracks = [
        consensus(_component(members, axis), period)
        for axis in axes
        if any(axis in member.measures for member in members)
    ]
    has_rates = any(set(member.measures) - set(axes) for member in members)
    smooth = has_rates or any(moves_smoothly(track, period) for track in tracks)
    if smooth:
        why = "rates are measured too" if has_rates else "the readings keep their direction"
        draft.model.set("type", "constant_velocity", why)
    else:
        draft.model.set("type", "random_walk", "the readings show no steady trend")
    draft.model.set("axes", list(axes))
    needs = [agility(track, 1 + smooth, period) for track in tracks]
    set_process_noise(draft, "accel_std" if smooth else "velocity_std", needs)
    add_members(draft, members)


def set_process_noise(draft: Draft, key: str, needs: Sequence[float], least: float = 0.0) -> None:
    """Set a model's noise to cover the largest need that could be estimated."""
    need = _MARGIN * quantile(np.array(needs), 1.0)
    if need > least:
        draft.model.set(key, rounded(need), "twice what the recorded motion needs")
    elif least:
        draft.model.set(key, least, "usual for a vehicle; the recorded motion needs no more")
    else:
        draft.model.set(key, 1.0, "the default; the recording is too short to tell")


def add_members(draft: Draft, members: Sequence[Member]) -> None:
    """Add sensors. A family shares one noise, so that a noisy member does not set its own bar."""
    families: dict[tuple[str, tuple[str, ...]], list[Member]] = defaultdict(list)
    stems = stems_of(member.name for member in members)
    for member in members:
        families[stems[member.name], member.measures].append(member)
    end = max(float(member.series.time[-1]) for member in members)
    for family in families.values():
        merged = _merged(family)
        for group in [family] if merged or len(family) >= _SMALLEST_FAMILY else zip(family):
            shared = _shared_settings(list(group), members, end)
            for member in [merged] if merged else group:
                sensor = Section()
                for key, value in member.source.items():
                    sensor.set(key, value)
                for key, (value, why) in shared.items():
                    sensor.set(key, value, why * (member is group[0] or member is merged))
                draft.add_sensor(member.name, sensor)


def _shared_settings(
    group: list[Member], everyone: Sequence[Member], end: float
) -> dict[str, tuple[object, str]]:
    first, series = group[0], [member.series for member in group]
    settings: dict[str, tuple[object, str]] = {"measures": (list(first.measures), "")}
    if first.std:
        settings["std"] = (
            first.std,
            "from the misfit of the ranges; at least 0.1 m, for reflections",
        )
    elif all(np.isfinite(each.stated).all() for each in series):
        settings["measures"] = list(first.measures), "no std: each reading states its own"
    else:
        if sum(map(len, series)) < 10 * len(series) and len(series) < 10:  # borrow from its like
            series = [member.series for member in everyone if member.measures == first.measures]
        whose = f", for all {len(group)} alike" * (len(group) > 1)
        settings["std"] = one_or_all(noise_of(series)), _SCATTER + whose
    # A member that stops early must not pass for one that pauses.
    sample = [member.series for member in group[:: len(group) // 20 + 1]]
    timeouts = [timeout_for(each, each.time[-1] if len(group) > 1 else end) for each in sample]
    if 2 * len(found := list(filter(None, timeouts))) > len(sample):
        settings["timeout"] = max(found)
    return settings


def _merged(family: list[Member]) -> Member | None:
    """Return sensors named NAME0, NAME1, … as one entry, if their settings follow suit."""
    pattern = numbered_family([member.name for member in family])
    if not pattern or not pattern.endswith("{i}") or pattern == "{i}":
        return None
    name = pattern.removesuffix("{i}")
    ordered = sorted(family, key=lambda member: int(member.name.removeprefix(name)))
    source = _template([member.source for member in ordered])
    if source is None:
        return None
    return Member(name, family[0].measures, family[0].series, {"count": len(family), **source})


def _template(values: list[Any]) -> Any:  # noqa: ANN401
    """Return what gives each of these settings when `{i}` is its number, or None."""
    first = values[0]
    if all(value == first for value in values):
        return first
    if isinstance(first, str):
        pattern = numbered_family(values) or ""
        fits = all(pattern.replace("{i}", str(i)) == value for i, value in enumerate(values))
        return pattern if fits else None
    if isinstance(first, list):
        items = [_template(list(column)) for column in zip(*values, strict=True)]
        return None if None in items else items
    if isinstance(first, dict) and all(value.keys() == first.keys() for value in values):
        entries = {key: _template([value[key] for value in values]) for key in first}
        return None if None in entries.values() else entries
    return None


def _component(members: Sequence[Member], name: str) -> list[Series]:
    measuring = (member for member in members if name in member.measures)
    longest = sorted(measuring, key=lambda member: len(member.series), reverse=True)[:25]
    return [member.series.only([member.measures.index(name)]) for member in longest]
