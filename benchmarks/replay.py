"""The whole of `jgt replay`, report included, on a table and on bags."""

from __future__ import annotations

import csv
import itertools
import json
import statistics
import sys
import time
from collections.abc import Mapping
from pathlib import Path

import yaml
from rosbags.highlevel import AnyReader

from benchmarks import peers
from benchmarks.lanes import Lane
from benchmarks.recordings import POSES, write_bag, write_table
from benchmarks.results import Check, Result, at_least, at_most, duration, megabytes, rounded
from benchmarks.robot_bag import FAULTY_SENSOR, INERTIAL, PLANAR, write_robot_bag
from benchmarks.usage import Usage, usage_of
from benchmarks.workloads import network
from jgt_ros.config import parse_config
from jgt_ros.core.errors import JgtError
from jgt_ros.sim.scenario import Scenario

_HEADER = ("", "CPU", "per reading", "wall time", "peak memory")
_SENSORS, _ROWS, _MESSAGES, _MESSAGES_PER_CYCLE = 10_000, 4_000_000, 1_000_000, 50
_DRIVE, _ROUNDS = 600.0, 3  # s
_ROBOT_MODELS = {"planar": PLANAR, "inertial": INERTIAL}


def replay(recording: Path, settings: Mapping[str, object], readings: int) -> Usage:
    """Run the command, and make sure that it has done all the work."""
    config, out = recording.with_suffix(".yaml"), recording.with_suffix(".out")
    config.write_text(yaml.safe_dump(settings))
    command = ("replay", recording, "--config", config, "--out", out, "--force")
    used = usage_of(sys.executable, "-m", "jgt_ros", *command)
    done = json.loads((out / "summary.json").read_text("utf-8"))["readings"]
    if done != readings or not (out / "report.html").exists():
        raise JgtError(f"the replay took {done:,} of {readings:,} readings")
    return used


def table(folder: Path) -> Result:
    """Replay a table, between two turns of gated FilterPy on its first readings."""
    settings = network("scalar", _SENSORS)
    config = parse_config(settings)
    peer = Lane(peers.gated_filterpy(config), list(itertools.islice(Scenario(config), 6)))
    used = {}
    for rows in (_ROWS, 10 * _ROWS):
        write_table(path := folder / "readings.csv", config, rows // _SENSORS)
        peer.run(3)
        used[rows] = replay(path, settings, rows)
    return Result(
        _HEADER,
        [
            *(_row(f"{rows:,} rows", rows, each) for rows, each in used.items()),
            ["gated FilterPy's loop", "", duration(peer.cost), "", ""],
        ],
        [
            at_least("less CPU than gated FilterPy", peer.cost * _ROWS / used[_ROWS].cpu, 20, "×"),
            *_growth(*used.values()),
        ],
    )


def bag(folder: Path) -> Result:
    """Replay a bag, between two turns of merely reading and deserialising it."""
    counts = _MESSAGES // 10, _MESSAGES
    for count in counts:
        write_bag(folder / str(count), parse_config(POSES), count // _MESSAGES_PER_CYCLE)
    peer = _deserialising(folder / str(_MESSAGES))
    used = {count: replay(folder / str(count), POSES, count) for count in counts}
    peer = (peer + _deserialising(folder / str(_MESSAGES))) / 2
    return Result(
        _HEADER,
        [
            *(_row(f"{count:,} messages", count, each) for count, each in used.items()),
            ["rosbags, deserialising them", duration(peer), duration(peer / _MESSAGES), "", ""],
        ],
        [
            at_most("CPU over that of rosbags", used[_MESSAGES].cpu / peer, 1.5, "×"),
            *_growth(*used.values()),
        ],
    )


def robot(folder: Path) -> Result:
    """Replay an ordinary robot's bag with each model, in turn with merely deserialising it."""
    bags = {"healthy": folder / "healthy", "with a fault": folder / "faulty"}
    count = write_robot_bag(bags["healthy"], _DRIVE)
    write_robot_bag(bags["with a fault"], _DRIVE, fault=True)
    cases = list(itertools.product(_ROBOT_MODELS, bags))
    peer, used = [], {case: list[Usage]() for case in cases}
    for _, (model, bag) in itertools.product(range(_ROUNDS), cases):
        peer.append(_deserialising(bags[bag]))
        used[model, bag].append(replay(bags[bag], _ROBOT_MODELS[model], count))
        named = _named(bags[bag])
        if named != ([] if bag == "healthy" else [FAULTY_SENSOR]):
            raise JgtError(f"the {model} model has named {named} in the bag that is {bag}")
    cost = statistics.median(peer)
    middle = {case: sorted(runs)[_ROUNDS // 2] for case, runs in used.items()}
    return Result(
        (*_HEADER, "over rosbags"),
        [
            *(
                [*_row(", ".join(case), count, each), f"{rounded(each.cpu / cost)}×"]
                for case, each in middle.items()
            ),
            ["rosbags, deserialising it", duration(cost), duration(cost / count), "", "", ""],
        ],
        [
            at_most(f"{model}, healthy: CPU over that of rosbags", each.cpu / cost, 2.5, "×")
            for (model, bag), each in middle.items()
            if bag == "healthy"
        ],
    )


def _named(recording: Path) -> list[str]:
    with (recording.with_suffix(".out") / "episodes.csv").open(encoding="utf-8") as file:
        return sorted({row["sensor"] for row in csv.DictReader(file) if row["is_fault"] == "1"})


def _deserialising(path: Path) -> float:
    begun = time.process_time()
    with AnyReader([path]) as reader:
        for connection, _, data in reader.messages():
            reader.deserialize(data, connection.msgtype)
    return time.process_time() - begun


def _row(label: str, count: int, used: Usage) -> list[str]:
    return [label, *map(duration, (used.cpu, used.cpu / count, used.wall)), megabytes(used.memory)]


def _growth(short: Usage, long: Usage) -> list[Check]:
    return [
        at_most("ten times the length: CPU", long.cpu / short.cpu, 10, "×"),
        at_most("ten times the length: peak memory", long.memory / short.memory, 1.2, "×"),
    ]
