"""`jgt replay`: bags or tables to a verdict, result files and a report."""

from __future__ import annotations

import argparse
import contextlib
import itertools
import math
import re
from pathlib import Path
from typing import get_args

from jgt_ros.analysis.request import (
    ConfigChoice,
    Request,
    fulfil,
    seldom_collecting,
    termination_as_exit,
)
from jgt_ros.analysis.results.folder import REPORT, SUGGESTED
from jgt_ros.cli.options import add_model_option, add_node_option
from jgt_ros.core.options import MethodName

EXIT_FAULT = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    add = parser.add_argument
    add("inputs", nargs="+", type=Path, metavar="INPUT", help="bags or tables, or their folders")
    add(
        "--config",
        type=Path,
        metavar="FILE",
        help="ours, or robot_localization's; default: what `jgt init` would print",
    )
    add_node_option(parser)
    add_model_option(parser)
    add("--out", type=Path, metavar="DIR", help="default: a new folder NAME-results here")
    add("--force", action="store_true", help="replace the results in DIR; other files stay")
    add("--method", choices=get_args(MethodName), help="default: the config's")
    add(
        "--seed", type=int, metavar="N", help="of the pools and injected faults; default: a new one"
    )
    add("--start", type=_seconds, metavar="SECONDS", help="begin this far into the recording")
    add("--end", type=_seconds, metavar="SECONDS", help="stop this far into the recording")
    add("--fail-on-fault", action="store_true", help=f"exit with {EXIT_FAULT} if a fault is found")
    add(
        "--inject",
        action="append",
        default=[],
        metavar="FAULT",
        help="add a fault and score its detection, such as gps:offset=20,start=60,end=90 "
        "(also drift, ramp, gain, late, noisy, stuck, intermittent, silent, mistuned, adversary); "
        "repeatable",
    )
    add("--truth", metavar="TOPIC|FILE", help="score the estimate against this reference")
    add("--tum", action="store_true", help="also write estimates.tum, for evo")
    add("--mcap", action="store_true", help="also write results.mcap, to open beside the bag")


@seldom_collecting()
def run(args: argparse.Namespace) -> int:
    """Replay, and print the verdict."""
    from jgt_ros.analysis.verdict.terminal import print_verdict, progress_bar
    from jgt_ros.wording import tame

    request = Request(
        inputs=args.inputs,
        config=config_choice(args),
        start=args.start,
        end=args.end,
        inject=args.inject,
        truth=args.truth,
        tum=args.tum,
        mcap=args.mcap,
    )
    out = args.out or _new_folder(request.title)
    with termination_as_exit(), progress_bar("replaying") as progress:
        summary, unused = fulfil(request, out, force=args.force, progress=progress)
    if unused:
        print("No effect here:", *(f"  {tame(line)}" for line in unused), "", sep="\n")
    print_verdict(summary)
    print()
    if not args.config:
        print(f"Config, with the reason for each choice: {tame(str(out / SUGGESTED))}")
    print(f"Report: {tame(str(out / REPORT))}")
    return EXIT_FAULT if args.fail_on_fault and summary.conclusion.found_fault else 0


def config_choice(args: argparse.Namespace) -> ConfigChoice:
    """Gather the options that choose a recording's config."""
    return ConfigChoice(
        file=args.config, node=args.node, model=args.model, method=args.method, seed=args.seed
    )


def _seconds(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 <= (seconds := float(text)) < math.inf:
            return seconds
    raise argparse.ArgumentTypeError(f"expected seconds from the beginning, not {text!r}")


def _new_folder(title: str) -> Path:
    name = re.sub(r"[^\w.-]+", "_", Path(title).stem)[:100].strip(".-") or "jgt"
    suffixes = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    candidates = (Path(f"{name}-results{suffix}") for suffix in suffixes)
    return next(path for path in candidates if not path.exists())
