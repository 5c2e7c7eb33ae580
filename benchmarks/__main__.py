"""`python -m benchmarks [NAME…] [--update PAGE]`."""

from __future__ import annotations

import argparse
import os
import sys
from pathlib import Path

from benchmarks.exits import command
from benchmarks.runner import BENCHMARKS, run_all


@command("benchmarks")
def main() -> int:
    """Run the benchmarks. A missed target is a figure, not a failure."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=main.__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(BENCHMARKS)}")
    parser.add_argument("--update", type=Path, metavar="PAGE", help="rewrite its figures")
    args = parser.parse_args()
    if unknown := [name for name in args.names if name not in BENCHMARKS]:
        parser.error(f"there is no benchmark {unknown[0]!r}; choose from {', '.join(BENCHMARKS)}")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # or spinning threads would count as CPU time
    return run_all(args.names or list(BENCHMARKS), args.update)


if __name__ == "__main__":
    sys.exit(main())
