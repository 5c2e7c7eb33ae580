"""Options that several commands take."""

from __future__ import annotations

import argparse


def add_node_option(parser: argparse.ArgumentParser) -> None:
    """Declare `--node`, which goes with every option that takes a config."""
    parser.add_argument(
        "--node",
        metavar="NAME",
        help="the filter to take, if robot_localization's file has several",
    )
