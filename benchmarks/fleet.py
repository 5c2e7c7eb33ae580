"""The whole of `jgt fleet`: how it scales, what a second run costs, and what an hour costs."""

from __future__ import annotations

import contextlib
import csv
import logging
import math
import os
import shutil
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import yaml

from benchmarks.network import UnavailableError
from benchmarks.results import Result, at_least, at_most, duration, megabytes, rounded
from benchmarks.robot_bag import PLANAR, write_robot_bag
from benchmarks.usage import Usage, usage_of
from jgt_ros.analysis.fleet.work.workers import cores
from jgt_ros.core.errors import JgtError
from jgt_ros.sim.markdown import table

_ROBOTS, _DAYS = 4, 10
_SHORT, _LONG = 60.0, 1200.0  # seconds of a recording
_HOUR, _NIGHT = 3600.0, 8
_LARGE_FLEET, _WORKING_DAY = 1000, 8  # robots, and hours


@dataclass
class _WithCosts(Result):
    costs: str = ""

    def markdown(self) -> str:
        return f"{super().markdown()}\n{self.costs}"


def run(folder: Path, short: float = _SHORT, long: float = _LONG) -> Result:
    """Replay one day of four robots, then ten days, then one long recording."""
    if cores() < 2:
        raise UnavailableError("two workers need two cores")
    (folder / "robot.yaml").write_text(yaml.safe_dump(PLANAR))
    for robot in range(_ROBOTS):
        bag = folder / "day" / f"robot{robot}" / "day0"
        write_robot_bag(bag, short, seed=robot, fault=robot == 0)
        for day in range(_DAYS):
            copy = folder / "days" / f"robot{robot}" / f"day{day}"
            shutil.copytree(bag, copy, copy_function=os.link)
    write_robot_bag(folder / "long" / "run", long)

    many = _ROBOTS * _DAYS
    few = _fleet(folder / "day", _ROBOTS, "--jobs=2")
    one = _fleet(folder / "days", many, "--jobs=1")
    two = _fleet(folder / "days", many, "--jobs=2")
    again = _fleet(folder / "days", many, "--jobs=2", afresh=False)
    with _cluster(folder) as address:
        dask_one = _fleet(folder / "days", many, f"--scheduler={address}", "--jobs=1")
        dask = _fleet(folder / "days", many, f"--scheduler={address}")
    lone = _fleet(folder / "long", 1)
    runs = {
        f"{_ROBOTS} recordings, two workers": few,
        f"{many} recordings, one worker": one,
        f"{many} recordings, two workers": two,
        f"{many} recordings, nothing new": again,
    }
    rows = [
        [what, duration(e.wall), duration(e.cpu), megabytes(e.memory)] for what, e in runs.items()
    ]
    return _WithCosts(
        ("", "wall time", "CPU", "peak memory"),
        [
            *rows,
            [f"{many} recordings, one Dask worker", duration(dask_one.wall), "", ""],
            [f"{many} recordings, two Dask workers", duration(dask.wall), "", ""],
        ],
        [
            at_least("two workers over one", one.wall / two.wall, 1.7, "×"),
            at_least("two Dask workers over one", dask_one.wall / dask.wall, 1.7, "×"),
            at_most("ten times the recordings: wall time", two.wall / few.wall, 11, "×"),
            at_most("ten times the recordings: peak memory", two.memory / few.memory, 1.2, "×"),
            at_most("a second run, of the first", 100 * again.wall / two.wall, 5, "%"),
        ],
        _costs(
            {
                short: (one.cpu / many, _size(folder / "days.out") / many),
                long: (lone.cpu, _size(folder / "long.out")),
            }
        ),
    )


def _fleet(recordings: Path, count: int, *flags: str, afresh: bool = True) -> Usage:
    """Run the command, and make sure that it has done all the work."""
    config, out = recordings.with_name("robot.yaml"), recordings.with_suffix(".out")
    command = "fleet", recordings, "--config", config, "--out", out, *flags
    if afresh:
        shutil.rmtree(out, ignore_errors=True)
    without_progress = "sh", "-c", 'exec "$@" 2>/dev/null', "sh"
    used = usage_of(*without_progress, sys.executable, "-m", "jgt_ros", *command)
    with (out / "recordings.csv").open(encoding="utf-8", newline="") as file:
        done = sum(row["status"] != "error" for row in csv.DictReader(file))
    if done != count:
        raise JgtError(f"the run replayed {done} of {count} recordings")
    return used


@contextlib.contextmanager
def _cluster(folder: Path) -> Iterator[str]:
    try:
        from distributed import LocalCluster
    except ImportError as error:
        raise UnavailableError("it needs the Python package distributed") from error
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=str(folder),
        silence_logs=logging.CRITICAL,
    ) as cluster:
        yield cluster.scheduler_address


def _size(folder: Path) -> int:
    return sum(each.stat().st_size for each in folder.rglob("*") if each.is_file())


def _costs(by_length: dict[float, tuple[float, float]]) -> str:
    """Carry the CPU time and the bytes of one recording to an hour, and to a large fleet's day."""
    hours, columns = _LARGE_FLEET * _WORKING_DAY, []
    for seconds, used in by_length.items():
        cpu, size = (each * _HOUR / seconds for each in used)
        core_hours = hours * cpu / _HOUR
        day = rounded(core_hours), math.ceil(core_hours / _NIGHT), rounded(hours * size / 1e9)
        columns.append([duration(cpu), megabytes(size), f"{day[0]} h", str(day[1]), f"{day[2]} GB"])
    labels = (
        "an hour of recording: CPU",
        "an hour of recording: results",
        f"{_LARGE_FLEET} robots, {_WORKING_DAY} h a day, on paper: CPU a day",
        f"… cores to do that in {_NIGHT} h",
        "… results a day",
    )
    header = ["in recordings of", *(f"{seconds / 60:g} min" for seconds in by_length)]
    return table(header, zip(labels, *columns, strict=True))
