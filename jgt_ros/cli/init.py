"""`jgt init`: a commented config for a bag or a table."""

from __future__ import annotations

import argparse
import io
import sys
from pathlib import Path
from typing import get_args, get_type_hints

from jgt_ros.cli.options import add_model_option
from jgt_ros.config.settings.recording import TableSettings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    parser.add_argument(
        "inputs", nargs="+", type=Path, metavar="INPUT", help="bags or tables, or their folders"
    )
    add_model_option(parser)
    parser.add_argument(
        "--columns",
        nargs="+",
        default=[],
        metavar="NAME",
        help="the columns of a table that measure the same thing, such as 'RH_*'; default: a guess",
    )
    group = parser.add_argument_group("the settings under `table`, for a table that is ambiguous")
    for name, kind in get_type_hints(TableSettings).items():
        group.add_argument(
            f"--{name.replace('_', '-')}",
            choices=get_args(kind) or None,
            default=getattr(TableSettings, name),
            help=TableSettings.__dataclass_fields__[name].metadata["doc"],
        )


def run(args: argparse.Namespace) -> int:
    """Print the config."""
    from jgt_ros.analysis.init import suggest_config

    table = TableSettings(**{name: getattr(args, name) for name in get_type_hints(TableSettings)})
    text = suggest_config(args.inputs, table, columns=args.columns, model=args.model).text
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # it is a file's content, whatever the locale
    sys.stdout.write(text)
    return 0
