"""The data of the plots of the estimate: states, path, bound and consistency."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

from jgt_ros.analysis.report.thinning import Thinner, double, single
from jgt_ros.analysis.run import Trace
from jgt_ros.analysis.verdict.bound import horizontal_error
from jgt_ros.analysis.verdict.truth import Truth, angles_of
from jgt_ros.core.arrays import Floats, Records
from jgt_ros.core.models import InertialModel, Model
from jgt_ros.core.models.planar import wrap
from jgt_ros.core.network import Network
from jgt_ros.wording import short_name

_STATE_POINTS = 20_000  # for all states together
_MOST_POINTS = 6000  # for one plot
_BOUND_POINTS = 3000
_ELLIPSES = 40
_ANCHORS = 60
_NIS_POINTS = 300
_NIS_FREEDOM = 50  # the least that a point averages over
_GROUPS = {
    "m": "Position and height",
    "rad": "Attitude",
    "m/s": "Velocity along the body's axes",
    "rad/s": "Rates of turn",
    "m/s²": "Acceleration, without gravity",
}
"""Of the inertial model's states, by unit. Fifteen plots at once would bury the pose."""


def _differences(cycles: Records, truth: Truth | None, model: Model) -> Floats:
    """Return (2, cycles, states): the unfiltered and the true state, less the estimate."""
    state = cycles["state"]
    true = truth.at(cycles["end"]) if truth else np.full(state.shape, np.nan)
    apart: Floats = np.array([cycles["unfiltered"], true]) - state
    apart[..., angles_of(model)] = wrap(apart[..., angles_of(model)])
    return apart


def states_and_path(trace: Trace, truth: Truth | None, network: Network) -> dict[str, Any]:
    """Return each state against time, and y against x if the model has both."""
    model = network.model
    limit = min(_STATE_POINTS // len(model.states), _MOST_POINTS)
    states = [Thinner(5, range(1, 5 if truth else 4), limit) for _ in model.states]
    path, ellipses = Thinner(7, range(1, 5), _MOST_POINTS), []
    plane, every, seen = trace.plane, len(trace.cycles) // _ELLIPSES + 1, 0
    for cycles in trace.estimates():
        time, state, std = cycles["time"], cycles["state"], cycles["std"]
        plain, true = _differences(cycles, truth, model)
        for i, thinner in enumerate(states):
            thinner.add(np.column_stack([time, state[:, i], std[:, i], plain[:, i], true[:, i]]))
        if len(plane) == 2:
            path.add(np.column_stack([time, state[:, plane], plain[:, plane], true[:, plane]]))
            shapes = np.column_stack([state[:, plane], std[:, plane], cycles["xy"]])
            ellipses.append(shapes[(every // 2 - seen) % every :: every].copy())
            seen += len(cycles)
    return {
        "states": [
            _state(thinner, name, unit, is_inertial=isinstance(model, InertialModel))
            for name, unit, thinner in zip(model.states, model.units, states, strict=True)
        ],
        "path": _path(path, np.concatenate(ellipses), network) if ellipses else None,
    }


def _state(thinner: Thinner, name: str, unit: str, *, is_inertial: bool) -> dict[str, Any]:
    time, *sizes = thinner.columns()
    group = _GROUPS[unit] if is_inertial else ""
    if is_inertial and unit == "rad":
        sizes, unit = list(np.degrees(sizes)), "°"
    value, std, plain, true = sizes
    return {
        "name": short_name(name),
        "unit": unit,
        "group": group,
        "folded": group not in {"", _GROUPS["m"], _GROUPS["rad"]},
        "time": double(time),
        "value": double(value),
        "std": single(std),
        "plain": single(plain),
        "truth": _unless_unknown(true),
    }


def _unless_unknown(values: Floats) -> dict[str, str] | None:
    return single(values) if np.isfinite(values).any() else None


def _path(thinner: Thinner, ellipses: Floats, network: Network) -> dict[str, Any]:
    time, x, y, plain_x, plain_y, true_x, true_y = thinner.columns()
    anchors: dict[tuple[float, float], list[str]] = {}
    for sensor in np.flatnonzero(network.is_nonlinear)[:_ANCHORS].tolist():
        points = network.layout(sensor).anchors
        if points is not None:
            within = sensor - int(network.first[network.entry[sensor]])
            east, north, _ = points[within % len(points)].tolist()
            anchors.setdefault((east, north), []).append(short_name(network.names[sensor]))
    return {
        "unit": network.model.units[network.model.states.index("x")],
        "time": single(time),
        "x": double(x),
        "y": double(y),
        "plain": [single(plain_x), single(plain_y)],
        "truth": [single(true_x), single(true_y)] if np.isfinite(true_x + true_y).any() else None,
        "ellipses": [double(each) for each in ellipses.T],
        "anchors": [
            {"x": x, "y": y, "name": ", ".join(names)} for (x, y), names in anchors.items()
        ],
    }


def position_bound(trace: Trace, truth: Truth | None, limit: float | None) -> dict[str, Any]:
    """Return the bound against time, with the error that it should hold."""
    thinner = Thinner(4, range(1, 4), _BOUND_POINTS)
    for cycles in trace.estimates():
        bound, error = cycles["bound"], horizontal_error(cycles, truth, trace.horizontal)
        # Their difference is a key too, so that a breach of one cycle stays.
        thinner.add(np.column_stack([cycles["time"], bound, error, error - bound]))
    time, bound, error, _ = thinner.columns()
    return {
        "time": double(time),
        "value": single(bound),
        "error": _unless_unknown(error),
        "limit": limit,
    }


def consistency(trace: Trace, freedom: float) -> dict[str, Any]:
    """Return the NIS per degree of freedom in runs of cycles, with its χ² interval of 95%."""
    size, before = max(freedom / _NIS_POINTS, _NIS_FREEDOM), 0.0
    sums = np.zeros((3, _NIS_POINTS))
    for cycles in trace.estimates():
        squares, dof = cycles["consistency"].T
        run = ((before + dof.cumsum() - dof) / size).astype(np.int64).clip(max=_NIS_POINTS - 1)
        for row, terms in enumerate((squares, dof, dof * cycles["time"])):
            sums[row] += np.bincount(run, terms, minlength=_NIS_POINTS)
        before += dof.sum()
    squares, dof, time = sums[:, sums[1] > 0]
    low, high = (single(special.chdtri(dof, tail) / dof) for tail in (0.975, 0.025))
    return {"time": double(time / dof), "value": single(squares / dof), "low": low, "high": high}
