"""Recordings of sensor networks: where they lie, how each is replayed, and what is wrong."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from jgt_ros.core.arrays import Floats
from jgt_ros.core.errors import JgtError

_NAMED = (  # name, file, fault to inject, what is wrong
    ("motes/indoor", "motes/indoor.csv", None, "t1 is heated for some minutes"),
    ("motes/outdoor", "motes/outdoor.csv", None, "t4 is heated for some minutes"),
    ("ranges/walk", "ranges/walk.bag", None, "nothing"),
    ("ranges/hall", "ranges/hall.csv", None, "no anchor; a shared offset"),
    ("ranges/lawn", "ranges/lawn.csv", None, "no beacon; a shared scale"),
    (
        "ranges/walk, injected",
        "ranges/walk.bag",
        "A9524:offset=1.5,start=20,end=35",
        "A9524 is 1.5 m long for 15 s",
    ),
)
_TAG_HEIGHT = 1.0
_OUTLIER = 1.5  # metres from the true distance
_STAMP, _RANGE = "field.stamp", "field.distanceFromTag"
_ANCHOR = ("field.x", "field.y", "field.z")


@dataclass(frozen=True)
class Case:
    """One row of a table."""

    name: str
    inputs: tuple[Path, ...]
    truth: Path | None
    wrong: str
    inject: str | None = None
    config: dict[str, Any] | None = None
    table: Literal["networks", "robots"] = "networks"

    @property
    def setup(self) -> str:
        """Whether the replay gets a config."""
        return "given" if self.config else "none"


def network_cases(folder: Path) -> Iterator[Case]:
    """Yield the recordings of thermometers and of ranges that are there."""
    for name, file, inject, wrong in _NAMED:
        if (path := folder / file).is_file():
            truth = path.with_name(f"{path.stem}_truth.csv")
            yield Case(name, (path,), truth if truth.is_file() else None, wrong, inject)
    for run in sorted(each for each in folder.glob("uwb/*") if each.is_dir()):
        yield from _uwb_cases(run)


def _uwb_cases(run: Path) -> Iterator[Case]:
    """Yield a run without a config, and with one. The replay is never shown the trajectory."""
    files, truth = tuple(sorted(run.glob("A*.csv"))), run / "trajectory.csv"
    if not files:
        raise JgtError(f"{run} has no file of an anchor, such as A3.csv")
    logs = {file: _columns(file, _STAMP, _RANGE, *_ANCHOR) for file in files}
    path = _columns(truth, "timestamp", "x", "y")
    outliers = _outlier_count(np.vstack(list(logs.values())), path)
    case = Case(f"uwb/{run.name}", files, truth, f"{outliers} ranges are over {_OUTLIER} m off")
    yield case
    sensors = {
        file.stem: {
            "table": {"file": file.name, "columns": [_RANGE]},
            "measures": ["range"],
            "anchor": log[0, 2:].tolist(),
            "offset": [0.0, 0.0, _TAG_HEIGHT],
            "std": 0.15,
        }
        for file, log in logs.items()
    }
    config = {
        "period": 0.1,
        "model": {"type": "constant_velocity", "axes": ["x", "y"], "accel_std": 2.0},
        "initial": {"state": [*path[0, 1:].tolist(), 0.0, 0.0], "variance": [4.0, 4.0, 1.0, 1.0]},
        "sensors": sensors,
    }
    yield replace(case, config=config)


def _outlier_count(log: Floats, path: Floats) -> int:
    """Count the ranges that are far from the true distance, while there is a truth."""
    log = log[(path[0, 0] <= log[:, 0]) & (log[:, 0] <= path[-1, 0])]
    ground = [np.interp(log[:, 0], path[:, 0], axis) for axis in path.T[1:]]
    tag = np.column_stack([*ground, np.full(len(log), _TAG_HEIGHT)])
    error = log[:, 1] - np.linalg.norm(tag - log[:, 2:], axis=1)
    return int(np.count_nonzero(np.abs(error) > _OUTLIER))


def _columns(path: Path, *names: str) -> Floats:
    with path.open(encoding="utf-8-sig", newline="") as file:
        try:
            return np.vstack([[float(row[name]) for name in names] for row in csv.DictReader(file)])
        except (KeyError, TypeError, ValueError) as error:
            raise JgtError(f"{path} needs rows of numbers under {', '.join(names)}") from error
