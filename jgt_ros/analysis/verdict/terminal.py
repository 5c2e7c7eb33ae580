"""The progress bar and the verdict. Users' text reaches rich only as `Text`, never as markup."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Callable, Iterator, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from jgt_ros.analysis.verdict.summary import Summary
from jgt_ros.analysis.verdict.troubles import Trouble
from jgt_ros.wording import percent, short_name, tame

_MOST_LINES = 8
_WIDTH_OF_A_LOG = 400  # wide enough that no row wraps, so that grep finds it whole
_STYLES = {"faulty": "bold red", "conflict": "magenta", "silent": "cyan", "outliers": "yellow"}


@contextlib.contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None] | None]:
    """Show a bar on standard error, if that is a terminal. Yields what takes the share done."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, refresh_per_second=5) as bar:
        task = bar.add_task(label, total=1.0)
        yield lambda share: bar.update(task, completed=min(share, 0.99))  # the report comes last


def print_verdict(summary: Summary, console: Console | None = None) -> None:
    """Print the verdict, the sensors in trouble, and what was skipped."""
    console = console or Console(width=None if sys.stdout.isatty() else _WIDTH_OF_A_LOG)
    conclusion = summary.conclusion

    def say(line: str, style: str = "") -> None:
        console.print(Text(tame(line), style), soft_wrap=True)

    def section(heading: str, lines: Sequence[str]) -> None:
        if lines:
            console.print()
            say(heading, "bold")
        for line in lines[:_MOST_LINES]:
            say(f"  {line}")
        if len(lines) > _MOST_LINES:
            say(f"  … and {len(lines) - _MOST_LINES:,} more in summary.json")

    say(f"{summary.title}: {summary.extent}", "dim")
    console.print()
    say(conclusion.headline, "bold red" if conclusion.found_fault else "bold green")
    if conclusion.troubles:
        with console.capture() as table:
            console.print(_table(conclusion.troubles[: conclusion.leading]))
        print("", *map(str.rstrip, table.get().splitlines()), sep="\n", file=console.file)
    if more := len(conclusion.troubles) - conclusion.leading:
        say(f"… and {more:,} more in sensors.csv.")
    if conclusion.troubles and conclusion.sentences:
        console.print()
    for sentence in conclusion.sentences:
        say(sentence)
    section("Likely causes", _causes(conclusion.troubles))
    section("Score", summary.scores)
    section("Error bound", [summary.bound.sentence] if summary.bound else [])
    section("Skipped", summary.skip_lines)
    section("Warnings", summary.notes)
    section("Calibration (no fault)", summary.calibration.sentences if summary.calibration else [])
    section("Advice (no fault)", summary.tuning.lines)
    section("Redundancy", summary.limits)


def _causes(troubles: Sequence[Trouble]) -> list[str]:
    return [
        f"{short_name(each.sensor)}: {each.cause.text}. Remedy: {each.cause.remedy}"
        for each in troubles
        if each.cause
    ]


def _table(troubles: Sequence[Trouble]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in ("sensor", "status", "refused", "what and when"):
        table.add_column(
            heading, overflow="fold", justify="right" if heading == "refused" else "left"
        )
    for each in troubles:
        table.add_row(
            Text(short_name(each.sensor)),
            Text(each.status, _STYLES[each.status]),
            Text(percent(each.refused / max(each.readings, 1))),
            Text(each.finding),
        )
    return table
