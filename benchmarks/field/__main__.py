"""`python -m benchmarks.field DATA_FOLDER… [--only TABLE] [--update PAGE]`."""

from __future__ import annotations

import argparse
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from benchmarks.exits import command
from benchmarks.field.cases import Case
from benchmarks.field.catalogue import find_cases
from benchmarks.field.robot_rows import measure_robot, robot_table
from benchmarks.field.rows import field_table, measure
from jgt_ros.core.errors import JgtError
from jgt_ros.sim.markdown import Page

_TABLES = {  # its part of the page, a case's row, and the rows' table
    "networks": ("measured", measure, field_table),
    "robots": ("robots", measure_robot, robot_table),
}


@command("benchmarks.field")
def main(arguments: Sequence[str] | None = None) -> int:
    """Replay the real recordings, and print a table of sensor networks and one of robots."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.field", description=main.__doc__)
    add = parser.add_argument
    add("folders", nargs="+", type=Path, metavar="DATA_FOLDER", help="laid out as in docs/field.md")
    add("--only", choices=_TABLES, help="make just this table")
    add("--update", type=Path, metavar="PAGE", help="rewrite its tables")
    args = parser.parse_args(arguments)
    cases = [case for case in find_cases(args.folders) if args.only in {None, case.table}]
    if not cases:
        raise JgtError(f"no recording is there for the table of {args.only}; see field.md")
    _report(cases, args.update)
    return 0


def _report(cases: Sequence[Case], path: Path | None) -> None:
    """Print each table that has a case. On the page, any other stays as it is."""
    names = [name for name in _TABLES if any(case.table == name for case in cases)]
    pages = {name: Page(path, _TABLES[name][0]) for name in names} if path else {}
    for name in names:
        (_, row_of, table_of), rows = _TABLES[name], []
        for case in (case for case in cases if case.table == name):
            print(f"{case.name}, config: {case.setup}", file=sys.stderr)
            with tempfile.TemporaryDirectory(prefix="jgt-field-") as folder:
                rows.append(row_of(case, Path(folder)))
        print(table := table_of(rows), end="" if name == names[-1] else "\n", flush=True)
        if pages:
            pages[name].update(table)


if __name__ == "__main__":
    sys.exit(main())
