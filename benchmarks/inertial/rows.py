"""A row for each drive: `jgt replay --model inertial` with no config, beside gtsam."""

from __future__ import annotations

import csv
import importlib.util
import json
import math
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.field.cells import named
from benchmarks.field.drives import START, write_drive
from benchmarks.inertial.errors import Errors
from benchmarks.inertial.trips import Trip
from jgt_ros.core.errors import JgtError
from jgt_ros.sim.markdown import NOTHING, digits, table

_HEADER = "drive|change|named|error (m)|gtsam's|worst (m)|height (m)|tilt (°)|bound held"
_COLUMNS = ("time", "x", "y", "z", "roll", "pitch", "position_bound")
_PEER_PERIOD = 0.1


def measure(trip: Trip, folder: Path) -> list[str]:
    """Replay a drive as a bag, in a process of its own."""
    bag, out = folder / "bag", folder / "results"
    write_drive(bag, trip.streams)
    words = ["-m", "jgt_ros", "replay", bag, "--model", "inertial", "--seed", 1, "--out", out]
    command = [sys.executable, *map(str, words)]
    if (done := subprocess.run(command, capture_output=True, text=True, check=False)).returncode:
        raise JgtError(f"{trip.name}, {trip.change}: {done.stderr.strip()}")
    with (out / "estimates.csv").open(encoding="utf-8", newline="") as file:
        rows = np.array([[row[name] for name in _COLUMNS] for row in csv.DictReader(file)], float)
    rows[:, 0] -= START
    troubles = json.loads((out / "summary.json").read_text("utf-8"))["troubles"]
    errors = Errors.of(trip, rows[:, :-1], rows[:, -1])
    held = math.floor((errors.bound_held or 0) * 1000 + 1e-9) / 1000  # so that 100% means always
    position = [
        *map(digits, (errors.headline, _peers(trip), errors.worst, errors.height, errors.tilt)),
        f"{held:.1%}",
    ]
    if "fix" not in trip.streams:  # nothing ties its position to the truth's
        position = [NOTHING] * 4 + [digits(errors.tilt), NOTHING]
    return [trip.name, trip.change, named({t["sensor"]: t["status"] for t in troubles}), *position]


def _peers(trip: Trip) -> float | None:
    if "fix" not in trip.streams or not importlib.util.find_spec("gtsam"):
        return None
    from benchmarks.inertial.peer import tuned

    best = tuned(trip, _PEER_PERIOD)
    return best[1].headline if best else None


def drives_table(rows: Sequence[Sequence[str]]) -> str:
    """Return the rows as Markdown."""
    return table(_HEADER.split("|"), rows, labels=3)
