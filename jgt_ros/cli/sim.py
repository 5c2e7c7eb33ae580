"""`jgt sim`: the simulator, fusion and decoder nodes over DDS, scored against the truth."""

from __future__ import annotations

import argparse
import contextlib
import os
import shlex
import shutil
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from jgt_ros.cli.options import add_node_option

if TYPE_CHECKING:
    from jgt_ros.config import Config

_DEFAULT_DURATION = 10.0
_CLEAR_LINE = "\r\x1b[K"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add = parser.add_argument
    add(
        "--config",
        default="paper",
        metavar="FILE",
        help="a config, or a name from config/scenarios/ such as drift (default: paper)",
    )
    add_node_option(parser)
    add("--duration", metavar="SECONDS", help=f"default: the config's, or {_DEFAULT_DURATION:g}")
    add("--out", type=Path, metavar="DIR", help="write the result files and report.html here")
    add("--force", action="store_true", help="replace the results in DIR")
    add("--method", metavar="NAME", help="adaptive, paper, one_by_one or none")
    add("--sensors", metavar="N", help="how many sensors the entry with `count` has")
    add("--attack-probability", metavar="Q", help="the chance that a reading is biased")
    add("--bias-variance", metavar="VARIANCE", help="the variance of that bias")
    add("--seed", metavar="N", help="seed of the target, the noise and the faults")
    add("--namespace", default="", metavar="NAME", help="of the nodes and their topics")
    add(
        "--join",
        action="store_true",
        help="use this shell's ROS domain and network (default: a random domain on this host)",
    )


def run(args: argparse.Namespace) -> int:
    """Run the nodes, then print their score. An interrupted run is scored, but writes nothing."""
    from jgt_ros.cli import require_ros
    from jgt_ros.nodes import check_config
    from jgt_ros.sim import Scenario

    config = _load(args)
    network = Scenario(config).network  # what the nodes would refuse is refused here, once
    check_config(config)
    require_ros()

    from jgt_ros.analysis.live.outcome import LiveResults, announcement, score_text
    from jgt_ros.analysis.results.folder import REPORT, ResultFolder
    from jgt_ros.nodes import private_domain
    from jgt_ros.nodes.observer import Session
    from jgt_ros.nodes.stopping import stop
    from jgt_ros.sim.studies import find_scenario
    from jgt_ros.wording import tame

    if not args.join:
        os.environ.pop("ROS_STATIC_PEERS", None)
        os.environ.pop("ROS_DISCOVERY_SERVER", None)
        os.environ.update(private_domain())
    title = tame(f"Simulation of {Path(args.config).stem}")
    with contextlib.ExitStack() as files:
        inputs = [find_scenario(args.config)]
        folder = args.out and files.enter_context(
            ResultFolder(args.out, force=args.force, inputs=inputs)
        )
        display, results = _Terminal(), None
        session = Session(config, network, args.namespace, display)
        with contextlib.closing(display), session.running():
            domain = os.getenv("ROS_DOMAIN_ID", "0")
            display.say(f"{announcement(title, config, network)}, ROS_DOMAIN_ID={domain}")
            audit = session.audit
            session.start()
            if folder and audit.seed is not None:
                results = LiveResults(config, network, audit.seed, folder)
                audit.recorder = files.enter_context(results)
            if not stop.is_set:
                session.play()
        if audit.cycles:
            print(f"\n{score_text(audit, is_whole=not stop.is_set)}")
        if stop.is_set:
            raise KeyboardInterrupt
        if results:
            results.finish(title, shlex.join(["jgt", *sys.argv[1:]]), audit)
    if args.out:
        print(f"\nReport: {tame(str(args.out / REPORT))}")
    return 0


def _load(args: argparse.Namespace) -> Config:
    from jgt_ros.config.loading import NODE_KEY, count_key, load_file
    from jgt_ros.sim.studies import find_scenario

    path = find_scenario(args.config)
    overrides = {"method": args.method, NODE_KEY: args.node}
    for key in ("duration", "attack_probability", "bias_variance", "seed"):
        overrides[f"simulation.{key}"] = getattr(args, key)
    if args.sensors is not None:
        overrides[count_key(path)] = args.sensors
    config, translation = load_file(path, overrides)
    if translation:  # it broadcasts by default, but nothing simulates the rest of the tf tree
        config = replace(config, publish_tf="none")
    duration = config.simulation.duration or _DEFAULT_DURATION
    whole = replace(config.simulation, duration=duration, shards=1, shard=0, start_time=None)
    return replace(config, simulation=whole, out="")


class _Terminal:
    """A line of status on standard error: redrawn in a terminal, else one a second."""

    def __init__(self) -> None:
        self._redraws = sys.stderr.isatty() and os.getenv("TERM") != "dumb"
        self._shown, self._shown_at = "", 0.0

    def status(self, line: str) -> None:
        if line == self._shown:
            return
        if self._redraws:
            self._shown = line
            self._write(line[: shutil.get_terminal_size().columns - 1])
        elif time.monotonic() - self._shown_at >= 1:
            self._shown, self._shown_at = line, time.monotonic()
            self._write(f"{line}\n")

    def say(self, line: str) -> None:
        self._write(f"{line}\n")
        self._shown = "" if self._redraws else self._shown

    def close(self) -> None:
        self._write("")

    def _write(self, text: str) -> None:
        sys.stderr.write(_CLEAR_LINE * self._redraws + text)
        sys.stderr.flush()
