"""`python -m benchmarks.field DATA_FOLDER… [--update PAGE]`."""

from __future__ import annotations

import argparse
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from benchmarks.field.cases import find_cases
from benchmarks.field.rows import field_table, measure
from jgt_ros.core.errors import JgtError
from jgt_ros.sim.markdown import Page


def main(arguments: Sequence[str] | None = None) -> int:
    """Replay the real recordings, run a gated FilterPy filter on each, and print one table."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.field", description=main.__doc__)
    add = parser.add_argument
    add("folders", nargs="+", type=Path, metavar="DATA_FOLDER", help="laid out as in docs/field.md")
    add("--update", type=Path, metavar="PAGE", help="rewrite its table")
    args = parser.parse_args(arguments)
    try:
        page, rows = args.update and Page(args.update), []
        for case in find_cases(args.folders):
            print(f"{case.name}, config: {case.setup}", file=sys.stderr)
            with tempfile.TemporaryDirectory(prefix="jgt-field-") as folder:
                rows.append(measure(case, Path(folder)))
        print(table := field_table(rows), end="")
        if page:
            page.update(table)
    except (JgtError, OSError) as error:
        print(f"benchmarks.field: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
