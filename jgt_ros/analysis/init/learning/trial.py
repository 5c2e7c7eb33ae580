"""One run of the estimator over stretches of a recording, and the residuals that it leaves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jgt_ros.analysis.init.series import Series
from jgt_ros.core.arrays import SECOND, Bools, Floats, Ints, nanoseconds
from jgt_ros.core.estimator import Estimator, Step
from jgt_ros.core.findings import Calibration, Episode, Kind, Verdict
from jgt_ros.core.models import Model
from jgt_ros.core.network import Network
from jgt_ros.core.options import Options
from jgt_ros.core.readings import Readings
from jgt_ros.core.sensors import Sensor

_CYCLES, _READINGS = 1600, 200_000  # at most, however long the recording
_STRETCH = 40  # cycles
_LONGEST = 8e9  # seconds from the origin, that still fit a stamp
_NO_FAULT = {Kind.SILENT, Kind.MISTUNED}


class Candidate(NamedTuple):
    """A sensor as it is first taken to be, and its readings."""

    sensor: Sensor
    """With its jitter as its `std`, or with none if its readings state their own."""
    series: Series


@dataclass(frozen=True)
class Trial:
    """Arrays have a row for each reading."""

    sensor: Ints
    stretch: Ints
    residual: Floats
    """Against the estimate, in the sensor's units; NaN where that is too uncertain to tell."""
    kept: Floats
    """The share of white noise that stays in the residual: 1 - leverage, or 1 if it was refused."""
    level: Floats
    """The size of what was measured: the lesser of the reading and what it should have been."""
    used: Bools
    faults: list[tuple[int, float, float]]
    """The sensor, start and end of each lasting fault or conflict."""
    in_fault: Bools
    states: Floats
    calibration: tuple[Calibration, ...]


class Sample:
    """The cycles that trials run on: all, or stretches that are spread over the recording."""

    def __init__(self, series: Sequence[Series], period: float, *, runs: int) -> None:
        width, self._period = max(each.value.shape[1] for each in series), nanoseconds(period)

        def padded(rows: Floats, fill: float) -> Floats:
            return np.pad(rows, ((0, 0), (0, width - rows.shape[1])), constant_values=fill)

        time = np.concatenate([each.time for each in series]).clip(-_LONGEST, _LONGEST)
        stamp = np.rint(time * SECOND).astype(np.int64)
        stated = np.concatenate([padded(each.stated, 1.0) for each in series]) ** 2
        covariance = np.where(np.eye(width, dtype=np.bool_), stated[:, :, None], 0.0)
        covariance[np.isnan(stated).any(axis=1)] = np.nan
        readings = Readings(
            stamp,
            np.repeat(np.arange(len(series)), [len(each) for each in series]),
            np.concatenate([padded(each.value, 0.0) for each in series]),
            None if np.isnan(stated[:, 0]).all() else covariance,
        )
        cycle = -(-stamp // self._period)
        ends = np.unique(cycle)
        most = int(np.clip(_READINGS * len(ends) // len(stamp), _STRETCH, _CYCLES))
        if len(ends) > most:
            runs = max(min(runs, most // _STRETCH), 1)
            starts = np.linspace(0, len(ends) - most // runs, runs).astype(np.int64)
            ends = ends[(starts[:, None] + np.arange(most // runs)).ravel()]
        order = np.flatnonzero(np.isin(cycle, ends))
        order = order[cycle[order].argsort(kind="stable")]
        parts = np.split(order, cycle[order].searchsorted(ends[1:]))
        self._cycles = [(int(end), readings[part]) for end, part in zip(ends, parts, strict=True)]

    def run(self, model: Model, sensors: Sequence[Sensor]) -> Trial:
        """Run the default method."""
        network = Network(model, sensors)
        estimator = Estimator(network, Options(seed=0))
        steps = [estimator.step(end * self._period, readings) for end, readings in self._cycles]
        windows = [*(step.window for step in steps), estimator.flush()]
        episodes = {each.id: each for window in filter(None, windows) for each in window.episodes}
        faults = [_span(network, each) for each in episodes.values() if each.kind not in _NO_FAULT]
        readings = Readings.join([step.readings for step in steps])
        residual, kept = map(
            np.concatenate, zip(*(_fit(network, step) for step in steps), strict=True)
        )
        in_fault, time = np.zeros(len(readings), np.bool_), readings.stamp / SECOND
        for sensor, start, end in faults:
            in_fault |= (readings.sensor == sensor) & (time >= start) & (time <= end)
        length = min(_STRETCH, max(len(steps) // 8, 1))
        learnt = steps[-1].learnt
        return Trial(
            readings.sensor,
            np.repeat(np.arange(len(steps)) // length, [len(step.readings) for step in steps]),
            residual,
            kept,
            np.minimum(np.abs(readings.value), np.abs(readings.value - residual / kept)),
            np.concatenate([step.verdict == Verdict.USED.value for step in steps]),
            faults,
            in_fault,
            np.array([step.state for step in steps if step.initialised] or [steps[-1].state]),
            learnt.calibration if learnt else (),
        )


def _span(network: Network, episode: Episode) -> tuple[int, float, float]:
    end = np.inf if episode.end is None else episode.end / SECOND
    return network.index[episode.sensor], episode.start / SECOND, end


def _fit(network: Network, step: Step) -> tuple[Floats, Floats]:
    """Turn residuals against the other readings into those against the estimate."""
    residual, expected = step.residuals()
    std = network.noise(step.readings, step.readings.sensor).std
    if step.learnt:
        std = std * step.learnt.widening[step.readings.sensor]
    share = (std / expected).clip(0, 1) ** 2
    kept = np.where((step.verdict == Verdict.USED.value)[:, None], share, 1.0)
    return np.where(share > 0.1, residual * kept, np.nan), kept
