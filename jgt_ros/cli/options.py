"""Options that several commands take."""

from __future__ import annotations

import argparse

_TUNED = ("random_walk", "constant_velocity", "constant_acceleration", "planar", "inertial")
"""The models whose settings a recording shows."""


def add_model_option(parser: argparse.ArgumentParser) -> None:
    """Declare `--model`."""
    types = ", ".join(_TUNED)
    parser.add_argument(
        "--model",
        choices=_TUNED,
        default="",
        metavar="TYPE",
        help=f"use this model, and find the rest: {types}; default: the recording tells",
    )


def add_node_option(parser: argparse.ArgumentParser) -> None:
    """Declare `--node`, which goes with every option that takes a config."""
    parser.add_argument(
        "--node",
        metavar="NAME",
        help="the filter to take, if robot_localization's file has several",
    )
