"""`jgt replay`, run as a user runs it, and read back from its result files."""

from __future__ import annotations

import csv
import json
import subprocess
import sys
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import numpy as np
import yaml

from benchmarks.field.cases import Case
from benchmarks.field.track import Track
from jgt_ros.config import Config, load_config
from jgt_ros.core.arrays import SECOND
from jgt_ros.core.errors import JgtError

SEED = 1


class NoVerdictError(JgtError):
    """The replay refused the recording."""


@dataclass(frozen=True)
class Replay:
    """What one replay wrote."""

    config: Config
    """The one that it used."""
    track: Track
    statuses: dict[str, str]
    """Of the sensors in trouble, by name."""


def replay(case: Case, folder: Path) -> Replay:
    """Replay a case in a process of its own, with its files in a folder."""
    out = folder / "results"
    words = [sys.executable, "-m", "jgt_ros", "replay", *case.inputs, "--seed", SEED, "--out", out]
    if case.inject:
        words += ["--inject", case.inject]
    if case.config:
        (given := folder / "config.yaml").write_text(yaml.safe_dump(case.config), "utf-8")
        words += ["--config", given]
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, check=False)
    if done.returncode:
        raise NoVerdictError(done.stderr.strip())
    config = load_config(out / "config.used.yaml")
    summary = json.loads((out / "summary.json").read_text("utf-8"))
    with (out / "estimates.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    axes = ("x", "y") if config.model.type == "planar" else config.model.axes  # it ignores `axes`
    has_bound = bool(rows) and "position_bound" in rows[0]
    track = Track(
        np.array([int(Decimal(row["time"]) * SECOND) for row in rows]),
        axes,
        np.array([[float(row[axis]) for axis in axes] for row in rows]),
        np.array([[float(row[f"{axis}_var"]) for axis in axes] for row in rows]),
        summary["faulty_readings"] / summary["readings"],
        np.array([float(row["position_bound"]) for row in rows]) if has_bound else None,
    )
    return Replay(config, track, {each["sensor"]: each["status"] for each in summary["troubles"]})
