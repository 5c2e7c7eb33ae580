"""`python -m benchmarks.bound [--update PAGE]`: how often the position bound holds."""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from jgt_ros.config import load_config
from jgt_ros.config.build import build_estimator
from jgt_ros.sim.markdown import Page, digits, table
from jgt_ros.sim.scenario import Scenario
from jgt_ros.sim.studies.comparison import Job, find_scenario, jobs, shipped_scenarios

RUNS = 3


def errors_and_bounds(job: Job) -> Iterator[tuple[float, float]]:
    """Yield the horizontal error and its bound, for each cycle in which the state is known."""
    scenario = Scenario(job.config)
    estimator = build_estimator(
        replace(job.config, seed=job.config.simulation.seed), scenario.network
    )
    axes = [index for index, name in enumerate(estimator.model.states) if name in {"x", "y"}]
    for tick in scenario:
        step = estimator.step(tick.end, tick.readings)
        if step.initialised and step.position_bound is not None:
            yield math.hypot(*(step.state - tick.state)[axes]), step.position_bound


def row(name: str) -> list[str]:
    """Pool the runs of a scenario. The share that held is rounded down."""
    played = jobs({name: load_config(find_scenario(name))}, RUNS)
    error, bound = np.array([pair for job in played for pair in errors_and_bounds(job)]).T
    held = 1000 * np.count_nonzero(error <= bound) // len(error)
    return [name, digits(float(np.median(bound))), digits(error.max()), f"{held / 10:.1f}%"]


def main(arguments: Sequence[str] | None = None) -> None:
    """Play the simulator's scenarios, and print how often the bound held the truth."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.bound", description=main.__doc__)
    add, shipped = parser.add_argument, list(shipped_scenarios())
    add("--only", nargs="+", choices=shipped, default=shipped, metavar="SCENARIO")
    add("--update", type=Path, metavar="PAGE", help="rewrite its table")
    args = parser.parse_args(arguments)
    page = Page(args.update) if args.update else None
    header = ["scenario", "bound (m)", "worst error (m)", "bound held"]
    print(text := table(header, map(row, args.only)), end="")
    if page:
        page.update(text)


if __name__ == "__main__":
    main()
