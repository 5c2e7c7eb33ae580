"""Plots the size of a table's cell, as SVG. Only numbers go into them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
from markupsafe import Markup

from jgt_ros.analysis.fleet.overview.creep import Creep
from jgt_ros.analysis.fleet.overview.entries import Entry
from jgt_ros.analysis.fleet.overview.peers import Peers
from jgt_ros.core.arrays import Floats

DAYS_SHOWN = 30
_WIDTH, _MARGIN = 210, 5
_BARS = {"ok": 6, "error": 11, "fault": 18}  # heights, so that colour is not the only sign


def trend(creep: Creep) -> Markup:
    """Draw each day as a dot, and the line through them."""
    history, height = creep.history, 44
    x = _scaled(history.time, _WIDTH)
    y = height - _scaled(np.append(history.value, [creep.first, creep.last]), height)
    dots = "".join(f"M{a:.0f} {b:.0f}h0" for a, b in zip(x, y, strict=False))
    return _svg(height, line=f"M{x[0]:.0f} {y[-2]:.0f}L{x[-1]:.0f} {y[-1]:.0f}", dots=dots)


def spread(peers: Peers, marked: Iterable[float] = ()) -> Markup:
    """Draw each robot as a tick on an axis, and some as dots."""
    x = _scaled(np.append(peers.levels, list(marked)), _WIDTH).round()
    ticks, marks = np.unique(x[: len(peers.levels)]), x[len(peers.levels) :]
    return _svg(
        18,
        axis=f"M0 9H{_WIDTH}",
        ticks="".join(f"M{each:.0f} 3v12" for each in ticks),
        marks="".join(f"M{each:.0f} 9h0" for each in marks),
    )


def calendar(entries: Iterable[Entry], last_day: int) -> Markup:
    """Draw a bar for each of the days up to the ordinal `last_day`, by its worst recording."""
    worst: dict[int, str] = {}
    for each in entries:
        if each.start and (age := last_day - each.start.toordinal()) < DAYS_SHOWN:
            worst[age] = max(each.status, worst.get(age, "ok"), key=_BARS.__getitem__)
    bars, pitch = defaultdict[str, str](str), _WIDTH / DAYS_SHOWN
    for age, status in worst.items():
        bars[status] += f"M{_WIDTH - (age + 0.5) * pitch:g} 18v-{_BARS[status]}"
    return _svg(19, axis=f"M0 18.5H{_WIDTH}", **bars)


def _scaled(values: Floats, length: float) -> Floats:
    span = np.ptp(values)
    shares = (values - values.min()) / span if 0 < span < np.inf else np.full(len(values), 0.5)
    return np.asarray(_MARGIN + shares * (length - 2 * _MARGIN))


def _svg(height: int, **paths: str) -> Markup:
    path = Markup('<path class="{}" d="{}"/>')
    drawn = Markup().join(path.format(*each) for each in paths.items() if each[1])
    svg = Markup('<svg width="{}" height="{}" aria-hidden="true">{}</svg>')
    return svg.format(_WIDTH, height, drawn)
