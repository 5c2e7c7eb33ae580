"""`jgt fleet`: every recording under some folders to its report, and one page of them all."""

from __future__ import annotations

import argparse
import contextlib
import math
import re
import sys
from pathlib import Path
from typing import get_args

from jgt_ros.analysis.fleet.folder import INDEX, RECORDINGS
from jgt_ros.analysis.fleet.run import FleetOptions, run_fleet
from jgt_ros.analysis.fleet.search import TableRule
from jgt_ros.analysis.request import termination_as_exit
from jgt_ros.cli.main import EXIT_ERROR
from jgt_ros.cli.options import add_model_option, add_node_option
from jgt_ros.cli.replay import EXIT_FAULT, config_choice
from jgt_ros.core.options import MethodName
from jgt_ros.wording import tame


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    add = parser.add_argument
    add("inputs", nargs="+", type=Path, metavar="INPUT", help="folders to search, or recordings")
    add("--out", type=Path, required=True, metavar="DIR", help="a new folder, or an earlier run's")
    add(
        "--config",
        type=Path,
        metavar="FILE",
        help="ours, or robot_localization's; default: what `jgt init` finds in each recording",
    )
    add_node_option(parser)
    add_model_option(parser)
    add("--method", choices=get_args(MethodName), help="default: the config's")
    add("--seed", type=int, metavar="N", help="default: the config's, or a new one for each")
    add("--force", action="store_true", help="replay everything again; other files in DIR stay")
    add(
        "--fail-on-fault",
        action="store_true",
        help=f"exit with {EXIT_FAULT} if a fault is found; else as --fail-on-error",
    )
    add(
        "--fail-on-error",
        action="store_true",
        help=f"exit with {EXIT_ERROR} if a recording could not be replayed; default: if none could",
    )

    add = parser.add_argument_group("recordings and robots").add_argument
    add(
        "--robot",
        type=_pattern,
        metavar="REGEX",
        help="finds the robot's name in a recording's path, by its first group if it has one, "
        "such as 'amr[0-9]+'; default: the first folder under the input",
    )
    add(
        "--exclude",
        action="append",
        default=[],
        metavar="GLOB",
        help="leave out the files and folders with such a name or path; repeatable",
    )
    add(
        "--tables",
        choices=get_args(TableRule),
        default="auto",
        help="whether a file or a folder of tables is one recording; default: their columns tell",
    )

    add = parser.add_argument_group("workers").add_argument
    add("--jobs", type=_count, metavar="N", help="recordings at a time; default: one for each core")
    add("--timeout", type=_seconds, metavar="SECONDS", help="give up on a replay after this long")
    add(
        "--scheduler",
        type=_address,
        metavar="ADDRESS",
        help="of a Dask cluster to run on, such as tcp://HOST:8786",
    )
    add(
        "--wait",
        type=_seconds,
        default=FleetOptions.wait,
        metavar="SECONDS",
        help="how long the cluster may be without workers; default: %(default)g",
    )


def run(args: argparse.Namespace) -> int:
    """Replay what is new, and print the conclusions."""
    given = {name: getattr(args, name) for name in FleetOptions.__dataclass_fields__}
    given["config"] = config_choice(args)
    with termination_as_exit():
        result = run_fleet(FleetOptions(**given))
    statuses = result.statuses
    faults, errors, total = statuses["fault"], statuses["error"], statuses.total()
    print(f"{result.replayed:,} replayed, {total - result.replayed:,} unchanged.\n")
    print(*result.lines, "", sep="\n")
    print(f"Page: {tame(str(args.out / INDEX))}")
    if args.fail_on_fault and faults:
        return EXIT_FAULT
    if errors == total or (errors and (args.fail_on_fault or args.fail_on_error)):
        sys.stdout.flush()
        causes = tame(str(args.out / RECORDINGS))
        print(f"jgt: {errors:,} of {total:,} could not be replayed; see {causes}", file=sys.stderr)
        return EXIT_ERROR
    return 0


def _pattern(text: str) -> re.Pattern[str]:
    try:
        return re.compile(text)
    except re.error as error:
        raise argparse.ArgumentTypeError(f"{text!r} is no regular expression ({error})") from error


def _count(text: str) -> int:
    with contextlib.suppress(ValueError):
        if (count := int(text)) > 0:
            return count
    raise argparse.ArgumentTypeError(f"expected a whole number from 1 up, not {text!r}")


def _seconds(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 < (seconds := float(text)) < math.inf:
            return min(seconds, 1e6)  # a timer takes no more on every system
    raise argparse.ArgumentTypeError(f"expected seconds, more than 0, not {text!r}")


def _address(text: str) -> str:
    if not text.strip():  # as from a variable that is not set
        raise argparse.ArgumentTypeError("expected an address such as tcp://HOST:8786")
    return text.strip()
