"""Small fleets with a known truth, and `jgt fleet` run on them."""

import csv
import json
import subprocess
import sys
import time
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np

from jgt_ros.analysis.fleet.overview.conclusions import Conclusions
from jgt_ros.analysis.fleet.overview.entries import Entry, Finding
from jgt_ros.analysis.fleet.overview.faults import Faults
from jgt_ros.analysis.fleet.overview.histories import Histories
from jgt_ros.cli.main import main
from support.replays import Survey

FIRST_DAY = datetime(2026, 3, 1, 9, tzinfo=timezone.utc)
ROBOT = {
    "model": {"type": "planar", "accel_std": 0.5, "yaw_accel_std": 0.5},
    "sensors": {
        "wheels": {"measures": ["vx", "vy", "vyaw"], "std": [0.03, 0.03, 0.05]},
        "gyro": {"measures": ["vyaw"], "std": 0.01},
        "localiser": {"measures": ["x", "y", "yaw"], "std": [0.1, 0.1, 0.03]},
    },
}


def write_survey(path, *, fault=False, cycles=60, seed=0):
    """Write a table of five like sensors. Returns their config, which has no seed."""
    survey = Survey(cycles=cycles, seed=seed)
    survey.values[cycles // 3 :, 3] += 20 * fault
    del survey.config["seed"]
    path.parent.mkdir(parents=True, exist_ok=True)
    table, _, config = survey.save(path.parent)
    table.rename(path)
    config.unlink()
    return survey.config


def write_config(path, settings):
    path.write_text(json.dumps(settings))
    return path


def write_drive(path, rng, day, *, gyro_bias=0.0, wheel_scale=1.0, slip=0.0, seconds=30):
    """Write a table of the sensors of `ROBOT` on a weaving drive. The wheels may slip for 6 s."""
    fine = np.arange(1, 100 * seconds + 1) / 100
    phase = rng.uniform(0, 6, 2)
    speed, turn = 1.2 + 0.3 * np.sin(fine / 4 + phase[0]), 0.1 + 0.3 * np.sin(fine / 2.5 + phase[1])
    yaw = np.cumsum(turn) / 100
    place = np.cumsum(speed * np.exp(1j * yaw)) / 100
    wheels = wheel_scale * speed + slip * (abs(fine - 0.6 * seconds) < 3)
    truth = {
        "wheels": {"vx": wheels, "vy": 0 * speed, "vyaw": turn},
        "gyro": {"vyaw": turn + gyro_bias},
        "localiser": {"x": place.real, "y": place.imag, "yaw": np.angle(np.exp(1j * yaw))},
    }
    start = (FIRST_DAY + timedelta(days=day)).timestamp()
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="") as file:
        table = csv.DictWriter(file, ["time", "sensor", "x", "y", "yaw", "vx", "vy", "vyaw"])
        table.writeheader()
        for i in range(9, len(fine), 10):
            for sensor, parts in truth.items():
                jitter = 0.6 * np.array(ROBOT["sensors"][sensor]["std"])
                values = rng.normal([each[i] for each in parts.values()], jitter).round(5)
                row = dict(zip(parts, values.tolist(), strict=True))
                table.writerow({"time": f"{start + fine[i]:.2f}", "sensor": sensor, **row})


def conclude(biases, *, noises=None, std=2e-4, faulty=lambda robot, day: False, name="amr{}"):
    """Return the conclusions on gyros that have these (robots, days) biases and noises."""
    entries, faults, histories = [], Faults(), Histories()
    for (robot, day), bias in np.ndenumerate(biases):
        is_faulty = faulty(robot, day)
        entry = Entry(
            name=f"{name.format(robot)}/day{day}",
            robot=name.format(robot),
            status="fault" if is_faulty else "ok",
            verdict="1 of 3 sensors was faulty: gps." if is_faulty else "No fault was found.",
            start=FIRST_DAY + timedelta(days=day),
            seconds=1800.0,
        )
        gyro = {"sensor": "gyro", "component": "vyaw", "unit": "rad/s"}
        learnt = {**gyro, "name": "bias", "value": float(bias), "std": std}
        summary = {
            "troubles": [{"sensor": "gps", "status": "faulty"}] * is_faulty,
            "calibration": {"errors": [], "imperfections": [learnt]},
            "budgets": [] if noises is None else [{**gyro, "jitter": noises[robot, day]}],
        }
        entries.append(entry)
        faults.add(entry, [Finding("gps", "offset", 12.0, "")] * is_faulty)
        histories.add(entry, summary)
    return Conclusions(entries, faults, histories)


@dataclass
class FleetRun:
    """The exit status of a run, and its files."""

    status: int
    folder: Path

    def rows(self, name="recordings.csv"):
        with (self.folder / name).open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    def column(self, name):
        return {row["recording"]: row[name] for row in self.rows()}

    @property
    def written(self):
        """When each result folder was written."""
        found = self.folder.rglob("summary.json")
        return {str(e.parent.relative_to(self.folder)): e.stat().st_mtime_ns for e in found}

    @property
    def leftovers(self):
        return list(self.folder.rglob("*partial*"))


def run_fleet(out, *arguments):
    """Run it in this process; the replays run in processes of their own."""
    return FleetRun(main(["fleet", *map(str, arguments), "--out", str(out)]), out)


def start_fleet(out, *arguments, **options):
    command = [sys.executable, "-m", "jgt_ros", "fleet", *arguments, "--out", out]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, **pipes, **options)


def until(find, seconds=120):
    """Return the first true answer."""
    deadline = time.monotonic() + seconds
    while not (found := find()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def writer_of(folder, pid):
    """Return the child of a process that has a file open in a result folder, if there is one."""
    import psutil

    for child in psutil.Process(pid).children():
        try:
            if any(Path(each.path).is_relative_to(folder) for each in child.open_files()):
                return child
        except (psutil.Error, OSError):  # noqa: PERF203
            continue
    return None
