"""Running statistics of every sensor's whitened residuals: the O(N) work of each cycle.

The main one is a mean, not a CUSUM, because a mean is linear: when a vote finds that the estimate
itself was off, that error can be taken out afterwards. It ignores a sample that is far from it, and
starts anew after a few such samples on one side. So outliers do not move it, and a step does.
"""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from jgt_ros.core import chi2, compiled
from jgt_ros.core.arrays import LONG_AGO, SECOND, Bools, Floats, Ints, Selection
from jgt_ros.core.detection.monitor_table import MonitorTable
from jgt_ros.core.detection.thresholds import (
    CALM,
    CLIP,
    HEALING,
    LONG_MEMORY,
    PACE,
    PERSISTENT,
    Thresholds,
)
from jgt_ros.core.network import Network

_FAR = 1e15  # its square fits single precision
_LEAST_SPREAD = 0.3  # below this, a residual says more about the model than about the sensor


@dataclass(slots=True)
class Samples:
    """One reading for each sensor that reported in a cycle. The floats are (n, width)."""

    sensors: Selection
    sensor: Ints
    stamp: Ints
    value: Floats
    weight: Floats
    """1/std; 0 for a component that is absent."""
    residual: Floats
    """Whitened, against the estimate."""
    spread: Floats
    statistic: Floats
    dof: Ints

    def take(self, which: Ints) -> Samples:
        """Return some of them."""
        columns = [getattr(self, each.name).take(which, axis=0) for each in fields(self)[1:]]
        return Samples(columns[0], *columns)


class Monitors:
    """The statistics of each component of each sensor, and each sensor's run of failed tests."""

    def __init__(self, network: Network, thresholds: Thresholds) -> None:
        self.of = MonitorTable.zeros(len(network), network.width)
        self.of["value"], self.of["calm_at"] = np.nan, LONG_AGO
        self.streak, self.failing_since = np.zeros((2, len(network)), np.int64)
        """Samples in a row that failed their test on one side, and the stamp of the first."""
        self.forget(slice(None))
        self._gates = chi2.table(thresholds.outlier_rate, network.width + 1)
        watch, confirmation = thresholds.watch, thresholds.confirmation
        # After an absence, nobody knows how fast an error came.
        absence = HEALING * network.model.period * SECOND
        limits = watch.sigmas**2, watch.scatter, confirmation.sigmas**2, absence
        constants = PACE, PACE / (1 - PACE), LONG_MEMORY, CLIP, PERSISTENT, CALM, _LEAST_SPREAD
        self._settings = np.array([*constants, *limits], np.float32)

    def update(self, samples: Samples, allowance: NDArray[np.float32]) -> Ints:
        """Take samples, given each slow error's variance. Returns which are worth watching."""
        table = self.of
        if not (kernels := compiled.for_rows(table.value.shape[1], 1)):
            return self._update_in_numpy(samples, allowance).nonzero()[0]
        alarmed = np.empty(len(samples.sensor), np.int64)
        count = kernels.update_monitors(
            samples.sensor,
            samples.stamp,
            samples.dof,
            samples.value,
            samples.weight,
            samples.residual,
            samples.spread,
            samples.statistic,
            self._settings,
            table.statistics,
            table.value,
            table.stamps,
            self.streak,
            self.failing_since,
            allowance,
            self._gates,
            alarmed,
        )
        return alarmed[:count]

    def _update_in_numpy(self, samples: Samples, allowance: NDArray[np.float32]) -> Bools:
        sensor, stamp = samples.sensor, samples.stamp[:, None]
        residual = samples.residual.clip(-_FAR, _FAR).astype(np.float32)  # as the mean is kept
        old, slow, present = self.of[sensor], allowance[sensor], samples.weight > 0
        new, score = old.copy(), residual / np.sqrt(samples.spread)
        same_side = (score * old["last"] * present).sum(axis=1) > 0
        failed = samples.statistic > self._gates[samples.dof]
        self.streak[sensor] = streak = failed * (self.streak[sensor] * same_side + 1)
        self.failing_since[sensor[streak == 1]] = samples.stamp[streak == 1]

        off = residual - old["mean"]
        square, telling = off**2 / samples.spread, samples.spread >= _LEAST_SPREAD
        near, side = off**2 <= CLIP**2 * samples.spread.clip(1.0), np.sign(off)
        new["scatter"] += telling * PACE * (square.clip(0, CLIP**2) - old["scatter"])
        new["calm_scatter"] = np.where(near, new["scatter"], old["calm_scatter"])
        new["run"] = ~near * (old["run"] * (old["run"] * side > 0) + side)
        new["steady"] = near * (old["steady"] + 1)
        pace = near * (old["variance"] / (1 + old["variance"])).clip(PACE)
        new["mean"] += pace * off
        new["variance"] = (1 - pace) ** 2 * old["variance"] + pace**2
        learnt = near & telling & (old["steady"] > 0)
        new["count"] += learnt
        pace = learnt / new["count"].clip(1, LONG_MEMORY)
        new["jitter"] += pace * (((score - old["last"]) ** 2 / 2).clip(0, CLIP**2) - old["jitter"])
        new["power"] += pace * ((score**2).clip(0, CLIP**2) - old["power"])

        watch_mean, watch_scatter, abrupt, absence = self._settings[-4:].tolist()
        calm = near & (new["mean"] ** 2 < CALM**2 * (new["variance"] + slow))
        new["stepped"] *= ~calm
        new["calm_at"] = np.where(calm & (new["scatter"] < CALM), stamp, old["calm_at"])
        step = np.abs(new["run"]) >= PERSISTENT
        new["calm_scatter"][~near & (stamp - 1.0 * old["changed_at"] > absence)] = np.inf
        is_abrupt = (square > abrupt * new["calm_scatter"]) & (old["mean"] ** 2 < CLIP**2)
        new["stepped"][step] = is_abrupt[step]
        new["mean"][step], new["variance"][step], new["run"][step] = residual[step], 1.0, 0.0
        new["changed_at"] = np.where(samples.value != old["value"], stamp, old["changed_at"])
        new["last"], new["value"] = score, samples.value
        new.revert(old, ~present)
        self.of.put(samples.sensors, new)
        alarmed = new["mean"] ** 2 > watch_mean * (new["variance"] + slow)
        alarmed |= (new["scatter"] > watch_scatter) | (new["stepped"] > 0)
        return np.asarray(alarmed.any(axis=1))

    def onset(self, sensors: Ints) -> Ints:
        """Return when the present trouble of some sensors began; LONG_AGO if it always was."""
        monitors = self.of[sensors]
        steady = np.where(monitors["last"] != 0, monitors["steady"], np.inf).min(axis=1)
        worst = (monitors["mean"] ** 2 + monitors["scatter"]).argmax(axis=1)
        calm_at = monitors["calm_at"][np.arange(len(sensors)), worst]
        is_step = self.streak[sensors] >= steady.clip(PERSISTENT)
        return np.where(is_step, self.failing_since[sensors], calm_at)

    def forget_means(self, sensors: Selection) -> None:
        """Drop what refers to an estimate that was wrong."""
        for name, value in (
            ("mean", 0),
            ("variance", 1),
            ("run", 0),
            ("stepped", 0),
            ("steady", 0),
        ):
            self.of[name][sensors] = value
        self.streak[sensors] = 0

    def forget(self, sensors: Selection) -> None:
        """Drop all that has been learnt of some sensors."""
        self.forget_means(sensors)
        for name, value in (("scatter", 1), ("calm_scatter", 1), ("count", 0)):
            self.of[name][sensors] = value
