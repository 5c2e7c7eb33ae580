"""The estimator beside gtsam on a car's drive: for error, and for CPU."""

from __future__ import annotations

import importlib.util
import os
import time
from pathlib import Path

import numpy as np

from benchmarks.inertial.errors import Errors
from benchmarks.inertial.trips import OUTAGE, Trip
from benchmarks.network import UnavailableError
from benchmarks.results import Result, at_most, duration, rounded
from jgt_ros.config import parse_config
from jgt_ros.config.build import build_estimator
from jgt_ros.core.arrays import SECOND, Floats, nanoseconds
from jgt_ros.core.errors import JgtError
from jgt_ros.core.models.inertial import IMU
from jgt_ros.core.readings import Readings
from jgt_ros.core.records import Cycles

CONFIG = {
    "seed": 1,
    "model": {"type": "inertial"},
    "sensors": {"imu": {"measures": list(IMU)}, "fix": {"measures": ["x", "y", "z"]}},
}
_DRIVES = Path(__file__).parents[3] / "shared" / "data" / "drives"
_LANES = "ours", "ours in bulk", "gtsam", "gtsam with covariances"
_TURN = 200  # cycles; the filters take turns, so that the machine's moods touch all alike


class Ours:
    """`Estimator.step` with the default method, on cycles that are laid out beforehand."""

    def __init__(self, trip: Trip) -> None:
        config = parse_config(CONFIG)
        self._estimator, self.period = build_estimator(config), config.period
        readings, period = _readings(trip), nanoseconds(config.period)
        ends = np.arange(-(-readings.stamp[0] // period), readings.stamp[-1] // period + 1) * period
        edges = [0, *readings.stamp.searchsorted(ends, "right").tolist()]
        self.cycles = [
            (end, _prepared(readings[first:last]))
            for end, first, last in zip(ends.tolist(), edges, edges[1:], strict=False)
        ]
        self._states: list[Floats] = []

    def run(self, cycles: int) -> None:
        """Run the next cycles."""
        done, step = len(self._states), self._estimator.step
        self._states += [step(*cycle).state for cycle in self.cycles[done : done + cycles]]

    def estimates(self) -> Floats:
        """Return time, x, y, z, roll and pitch."""
        ends = [end / SECOND for end, _ in self.cycles[: len(self._states)]]
        return np.column_stack([ends, np.array(self._states)[:, :5]])


class Together(Ours):
    """`Estimator.run`, which takes the cycles of a turn in one call, as replay does."""

    def __init__(self, trip: Trip) -> None:
        super().__init__(trip)
        ends, parts = zip(*self.cycles, strict=True)
        self._all = Cycles.of(ends, Readings.join(parts))

    def run(self, cycles: int) -> None:
        """Run the next cycles."""
        done = len(self._states)
        part = self._all.part(done, min(done + cycles, len(self._all)))
        self._states += list(self._estimator.run(part).state)


def _readings(trip: Trip) -> Readings:
    imu, fixes, width = trip.streams[trip.imus[0]], trip.fixes(), len(IMU)
    stamp = np.rint(np.concatenate([imu[:, 0], fixes[:, 0]]) * SECOND).astype(np.int64)
    value = np.vstack([imu[:, 1:], np.pad(fixes[:, 1:4], ((0, 0), (0, 3)))])
    covariance = np.full((len(stamp), width, width), np.nan)
    variance = np.pad(fixes[:, 4:] ** 2, ((0, 0), (0, 3)), constant_values=1.0)
    covariance[len(imu) :] = variance[:, None] * np.eye(width)
    sensor = np.repeat([0, 1], [len(imu), len(fixes)])
    return Readings(stamp, sensor, value, covariance)[stamp.argsort(kind="stable")]


def _prepared(readings: Readings) -> Readings:
    """Sort a cycle. As from the intake, it has covariances only if a reading states one."""
    if not readings.sensor.any():
        return Readings(readings.stamp, readings.sensor, readings.value)
    return readings.in_order()


def run(_folder: Path) -> Result:
    """Time both on the drive as recorded, and score both with and without outages."""
    path = Path(os.environ.get("JGT_DRIVES", _DRIVES)) / "suburb.npz"
    if not path.is_file():
        raise UnavailableError(f"there is no {path}; set JGT_DRIVES to the folder that has it")
    if not importlib.util.find_spec("gtsam"):
        raise UnavailableError("it needs gtsam, which `make bench` installs")
    from benchmarks.inertial.peer import Peer, tuned

    trip = Trip.load(path)
    interrupted, ours = trip.with_outages(), Ours(trip)
    best, blind = tuned(trip, ours.period), tuned(interrupted, ours.period)
    if not (best and blind):
        raise JgtError("gtsam broke down with every noise")
    peers = [Peer(trip, ours.period, best[0], thorough=each) for each in (False, True)]
    lanes: list[Ours | Peer] = [ours, Together(trip), *peers]
    seconds = np.zeros(len(lanes))
    for _ in range(0, len(ours.cycles), _TURN):
        for number, lane in enumerate(lanes):
            begun = time.process_time()
            lane.run(_TURN)
            seconds[number] += time.process_time() - begun
    coasting = Ours(interrupted)
    coasting.run(len(coasting.cycles))
    cpu = seconds / len(trip.streams["imu"])
    rmse = [Errors.of(trip, lane.estimates()).rmse for lane in lanes]
    drift = [Errors.of(interrupted, coasting.estimates()).headline, blind[1].headline]
    return Result(
        [f"{len(trip.streams['imu']):,} IMU samples", *_LANES],
        [
            ["CPU per IMU sample", *map(duration, cpu)],
            ["horizontal RMSE", *(f"{rounded(each)} m" for each in rmse)],
            [
                f"median drift after {OUTAGE:g} s with no fix",
                *(cell for each in drift for cell in (f"{rounded(each)} m", "")),
            ],
        ],
        [
            at_most("CPU over that of gtsam", cpu[0] / cpu[2], 1, "×"),
            at_most("… in bulk", cpu[1] / cpu[2], 1, "×"),
            at_most("horizontal RMSE", rmse[0], 0.12, " m"),
            at_most("median drift", drift[0], 5, " m"),
        ],
    )
