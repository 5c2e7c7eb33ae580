"""`python -m benchmarks.robots [--runs N] [--hours H] [--jobs J] [--list] [--update PAGE]`."""

from __future__ import annotations

import argparse
import math
import sys
from collections.abc import Sequence
from pathlib import Path

from benchmarks.exits import command
from benchmarks.robots.faults import KINDS
from benchmarks.robots.runs import HEALTHY_SECONDS, kind_of
from benchmarks.robots.summary import tables, targets
from benchmarks.robots.sweep import sweep
from jgt_ros.sim.markdown import Page


@command("benchmarks.robots")
def main(arguments: Sequence[str] | None = None) -> int:
    """Score random robots, with one fault each and with none. Exit with 1 if a target is missed."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.robots", description=main.__doc__)
    add = parser.add_argument
    add("--runs", type=int, default=800, metavar="N", help="runs with a fault (default: 800)")
    add("--hours", type=float, default=100, metavar="H", help="of healthy robots (default: 100)")
    add("--seed", type=int, default=3000, metavar="N", help="the first seed (default: 3000)")
    add("--kind", choices=KINDS, help="of the runs with a fault, take only those of this kind")
    add("--jobs", type=int, metavar="J", help="processes (default: one for each core)")
    add("--list", action="store_true", help="print a line for each run that went wrong")
    add("--update", type=Path, metavar="PAGE", help="rewrite its tables")
    args = parser.parse_args(arguments)
    if not all(0 <= each < math.inf for each in (args.runs, args.hours, args.seed)):
        parser.error("--runs, --hours and --seed must be 0 or more")
    seeds = range(args.seed, args.seed + args.runs)
    faulty = [seed for seed in seeds if args.kind in {None, kind_of(seed)}]
    healthy = range(args.seed, args.seed + math.ceil(args.hours * 3600 / HEALTHY_SECONDS))
    if not (faulty or healthy):
        parser.error("that leaves nothing to run")
    page, scores = args.update and Page(args.update), []
    for score in sweep(faulty, healthy, args.jobs):
        scores.append(score)
        if args.list and (complaints := score.complaints()):
            print(f"seed {score.seed}: {', '.join(complaints)} | {score.description}")
            sys.stdout.flush()
    print(text := tables(scores), end="")
    if page:
        page.update(text)
    return 0 if all(target.met for target in targets(scores)) else 1


if __name__ == "__main__":
    sys.exit(main())
