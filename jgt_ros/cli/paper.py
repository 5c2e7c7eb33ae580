"""`jgt paper`: the paper's tables and figures, ours beside the published."""

from __future__ import annotations

import argparse
import json
import shutil
from pathlib import Path

from jgt_ros.cli.trials import add_trial_arguments, with_progress

_TABLES = "tables.md"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="the folder for tables and figures"
    )
    parser.add_argument("--force", action="store_true", help="replace the results in DIR")
    add_trial_arguments(parser, runs=100)


def run(args: argparse.Namespace) -> int:
    """Run the experiment, print its tables and write its files."""
    from jgt_ros.analysis.results.folder import SUMMARY, ResultFolder
    from jgt_ros.sim.markdown import Page
    from jgt_ros.sim.studies.experiment import Experiment, play
    from jgt_ros.sim.studies.figures import FIGURES, draw

    page = args.update and Page(args.update)
    experiment = Experiment(args.runs, args.seed or 0)
    with ResultFolder(args.out, force=args.force, optional=(_TABLES, *FIGURES)) as folder:
        experiment.collect(with_progress(play, experiment.jobs(), args.jobs))
        tables = experiment.tables()
        for name in FIGURES:
            draw(experiment, name, folder.staged(name))
        with folder.open(_TABLES) as file:
            file.write(tables)
        with folder.open(SUMMARY) as file:
            json.dump(experiment.summary(), file, indent=1)
    print(f"{tables}\nWrote {', '.join((_TABLES, *FIGURES, SUMMARY))} to {args.out}")
    if page:
        page.update(tables)
        images = page.path.parent / "images"
        images.mkdir(exist_ok=True)
        for name in FIGURES:
            shutil.copyfile(args.out / name, images / name)
    return 0
