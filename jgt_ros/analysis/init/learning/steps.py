"""What repeated values say of a sensor: that it is dead, or only that it is coarse."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from jgt_ros.analysis.init.series import Series, quantile
from jgt_ros.core.arrays import Floats

_LONG_RUN = 20  # readings of one value
_MOST_RUNS, _MOST_PEERS = 50, 8
_FAR = 3.0  # times a step, or times the span of what a peer reads


def while_alive(group: Sequence[Series]) -> list[Series]:
    """Return like sensors' readings, less those that stand still while a peer's do not."""
    repeats = [np.all(each.value[1:] == each.value[:-1], axis=1) for each in group]
    liveliest = np.argsort([each.mean() if len(each) else 1.0 for each in repeats])[:_MOST_PEERS]
    alive = list(group)
    for i, (series, same) in enumerate(zip(group, repeats, strict=True)):
        if np.count_nonzero(same) < _LONG_RUN:
            continue
        edges = np.flatnonzero(np.concatenate([[True], ~same, [True]]))
        peers, kept = [group[j] for j in liveliest if j != i], np.ones(len(series), np.bool_)
        for run in np.diff(edges).argsort()[::-1][:_MOST_RUNS]:
            rows = slice(edges[run], edges[run + 1])
            if rows.stop - rows.start >= _LONG_RUN and _is_dead(series, rows, peers):
                kept[rows] = False
        alive[i] = series if kept.all() else series.rows(kept)
    return alive


def _is_dead(series: Series, run: slice, peers: Sequence[Series]) -> bool:
    """Return whether most peers that move meanwhile are far from its value, or go many steps."""
    value, (start, end) = series.value[run.start, 0], series.time[run][[0, -1]]
    verdicts = []
    for peer in peers:
        theirs = peer.value[(peer.time >= start) & (peer.time <= end), 0]
        if len(np.unique(theirs)) > 2:
            # With no step of its own to show, it may count in whole numbers.
            step = max(_step(series) or 1.0, _step(peer))
            is_far = abs(value - quantile(theirs, 0.5)) > _FAR * max(_span(peer.value[:, 0]), step)
            verdicts.append(is_far or _span(theirs) > _FAR * step)
    return 2 * sum(verdicts) > len(verdicts)


def coarse_among(group: Sequence[Series]) -> list[bool]:
    """Return which few of some like sensors round to far larger steps than the others."""
    steps = np.array([_step(each) for each in group])
    span = quantile(np.array([_span(each.value[:, 0]) for each in group[:_MOST_PEERS]]), 0.5)
    # One that flips between two far values is broken.
    coarse = (steps > _FAR * quantile(steps, 0.5)) & (steps <= max(span, 1.0))
    for i in np.flatnonzero(coarse).tolist():
        coarse[i] = 2 * np.count_nonzero(np.diff(group[i].value[:, 0])) < len(group[i])
    return [bool(each) for each in coarse]


def _step(series: Series) -> float:
    """Return the least difference between two of its values, or 0 if it has only one."""
    steps = np.diff(np.unique(series.value[:, 0]))
    return float(steps.min()) if len(steps) else 0.0


def _span(values: Floats) -> float:
    return quantile(values, 0.95) - quantile(values, 0.05)
