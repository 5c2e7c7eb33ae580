"""`jgt compare`: every method on every scenario, as one Markdown table."""

from __future__ import annotations

import argparse

from jgt_ros.cli.options import add_node_option
from jgt_ros.cli.trials import add_trial_arguments, with_progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument(
        "scenarios",
        nargs="*",
        metavar="SCENARIO",
        help="config files, or names from config/scenarios/ (default: all of those)",
    )
    add_node_option(parser)
    add_trial_arguments(parser, runs=3)


def run(args: argparse.Namespace) -> int:
    """Play the scenarios in this process and its workers, and print the table."""
    from jgt_ros.config.loading import NODE_KEY, load_config
    from jgt_ros.sim.markdown import Page
    from jgt_ros.sim.studies import comparison

    page = args.update and Page(args.update)
    configs = {
        name: load_config(
            comparison.find_scenario(name), {"simulation.seed": args.seed, NODE_KEY: args.node}
        )
        for name in args.scenarios or comparison.shipped_scenarios()
    }
    jobs = comparison.jobs(configs, args.runs)
    table = comparison.comparison_table(with_progress(comparison.play, jobs, args.jobs))
    print(table, end="")
    if page:
        page.update(f"Runs of each scenario, pooled: {args.runs}.\n\n{table}")
    return 0
