"""The paper's method on 10,000 sensors: a window's tests, and its linear program."""

from __future__ import annotations

import itertools
import time
import tracemalloc
from pathlib import Path

from benchmarks.results import Result, at_least, at_most, duration, megabytes
from benchmarks.workloads import network
from jgt_ros.config import parse_config
from jgt_ros.config.build import build_estimator
from jgt_ros.core.decoder import decode
from jgt_ros.core.methods.paper import design
from jgt_ros.sim.scenario import Scenario

_SENSORS, _WINDOWS = 10_000, 10


def run(_folder: Path) -> Result:
    """Time some windows, and trace the memory of one more."""
    config = parse_config(network("scalar", _SENSORS), {"method": "paper"})
    estimator, scenario = build_estimator(config), iter(Scenario(config))

    def window() -> tuple[float, float]:
        ticks = list(itertools.islice(scenario, config.window))
        begun = time.process_time()
        *_, last = (estimator.step(tick.end, tick.readings) for tick in ticks)
        tested = time.process_time()
        assert last.window
        decode(last.window)
        return tested - begun, time.process_time() - tested

    window()  # imports the solver
    times = [window() for _ in range(_WINDOWS)]
    tests, program = (sum(column) / _WINDOWS for column in zip(*times, strict=True))
    tracemalloc.start()
    window()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    rows, columns = design(config, _SENSORS)[0], config.window * _SENSORS
    span = config.window * config.period
    return Result(
        [f"one window of {span:g} s", ""],
        [
            ["size of Φ", f"{rows:,} × {columns:,}"],
            ["CPU of the tests and the filter", duration(tests)],
            ["CPU of the linear program", duration(program)],
            ["peak memory of the arrays", megabytes(peak)],
        ],
        [
            at_least("faster than real time", span / (tests + program), 1, "×"),
            at_most(
                "memory, of a dense Φ at a byte a cell", 100 * peak / (rows * columns), 50, "%"
            ),
        ],
    )
