"""One `adaptive` cycle with health monitoring, beside the peers."""

from __future__ import annotations

import itertools
from pathlib import Path

from benchmarks import peers
from benchmarks.lanes import Lane, ours
from benchmarks.results import Result, at_least, at_most, duration, rounded
from benchmarks.workloads import KINDS, network
from jgt_ros.config import parse_config
from jgt_ros.sim.scenario import Scenario

_CYCLES = {150: 200, 1000: 100, 10_000: 20, 100_000: 3}
"""In each round, by the number of sensors."""

_ROUNDS, _WARM_UP = 12, 20
_PEER_READINGS = 1500  # in each round
_MOST_STACKED = 1000  # sensors; it inverts an N × N matrix
_OURS, _NUMPY, _GATED = "ours", "ours without the kernels", "gated FilterPy"
_STACKED, _SOUP, _OWN_STAMPS = "stacked FilterPy", "Stone Soup", "ours with a stamp each"
_TARGETS = (_OURS, 150, 50), (_OURS, 10_000, 500), (_OWN_STAMPS, 10_000, 300)


def measure(kind: str, count: int, cycles: int, rounds: int = _ROUNDS) -> dict[str, float]:
    """Return each filter's mean CPU time for a cycle."""
    config = parse_config(network(kind, count))
    few = -(-_PEER_READINGS // count)
    ticks = list(itertools.islice(Scenario(config), _WARM_UP + rounds * max(cycles, few)))
    lanes = {
        _OURS: (Lane(ours(config), ticks), cycles),
        _GATED: (Lane(peers.gated_filterpy(config), ticks, _PEER_READINGS), few),
    }
    if kind == "scalar":
        lanes[_NUMPY] = Lane(ours(config, kernels=False), ticks), cycles
        free = parse_config(network(kind, count), {"simulation.sensors.s.rate": 10.0})
        free_ticks = list(itertools.islice(Scenario(free), len(ticks)))
        lanes[_OWN_STAMPS] = Lane(ours(free), free_ticks), cycles
        lanes[_SOUP] = Lane(peers.stone_soup(config), ticks, 150), 1
        if count <= _MOST_STACKED:
            lanes[_STACKED] = Lane(peers.stacked_filterpy(config), ticks), few
    for name, (lane, _) in lanes.items():
        lane.run(_WARM_UP if name in {_OURS, _NUMPY, _OWN_STAMPS} else 1, timed=False, gated=False)
    for _, (name, (lane, length)) in itertools.product(range(rounds), lanes.items()):
        lane.run(length, gated=name != _STACKED)
    return {name: lane.cost * count for name, (lane, _) in lanes.items()}


def run(_folder: Path) -> Result:
    """Measure every kind of sensor at every size."""
    costs = {(k, n): measure(k, n, cycles) for k in KINDS for n, cycles in _CYCLES.items()}
    result = Result(["CPU per cycle (times ours)", *(f"{n:,} sensors" for n in _CYCLES)])
    for kind, name in itertools.product(
        KINDS, (_OURS, _NUMPY, _OWN_STAMPS, _GATED, _STACKED, _SOUP)
    ):
        cells = [_cell(costs[kind, count], name) for count in _CYCLES]
        if any(cells):
            result.rows.append([f"{kind}: {name}", *cells])
    lead = {key: cost[_GATED] / cost[_OURS] for key, cost in costs.items()}
    for name, count, least in _TARGETS:
        what = f"faster than gated FilterPy, {count:,} sensors" + name.removeprefix(_OURS)
        cost = costs["scalar", count]
        result.checks.append(at_least(what, cost[_GATED] / cost[name], least, "×"))
    for kind in KINDS:
        # The peer's loop is linear, so as a yardstick it cancels a change in the machine's pace.
        growth = 10 * lead[kind, 10_000] / lead[kind, 100_000]
        result.checks.append(at_most(f"cost of 100,000 over 10,000, {kind}", growth, 12, "×"))
    return result


def _cell(costs: dict[str, float], name: str) -> str:
    if name not in costs:
        return ""
    return duration(costs[name]) + f" ({rounded(costs[name] / costs[_OURS])}×)" * (name != _OURS)
