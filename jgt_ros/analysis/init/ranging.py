"""Ranges from a tag to anchors at known places, as UWB systems give them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from jgt_ros.analysis.init.draft import Draft
from jgt_ros.analysis.init.learning import Budgets, learn
from jgt_ros.analysis.init.network import (
    ASKED,
    NOISE_KEYS,
    POINT_MODELS,
    Member,
    add_members,
    candidates,
    order_of,
    point_model,
    set_process_noise,
    without_faults,
)
from jgt_ros.analysis.init.series import agility, period_for, quantile
from jgt_ros.core.arrays import Floats
from jgt_ros.core.sensors import AXES

_RANGE_NAME = re.compile(r"(^|_)(range|dist|dis($|_))|[a-z]Range|[a-z]Dist")
_NOT_THE_RANGE = re.compile(r"min|max|err|std|var|cov|qual|count|num|valid|time|rate|status")
_ID_NAME = re.compile(r"(^|_)(id|name|address|addr|mac|anchor|beacon)s?$|[a-z](Id|ID)s?$")
LEAST_RANGE_STD = 0.07  # m
_LONGEST_PERIOD = 0.25  # s; anchors that take turns would else be held against a stale position
_SHOWS_HEIGHT = 0.25  # of a usual range, that the anchors' heights must span
_CLIMB = 3.0  # stds of a range


def range_name(names: Iterable[str]) -> str | None:
    """Return the field or column that looks like a distance."""
    for name in names:
        leaf = _leaf(name)
        like = _RANGE_NAME.search(leaf) or _RANGE_NAME.search(leaf.lower())
        if like and not _NOT_THE_RANGE.search(leaf.lower()):
            return name
    return None


def id_name(names: Iterable[str]) -> str | None:
    """Return the field that looks like an anchor's id."""
    found = [name for name in names if _ID_NAME.search(_leaf(name))]
    return min(found, key=lambda name: bool(re.search("tag|frame|src", name.lower())), default=None)


def anchor_names(names: Sequence[str]) -> list[str]:
    """Return the fields or columns of an anchor's x, y and, if it is there, z."""
    found = []
    for axis in "xyz":
        fitting = [name for name in names if re.search(rf"(^|[._]){axis}(\[\*])?$", name.lower())]
        found += sorted(fitting, key=lambda name: "anchor" not in name.lower())[:1]
    return found if len(found) > 1 else []


def _leaf(name: str) -> str:
    return name.removesuffix("[*]").rsplit(".", 1)[-1]


def fixed_place(places: Floats) -> list[float] | None:
    """Return x, y, z if the readings state much the same place throughout."""
    middle = np.array([quantile(column, 0.5) for column in places.T])
    if not quantile(np.linalg.norm(places - middle, axis=1), 0.75) < 0.01:
        return None
    return [round(float(value), 4) + 0.0 for value in (*middle, 0.0)[:3]]


def draft_ranging(draft: Draft, members: Sequence[Member]) -> None:
    """Track the tag in the plane, or in space if it changes height. Each source has `anchor`."""
    period, why = period_for([member.series for member in members], _LONGEST_PERIOD)
    draft.top.set("period", period, why)
    if draft.wanted in POINT_MODELS:
        draft.model.set("type", draft.wanted, ASKED)
    else:
        draft.model.set("type", "constant_velocity", "a tag that ranges to fixed anchors")
    order = order_of(draft)
    draft.model.set("axes", ["x", "y"], "add z, and drop the offsets, if the tag changes height")

    def choose_noise(members: Sequence[Member]) -> float:
        needs = [agility(member.series, order, period) for member in members[:25]]
        return set_process_noise(
            draft, NOISE_KEYS[order - 1], [quantile(np.array(needs), 0.5) / 2], least=0.2
        )

    def tried(axes: Sequence[str], height: float) -> Budgets:
        model = point_model(order, axes, period, noise)
        placed = [
            replace(each, source=each.source | {"offset": [0, 0, height]}) for each in members
        ]
        return learn(model, candidates(placed), least=LEAST_RANGE_STD)

    noise, heights = choose_noise(members), [member.source["anchor"][2] for member in members]
    # Anchors at one height cannot tell above from below, and tags are mostly below.
    height = min(*heights, max(heights) / 2) if min(heights) > 0 else float(np.mean(heights))
    budgets = tried(AXES[:2], height)
    distance = quantile(np.concatenate([member.series.value for member in members]), 0.5)
    if len(members) > 4 and np.ptp(heights) > _SHOWS_HEIGHT * distance:
        spatial = tried(AXES, 0.0)
        if spatial.trial and spatial.std[0] < 1.1 * budgets.std[0] and _climbs(spatial):
            draft.model.set("axes", list(AXES), "the tag changes height, and the anchors show it")
            budgets, height = spatial, math.nan
    choose_noise(without_faults(members, budgets))
    height, reason = _height(height, budgets)
    for member in members:
        member.source |= {"offset": [0.0, 0.0, height]} if height else {}
    add_members(draft, members, budgets)
    first = next(iter(draft.sensors.values()))
    if (std := float(budgets.std[0][0])) <= LEAST_RANGE_STD:
        first.set("std", LEAST_RANGE_STD, "the least for radio ranges, which reflections lengthen")
    elif std > 0.1 * distance:
        first.add_reason("std", "they fit poorly, so check that ranges and anchors are in metres")
    if height:
        first.add_reason("offset", reason)


def _climbs(budgets: Budgets) -> bool:
    """Tell whether a trial in space saw the tag's height change by more than its errors would."""
    assert budgets.trial
    height = budgets.trial.states[:, 2]
    return bool(quantile(height, 0.95) - quantile(height, 0.05) > _CLIMB * budgets.std[0][0])


def _height(tried: float, budgets: Budgets) -> tuple[float, str]:
    """Return the tag's height, given the one that was tried, and how well it is known."""
    if math.isnan(tried):
        return 0.0, ""
    found = {each.name: each for each in budgets.trial.calibration} if budgets.trial else {}
    if (height := found.get("tag_height")) and height.applied:
        return round(tried + height.value, 2), f"the tag's height, estimated to ±{height.std:.2f} m"
    return round(tried, 2), "a guess at the tag's height, which the ranges hardly show; set it"
