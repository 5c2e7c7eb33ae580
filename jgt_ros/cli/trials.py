"""What `jgt paper` and `jgt compare` share: their options, and a progress bar."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")


def whole_number(least: int, most: int) -> Callable[[str], int]:
    """Return an argparse type for the whole numbers in a range."""

    def convert(text: str) -> int:
        if not (text.strip().isdecimal() and len(text) < 30 and least <= int(text) <= most):
            raise argparse.ArgumentTypeError(
                f"must be a whole number from {least} to {most}, not {text!r}"
            )
        return int(text)

    return convert


def add_trial_arguments(parser: argparse.ArgumentParser, *, runs: int) -> None:
    """Declare the options of a command that plays many trials."""
    parser.add_argument(
        "--runs",
        type=whole_number(1, 100_000),
        default=runs,
        metavar="N",
        help=f"runs of each case (default: {runs})",
    )
    parser.add_argument(
        "--seed", type=whole_number(0, 2**62), metavar="N", help="another seed for the runs"
    )
    parser.add_argument(
        "--jobs", type=whole_number(1, 60), metavar="N", help="processes (default: one per core)"
    )
    parser.add_argument(
        "--update",
        type=Path,
        metavar="PAGE",
        help="also put the results into this page of the docs",
    )


def with_progress(
    work: Callable[[_Job], _Result], jobs: Sequence[_Job], processes: int | None
) -> Iterator[_Result]:
    """Do the jobs in parallel, with a progress bar on standard error."""
    from rich.console import Console
    from rich.progress import track

    from jgt_ros.sim.parallel import in_parallel

    console = Console(stderr=True)
    yield from track(
        in_parallel(work, jobs, processes),
        description=f"{len(jobs)} runs",
        total=len(jobs),
        console=console,
        transient=console.is_terminal,
    )
