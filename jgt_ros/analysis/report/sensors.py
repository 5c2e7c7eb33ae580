"""The data of the plots of the sensors: the timeline, and the residuals of the suspects."""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from jgt_ros.analysis.report.thinning import Thinner, double, single
from jgt_ros.analysis.run import Span
from jgt_ros.analysis.run.trace import Spool, Trace
from jgt_ros.analysis.verdict import Summary
from jgt_ros.analysis.verdict.troubles import Trouble, status_of
from jgt_ros.core.arrays import Floats, Records
from jgt_ros.wording import explained, short_name, tame

_MOST_SHOWN = 40
_WORST_SHOWN = 8
_HEALTHY_SHOWN = 8  # of a network too large to show whole
_ALL_SHOWN = 24
MOST_COMPONENTS = 6
_RESIDUAL_POINTS = 72_000  # for all sensors together
_MOST_POINTS = 6000  # for one plot
_SPANS = 1000
_TICKS = 16_000
_NETWORK_POINTS = 200


def shown_troubles(summary: Summary) -> list[Trouble]:
    """Return the worst few, then the worst of each kind in turn, so that no kind hides another."""
    troubles, seen = summary.conclusion.troubles, Counter[str]()
    turns = []
    for rank, trouble in enumerate(troubles):
        seen[trouble.kind] += 1
        turns.append((0 if rank < _WORST_SHOWN else seen[trouble.kind], rank))
    ranks = sorted(rank for _, rank in heapq.nsmallest(_MOST_SHOWN, turns))
    return [troubles[rank] for rank in ranks]


def choose(summary: Summary) -> list[int]:
    """Return the sensors that get a row and residuals: those in trouble first, worst first."""
    tally = summary.tally
    chosen = [each.index for each in shown_troubles(summary)]
    total = len(tally.readings)
    if total <= _ALL_SHOWN:
        return [*chosen, *(sensor for sensor in range(total) if sensor not in chosen)]
    advised = [sensor for sensor in sorted(tally.spans) if sensor not in chosen]
    chosen = [*chosen, *advised][:_MOST_SHOWN]
    by_refusals = (-tally.refused).argsort(kind="stable")[: 2 * _MOST_SHOWN].tolist()
    by_size = (-tally.worst["sigmas"]).argsort(kind="stable")[: 2 * _MOST_SHOWN].tolist()
    in_turn = dict.fromkeys(chain.from_iterable(zip(by_size, by_refusals, strict=True)))
    rest = [sensor for sensor in in_turn if sensor not in chosen]
    return chosen + rest[: max(_HEALTHY_SHOWN - len(chosen), 0)]


def _by_row(spool: Spool, chosen: list[int], sensors: int) -> Iterator[tuple[int, Records]]:
    """Yield the records of the chosen sensors, a chunk of one sensor at a time."""
    row_of = np.full(sensors, -1, np.int8)
    row_of[chosen] = np.arange(len(chosen))
    for records in spool:
        rows = row_of.take(records["sensor"])
        wanted = np.flatnonzero(rows >= 0)
        rows = rows[wanted]
        for row in np.flatnonzero(np.bincount(rows)).tolist():
            yield row, records[wanted[rows == row]]


def sensor_plots(summary: Summary, trace: Trace, chosen: list[int]) -> dict[str, Any]:
    """Return a row of the timeline and the residuals for each chosen sensor."""
    tally, network = summary.tally, summary.tally.network
    components = [_components(summary, sensor) for sensor in chosen]
    limit = min(_RESIDUAL_POINTS // sum(map(len, components)), _MOST_POINTS)
    thinners = [{each: Thinner(5, [3], limit) for each in some} for some in components]
    heard = [[np.inf, -np.inf] for _ in chosen]
    for row, records in _by_row(trace.readings, chosen, len(network)):
        time = records["time"]
        heard[row] = [min(heard[row][0], time.min()), max(heard[row][1], time.max())]
        for component, thinner in thinners[row].items():
            residual, std, budget = (
                records[key][:, component].astype(float) for key in ("residual", "std", "budget")
            )
            points = np.column_stack([time, residual, std, residual / std, budget])
            thinner.add(points[np.isfinite(points[:, 3])])

    series = [{key: each.columns() for key, each in some.items()} for some in thinners]
    refused = [{key: np.zeros(len(each[0]), bool) for key, each in some.items()} for some in series]
    ticks = [_Ticks(summary, _TICKS // len(chosen)) for _ in chosen]
    for row, records in _by_row(trace.faults, chosen, len(network)):
        ticks[row].add(records["time"])
        for component, columns in series[row].items():
            refused[row][component] |= np.isin(columns[0], records["time"])

    rows = []
    for row, sensor in enumerate(chosen):
        layout, spans = network.layout(sensor), tally.faults_of(sensor)
        longest = heapq.nlargest(_SPANS // len(chosen), spans, key=lambda span: span.length)
        residuals = [
            {
                "name": short_name(layout.components[component]),
                "unit": short_name(layout.units[component]),
                "time": double(columns[0]),
                "residual": single(columns[1]),
                "std": single(columns[2]),
                "budget": single(columns[4]),
                "refused": np.flatnonzero(refused[row][component]).tolist(),
                "of": thinners[row][component].seen,
            }
            for component, columns in series[row].items()
        ]
        rows.append(
            {
                "name": short_name(network.names[sensor]),
                "heard": heard[row] if tally.readings[sensor] else None,
                "ticks": ticks[row].packed(),
                "spans": [_span(span) for span in sorted(longest, key=lambda span: span.start)],
                "residuals": residuals,
            }
        )
    whole = _network(summary, trace) if len(chosen) < len(network) else None
    return {"sensors": rows, "network": whole}


def _components(summary: Summary, sensor: int) -> list[int]:
    """Return a sensor's components, with those that its episodes name first."""
    names = summary.tally.network.layout(sensor).components
    blamed = {span.episode.component for span in summary.tally.faults_of(sensor)}
    return sorted(range(len(names)), key=lambda i: names[i] not in blamed)[:MOST_COMPONENTS]


def _span(span: Span) -> dict[str, Any]:
    return {
        "start": span.start,
        "length": span.length,
        "kind": span.episode.kind.label,
        "status": status_of(span.episode.kind),
        "words": explained(tame(span.words, 120), span.episode.cause),
    }


class _Ticks:
    """Events counted in equal cells of the run. A lone one keeps its exact time."""

    def __init__(self, summary: Summary, cells: int) -> None:
        self._start = summary.clock.start
        self.width = summary.clock.length / cells
        self.count, self._sum = np.zeros((2, cells))

    def add(self, time: Floats) -> None:
        cells = len(self.count)
        # A cycle takes the stamp at its end, so a cell does too, however that was rounded.
        cell = ((time - self._start) / self.width - 1e-6).clip(0, cells - 1).astype(np.int64)
        self.count += np.bincount(cell, minlength=cells)
        self._sum += np.bincount(cell, time, minlength=cells)

    def packed(self) -> dict[str, Any]:
        count = self.count[self.count > 0]
        return {"time": double(self._sum[self.count > 0] / count), "count": single(count)}


def _network(summary: Summary, trace: Trace) -> dict[str, Any]:
    """Return the refusals per second and the number of lasting faults, over all sensors."""
    clock, tally = summary.clock, summary.tally
    ticks = _Ticks(summary, -(-tally.cycles // -(-tally.cycles // _NETWORK_POINTS)))
    for records in trace.faults:
        ticks.add(records["time"])
    edges = clock.start + ticks.width * np.arange(len(ticks.count) + 1)
    spans = [span for sensor in tally.spans for span in tally.faults_of(sensor)]
    starts = np.sort([span.start for span in spans])
    ends = np.sort([span.start + span.length for span in spans])
    lasting = starts.searchsorted(edges[1:]) - ends.searchsorted(edges[:-1], side="right")
    return {
        "edges": double(edges),
        "refused": single(ticks.count / ticks.width),
        "episodes": single(lasting.astype(np.float64)),
    }
