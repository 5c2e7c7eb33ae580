"""`jgt convert`: robot_localization's parameter file as a commented config."""

from __future__ import annotations

import argparse
import io
import sys
from pathlib import Path

from jgt_ros.cli.options import add_node_option


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.add_argument("file", type=Path, metavar="FILE", help="such as ekf.yaml")
    add_node_option(parser)


def run(args: argparse.Namespace) -> int:
    """Print the config."""
    from jgt_ros.config.build import build_estimator
    from jgt_ros.config.errors import ConfigError
    from jgt_ros.config.loading import NODE_KEY, asks_for_sim_time, load_file
    from jgt_ros.config.robot_localization.printing import commented

    config, translation = load_file(args.file, {NODE_KEY: args.node})
    if translation is None:
        raise ConfigError("is a config of ours already; use it as it is", source=str(args.file))
    build_estimator(config)  # What is printed must run.
    sim_time = asks_for_sim_time(args.file, args.node or "")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # it is a file's content, whatever the locale
    sys.stdout.write(commented(config, translation, source=args.file.name, sim_time=sim_time))
    return 0
