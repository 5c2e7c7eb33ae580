"""`python -m benchmarks.inertial FOLDER… [--only DRIVE] [--update PAGE]`."""

from __future__ import annotations

import argparse
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from benchmarks.exits import command
from benchmarks.inertial.rows import drives_table, measure
from benchmarks.inertial.trips import Trip
from jgt_ros.core.errors import JgtError
from jgt_ros.sim.markdown import Page


@command("benchmarks.inertial")
def main(arguments: Sequence[str] | None = None) -> int:
    """Replay each drive that has an IMU, also with outages and faults, and print a table."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.inertial", description=main.__doc__)
    add = parser.add_argument
    add("folders", nargs="+", type=Path, metavar="FOLDER", help="of drives, as .npz files")
    add("--only", action="append", metavar="DRIVE", help="take just this one; may be repeated")
    add("--update", type=Path, metavar="PAGE", help="rewrite its part named `drives`")
    args = parser.parse_args(arguments)
    page = Page(args.update, "drives") if args.update else None
    paths = [path for folder in args.folders for path in sorted(folder.glob("*.npz"))]
    trips = [Trip.load(path) for path in paths if not args.only or path.stem in args.only]
    if not (rows := [_row(each) for trip in trips if trip.imus for each in trip.variants()]):
        raise JgtError("no drive with an IMU is there; give a folder of .npz files")
    print(table := drives_table(rows), end="")
    if page:
        page.update(table)
    return 0


def _row(trip: Trip) -> list[str]:
    print(f"{trip.name}, {trip.change}", file=sys.stderr)
    with tempfile.TemporaryDirectory(prefix="jgt-inertial-") as folder:
        return measure(trip, Path(folder))


if __name__ == "__main__":
    sys.exit(main())
