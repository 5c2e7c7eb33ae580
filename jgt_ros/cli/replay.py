"""`jgt replay`: bags or tables to a verdict, result files and a report."""

from __future__ import annotations

import argparse
import contextlib
import gc
import itertools
import math
import os
import re
import shlex
import signal
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, get_args

from jgt_ros.cli.options import add_model_option, add_node_option
from jgt_ros.core.errors import JgtError
from jgt_ros.core.options import MethodName

if TYPE_CHECKING:
    from jgt_ros.analysis.results.folder import ResultFolder
    from jgt_ros.config import Config
    from jgt_ros.inputs.recordings import Recording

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


def run(args: argparse.Namespace) -> int:
    """Replay, and print the verdict."""
    from jgt_ros.analysis.replay import ReplayOptions, replay
    from jgt_ros.analysis.results.folder import MCAP, REPORT, SUGGESTED, TUM, ResultFolder
    from jgt_ros.analysis.text import tame
    from jgt_ros.analysis.verdict.terminal import print_verdict, progress_bar
    from jgt_ros.inputs.recordings import open_recording
    from jgt_ros.sim.faults import parse_fault

    if args.model and args.config:
        raise JgtError(
            "--model is for a run with no config; leave one of the two out, or set model.type in"
            " the config"
        )
    options = ReplayOptions(
        start=args.start,
        end=args.end,
        inject={text: parse_fault(text) for text in args.inject},
        truth=args.truth,
        title=_title(args.inputs),
        command=_command(args),
    )
    wanted = {SUGGESTED: not args.config, TUM: args.tum, MCAP: args.mcap}
    folder = ResultFolder(
        args.out or _new_folder(options.title),
        force=args.force,
        inputs=filter(None, [*args.inputs, args.config, args.truth]),
        optional=filter(wanted.get, wanted),
    )
    with (
        _termination_as_exit(),
        folder,
        progress_bar("replaying") as progress,
        open_recording(args.inputs) as recording,
    ):
        config, caveats, unused = _config(args, recording, folder)
        options = replace(options, caveats=caveats)
        with _seldom_collecting():
            summary = replay(recording, config, folder, options, progress)
    if unused:
        print("No effect here:", *(f"  {tame(line)}" for line in unused), "", sep="\n")
    print_verdict(summary)
    print()
    if not args.config:
        print(f"Config, with the reason for each choice: {tame(str(folder.path / SUGGESTED))}")
    print(f"Report: {tame(str(folder.path / REPORT))}")
    return EXIT_FAULT if args.fail_on_fault and summary.conclusion.found_fault else 0


def _seconds(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 <= (seconds := float(text)) < math.inf:
            return seconds
    raise argparse.ArgumentTypeError(f"expected seconds from the beginning, not {text!r}")


def _config(
    args: argparse.Namespace, recording: Recording, folder: ResultFolder
) -> tuple[Config, list[str], list[str]]:
    """Return the config, the caveats of one that the user has not seen, and its idle keys."""
    from jgt_ros.config.loading import NODE_KEY, config_from_text, load_file

    overrides = {"method": args.method, "seed": args.seed}
    if args.config:
        bag = getattr(recording, "bag", None)
        recorded = {each.topic: each.type for each in bag.channels} if bag else None
        config, made = load_file(args.config, overrides | {NODE_KEY: args.node}, recorded=recorded)
        return (config, made.guesses, made.unused_lines) if made else (config, [], [])
    if args.node:
        raise JgtError("--node chooses a filter in robot_localization's file; give --config too")
    from jgt_ros.analysis.init import suggest_config
    from jgt_ros.analysis.results.folder import SUGGESTED

    text, caveats = suggest_config(args.inputs, model=args.model)
    with folder.open(SUGGESTED) as file:
        file.write(text)
    return config_from_text(text, overrides, source="the suggested config"), caveats, []


def _title(inputs: list[Path]) -> str:
    """Return the name of the input, or of the folder that holds them all."""
    paths = [Path(os.path.abspath(path)) for path in inputs]  # noqa: PTH100  (keep a link's name)
    if len(paths) > 1 and len({path.parent for path in paths}) == 1:
        return paths[0].parent.name
    return ", ".join(path.name for path in paths)


def _new_folder(title: str) -> Path:
    name = re.sub(r"[^\w.-]+", "_", Path(title).stem)[:100].strip(".-") or "jgt"
    suffixes = itertools.chain([""], (f"-{number}" for number in itertools.count(2)))
    candidates = (Path(f"{name}-results{suffix}") for suffix in suffixes)
    return next(path for path in candidates if not path.exists())


def _command(args: argparse.Namespace) -> str:
    """Return the command that repeats this run, given its saved config."""
    from jgt_ros.analysis.results.folder import CONFIG

    words = ["jgt", "replay", *map(str, args.inputs), "--config", CONFIG]
    given = [("start", args.start), ("end", args.end), ("truth", args.truth)]
    for option, value in (*given, *(("inject", fault) for fault in args.inject)):
        if value is not None:
            words += [f"--{option}", str(value)]
    return shlex.join(words + [f"--{flag}" for flag in ("tum", "mcap") if getattr(args, flag)])


@contextlib.contextmanager
def _seldom_collecting() -> Iterator[None]:
    """Keep each chunk's messages from setting off the collector; they hold no cycles."""
    usual = gc.get_threshold()
    gc.set_threshold(50_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@contextlib.contextmanager
def _termination_as_exit() -> Iterator[None]:
    """Let SIGTERM unwind as SIGINT does, so that nothing half-written stays behind."""

    def leave(number: int, _: object) -> None:
        raise SystemExit(128 + number)

    previous = signal.signal(signal.SIGTERM, leave)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
