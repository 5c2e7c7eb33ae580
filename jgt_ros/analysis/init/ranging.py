"""Ranges from a tag to anchors at known places, as UWB systems give them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from jgt_ros.analysis.init.draft import Draft, rounded
from jgt_ros.analysis.init.network import Member, add_members, set_process_noise
from jgt_ros.analysis.init.series import MAD, agility, noise_of, period_for, quantile
from jgt_ros.core.arrays import Floats

_RANGE_NAME = re.compile(r"(^|_)(range|dist|dis($|_))|[a-z]Range|[a-z]Dist")
_NOT_THE_RANGE = re.compile(r"min|max|err|std|var|cov|qual|count|num|valid|time|rate|status")
_ID_NAME = re.compile(r"(^|_)(id|name|address|addr|mac|anchor|beacon)s?$|[a-z](Id|ID)s?$")
_LEAST_STD = 0.1  # radio ranges hold offsets from reflections that their scatter does not show
_EPOCHS = 300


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
    """Track the tag in the plane. Each member's source has its `anchor`."""
    period, why = period_for([member.series for member in members])
    draft.top.set("period", period, why)
    draft.model.set("type", "constant_velocity", "a tag that ranges to fixed anchors")
    draft.model.set("axes", ["x", "y"], "add z, and drop the offsets, if the tag changes height")
    needs = [agility(member.series, 2, period) for member in members[:25]]
    set_process_noise(draft, "accel_std", [quantile(np.array(needs), 0.5)], least=1.0)

    height, misfit = _fit_height(members)
    scatter = float(noise_of([member.series for member in members])[0])
    for member in members:
        member.std = rounded(math.hypot(max(misfit, scatter), _LEAST_STD))
        if height:
            member.source["offset"] = [0.0, 0.0, height]
    add_members(draft, members)
    first = next(iter(draft.sensors.values()))
    if misfit > 0.1 * quantile(members[0].series.value, 0.5):
        first.add_reason("std", "they fit poorly, so check that ranges and anchors are in metres")
    if height:
        first.add_reason("offset", "the height of the tag that fits the ranges best")


def _fit_height(members: Sequence[Member]) -> tuple[float, float]:
    """Return the tag's height, and the std of the ranges about the positions that fit them."""
    members = sorted(members, key=lambda member: len(member.series), reverse=True)[:12]
    anchors = np.array([member.source["anchor"] for member in members])
    anchors[:, :2] -= anchors[:, :2].mean(axis=0)
    times = members[0].series.time
    ranges = np.hstack([member.series.at(times) for member in members])
    ranges = ranges[np.isfinite(ranges).sum(axis=1) > 2]
    ranges = ranges[:: len(ranges) // _EPOCHS + 1]
    if not len(ranges):
        return 0.0, 0.0
    # Anchors at one height cannot tell above from below, and tags are mostly below.
    heights = np.linspace(min(0.0, anchors[:, 2].min()), anchors[:, 2].max(), 21)
    misfits = np.nan_to_num([_misfit(anchors, ranges, each) for each in heights], nan=np.inf)
    best = int(misfits.argmin())
    return (round(float(heights[best]), 2), float(misfits[best])) if misfits[best] < 1e3 else (0, 0)


def _misfit(anchors: Floats, ranges: Floats, height: float) -> float:
    """Solve each row of ranges for x and y: linearly from their squares, then by Gauss-Newton."""
    heard = np.isfinite(ranges)
    ranges, place, rise = np.nan_to_num(ranges), anchors[:, :2], anchors[:, 2] - height
    # r² - rise² - |a|² = -2 a·p + |p|², with |p|² as a third unknown
    design = np.column_stack([-2 * place, np.ones(len(place))]) * heard[:, :, None]
    position = _solve(design, ranges**2 - rise**2 - (place**2).sum(axis=1))[:, :2]
    for _ in range(8):
        ray = position[:, None] - place
        distance = np.sqrt((ray**2).sum(axis=2) + rise**2 + 1e-12)
        residual = (ranges - distance) * heard
        position += _solve(ray / distance[:, :, None] * heard[:, :, None], residual)
    return MAD * quantile(np.sqrt((residual**2).sum(axis=1) / (heard.sum(axis=1) - 2)), 0.5)


def _solve(design: Floats, target: Floats) -> Floats:
    design, target = (np.nan_to_num(each).clip(-1e30, 1e30) for each in (design, target))
    return np.asarray((np.linalg.pinv(design, 1e-6) @ target[:, :, None])[:, :, 0])
