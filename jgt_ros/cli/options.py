"""Options that several commands take."""

from __future__ import annotations

import argparse
from typing import get_args

from jgt_ros.core.options import ModelName


def add_model_option(parser: argparse.ArgumentParser) -> None:
    """Declare `--model`. A linear model is given by matrices, which no recording shows."""
    types = [each for each in get_args(ModelName) if each != "linear"]
    parser.add_argument(
        "--model",
        choices=types,
        default="",
        metavar="TYPE",
        help=f"use this model, and find the rest: {', '.join(types)}; default: the recording tells",
    )


def add_node_option(parser: argparse.ArgumentParser) -> None:
    """Declare `--node`, which goes with every option that takes a config."""
    parser.add_argument(
        "--node",
        metavar="NAME",
        help="the filter to take, if robot_localization's file has several",
    )
