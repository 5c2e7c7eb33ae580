"""Like sensors that all measure the same thing, with no robot frames between them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from jgt_ros.analysis.init.draft import Draft, Section, numbered_family, one_or_all, stems_of
from jgt_ros.analysis.init.learning import Budgets, Candidate, coarse_among, learn, while_alive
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
from jgt_ros.core.arrays import Floats
from jgt_ros.core.models import Model, constant_acceleration, constant_velocity, random_walk
from jgt_ros.core.sensors import Sensor
from jgt_ros.wording import rounded

POINT_MODELS = ("random_walk", "constant_velocity", "constant_acceleration")
"""In the first, second and third of them, that derivative of the position is noise."""
NOISE_KEYS = ("velocity_std", "accel_std", "jerk_std")
ASKED = "as --model asks"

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
    is_coarse: bool = False
    """It rounds to larger steps than its like, and so has a budget of its own."""


def draft_network(draft: Draft, members: Sequence[Member], axes: Sequence[str]) -> None:
    """Choose the period, the model and each sensor's budget."""
    period, why = period_for([member.series for member in members])
    draft.top.set("period", period, why)
    has_rates = any(set(member.measures) - set(axes) for member in members)

    def choose_model(members: Sequence[Member]) -> Model:
        tracks = [_track(group, period) for axis in axes if (group := _component(members, axis))]
        smooth = has_rates or any(moves_smoothly(track, period) for track in tracks)
        if draft.wanted in POINT_MODELS[has_rates:]:
            draft.model.set("type", draft.wanted, ASKED)
        elif smooth:
            why = "rates are measured too" if has_rates else "the readings keep their direction"
            draft.model.set("type", "constant_velocity", why)
        else:
            draft.model.set("type", "random_walk", "the readings show no steady trend")
        draft.model.set("axes", list(axes))
        order = order_of(draft)
        needs = [agility(track, order, period) for track in tracks]
        return point_model(
            order, axes, period, set_process_noise(draft, NOISE_KEYS[order - 1], needs)
        )

    if len({member.measures for member in members}) == 1:
        coarse = coarse_among([member.series for member in members])
        members = [replace(each, is_coarse=c) for each, c in zip(members, coarse, strict=True)]
    alive = _without_dead_stretches(members)
    budgets = learn(choose_model(alive), candidates(alive))
    if budgets.trial and budgets.trial.faults:
        choose_model(without_faults(members, budgets))
    add_members(draft, members, budgets)


def order_of(draft: Draft) -> int:
    """Return which derivative is noise in the model that has been chosen."""
    return POINT_MODELS.index(draft.model.values["type"]) + 1


def point_model(order: int, axes: Sequence[str], period: float, noise: float) -> Model:
    """Return the model in which the derivative of this order is noise."""
    if order == 1:
        return random_walk(axes, period=period, velocity_std=noise)
    if order == 2:
        return constant_velocity(axes, period=period, accel_std=noise)
    return constant_acceleration(axes, period=period, jerk_std=noise)


def _without_dead_stretches(members: Sequence[Member]) -> list[Member]:
    """Apply `while_alive` to each set of like members. Nothing is to be learnt from the rest."""
    alive = list(members)
    for measures in {member.measures for member in members}:
        like = [i for i, member in enumerate(members) if member.measures == measures]
        for i, series in zip(like, while_alive([members[i].series for i in like]), strict=True):
            alive[i] = replace(members[i], series=series)
    return alive if any(len(member.series) for member in alive) else list(members)


def candidates(members: Sequence[Member]) -> list[Candidate]:
    """Return the sensors with their jitter. A family shares it, so a noisy one sets no bar."""
    jitter: dict[int, Floats | None] = {}
    for group in _sharing(members):
        series = [member.series for member in group]
        is_stated = all(np.isfinite(each.stated).all() for each in series)
        if sum(map(len, series)) < 10 * len(series) and len(series) < 10:  # borrow from its like
            series = [each.series for each in members if each.measures == group[0].measures]
        jitter |= dict.fromkeys(map(id, group), None if is_stated else noise_of(series))
    found = []
    for member in members:
        std, own = jitter[id(member)], member.series
        place = {key: member.source[key] for key in ("anchor", "offset") if key in member.source}
        own = own if std is None else own.with_value(own.value)  # nothing stated
        found.append(Candidate(Sensor(member.name, member.measures, std, **place), own))
    return found


def without_faults(members: Sequence[Member], budgets: Budgets) -> list[Member]:
    """Return the members as they were while nothing was wrong, if that leaves enough of any."""
    calm = [replace(each, series=own) for each, own in zip(members, budgets.calm, strict=True)]
    return [each for each in calm if len(each.series) > 10] or list(members)


def set_process_noise(draft: Draft, key: str, needs: Sequence[float], least: float = 0.0) -> float:
    """Set a model's noise to cover the largest need that could be estimated, and return it."""
    need = _MARGIN * quantile(np.array(needs), 1.0)
    if need > least:
        draft.model.set(key, rounded(need), "twice what the recorded motion needs")
    elif least:
        draft.model.set(key, least, "usual for a vehicle; the recorded motion needs no more")
    else:
        draft.model.set(key, 1.0, "the default; the recording is too short to tell")
    return float(draft.model.values[key])


def _sharing(members: Sequence[Member]) -> list[list[Member]]:
    """Return the members that get one set of settings: families by name, and the rest singly."""
    families: dict[tuple[str, tuple[str, ...], bool], list[Member]] = defaultdict(list)
    stems = stems_of(member.name for member in members)
    for member in members:
        families[stems[member.name], member.measures, member.is_coarse].append(member)
    return [
        group
        for family in families.values()
        for group in (
            [family]
            if len(family) >= _SMALLEST_FAMILY or _merged(family)
            else [[member] for member in family]
        )
    ]


def add_members(draft: Draft, members: Sequence[Member], budgets: Budgets) -> None:
    """Add sensors, with what has been learnt of them."""
    end = max(float(member.series.time[-1]) for member in members)
    index = {id(member): i for i, member in enumerate(members)}
    for group in _sharing(members):
        merged = _merged(group)
        shared = _budget(group, budgets, index[id(group[0])]) | _timeout(group, end)
        for member in [merged] if merged else group:
            sensor = Section()
            for key, value in member.source.items():
                sensor.set(key, value)
            for key, (value, why) in shared.items():
                sensor.set(key, value, why * (member is group[0] or member is merged))
            draft.add_sensor(member.name, sensor)


def _budget(group: list[Member], budgets: Budgets, index: int) -> dict[str, tuple[object, str]]:
    measures, std, slow = list(group[0].measures), budgets.std[index], budgets.slow[index]
    if np.isnan(std).any():
        return {"measures": (measures, "no std: each reading states its own")}
    if np.isnan(slow).any():
        why = "a guess: its scatter; no peer shows its slow errors, so raise it to cover them"
    elif slow.any():
        why = "jitter, and the slow errors by which like sensors differ where nothing is wrong"
    else:
        why = "from their jitter; like sensors show no slow errors"
    # A std that is a little too large leaves room for slow errors, which hides small faults.
    digits = 3 if sum(len(member.series) for member in group) > 2000 and not slow.any() else 2
    why += f", for all {len(group)} alike" * (len(group) > 1)
    settings = {"measures": (measures, ""), "std": (one_or_all(std, digits), why)}
    if budgets.relative:
        share = min(rounded(budgets.relative * float(std[0])), 1.0)
        return {**settings, "relative_std": (share, "they differ more, the more they measure")}
    return dict(settings)


def _timeout(group: list[Member], end: float) -> dict[str, tuple[object, str]]:
    # A member that stops early must not pass for one that pauses.
    sample = [member.series for member in group[:: len(group) // 20 + 1]]
    timeouts = [timeout_for(each, each.time[-1] if len(group) > 1 else end) for each in sample]
    found = list(filter(None, timeouts))
    return {"timeout": max(found)} if 2 * len(found) > len(sample) else {}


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


def _track(group: Sequence[Series], period: float) -> Series:
    """Return the consensus less each one's offset, or it would step when one drops out."""
    first = group[0]
    offsets = [quantile(each.value - first.at(each.time), 0.5) for each in group]
    aligned = zip(group, np.nan_to_num(offsets), strict=True)
    return consensus([each.with_value(each.value - offset) for each, offset in aligned], period)


def _component(members: Sequence[Member], name: str) -> list[Series]:
    measuring = (each for each in members if name in each.measures and len(each.series))
    longest = sorted(measuring, key=lambda member: len(member.series), reverse=True)[:25]
    return [member.series.only([member.measures.index(name)]) for member in longest]
