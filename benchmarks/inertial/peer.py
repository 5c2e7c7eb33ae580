"""gtsam on a drive's first IMU and its fixes, with an estimate every cycle."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import gtsam
import numpy as np
from gtsam.symbol_shorthand import B, X

from benchmarks.inertial.errors import Errors
from benchmarks.inertial.trips import Trip
from jgt_ros.core.arrays import Floats
from jgt_ros.core.models.inertial import GRAVITY

NOISES = ((0.002, 0.01), (0.002, 0.05), (0.01, 0.05), (0.01, 0.25), (0.03, 0.25))
"""Densities of the gyros and the accelerometers. It gets those that suit each drive best."""

_BIAS_STD, _BIAS_WALK = np.repeat([0.3, 0.02], 3), np.repeat([1e-3, 1e-4], 3)
_START_STD = np.array([0.1, 0.1, 0.3, 10.0, 10.0, 10.0, 3.0, 3.0, 3.0])
_MOVED = 3.0  # metres, after which the track shows a heading
_SHORTEST = 1e-4  # seconds between two nodes; less would make the system singular
_sigmas = gtsam.noiseModel.Diagonal.Sigmas


class Peer:
    """Preintegrates each sample, and makes a node of each fix in a smoother with no lag.

    Between fixes a cycle costs one `predict`, and no covariance is asked for. The samples are laid
    out beforehand, so that Python adds as little as it can. With `thorough`, each cycle is a node
    too, and gives its covariance as ours does.
    """

    def __init__(
        self, trip: Trip, period: float, noise: tuple[float, float], *, thorough: bool = False
    ) -> None:
        self._thorough = thorough
        imu, fixes = trip.streams[trip.imus[0]], trip.fixes()
        fixes = fixes[(fixes[:, 0] > imu[0, 0]) & (fixes[:, 0] <= imu[-1, 0])]
        self.ends = np.arange(imu[0, 0] // period + 1, imu[-1, 0] // period + 1) * period
        self._cycles = list(_cycles(imu, fixes, self.ends))
        params = gtsam.PreintegrationParams.MakeSharedU(GRAVITY)
        params.setGyroscopeCovariance(noise[0] ** 2 * np.eye(3))
        params.setAccelerometerCovariance(noise[1] ** 2 * np.eye(3))
        params.setIntegrationCovariance(1e-8 * np.eye(3))
        self._state, self._bias = _start(trip, imu), gtsam.imuBias.ConstantBias()
        self._summed = gtsam.PreintegratedImuMeasurements(params, self._bias)
        self._smoother, self._node = gtsam.IncrementalFixedLagSmoother(0.5), 0
        graph = gtsam.NonlinearFactorGraph()
        graph.add(gtsam.PriorFactorNavState(X(0), self._state, _sigmas(_START_STD)))
        graph.add(gtsam.PriorFactorConstantBias(B(0), self._bias, _sigmas(_BIAS_STD)))
        self._solve(graph, self._state)
        self._estimates: list[Any] = []

    def run(self, cycles: int) -> None:
        """Run the next cycles."""
        done, integrate = len(self._estimates), self._summed.integrateMeasurement
        for parts in self._cycles[done : done + cycles]:
            for samples, fix in parts:
                for force, rates, seconds in samples:
                    integrate(force, rates, seconds)
                if fix is not None or self._thorough:
                    self._add(fix)
            if self._thorough:
                self._smoother.marginalCovariance(X(self._node))
            self._estimates.append(self._summed.predict(self._state, self._bias))

    def estimates(self) -> Floats:
        """Return time, x, y, z, roll and pitch."""
        rows = [[*each.position(), *each.attitude().rpy()[:2]] for each in self._estimates]
        return np.column_stack([self.ends[: len(rows)], rows])

    def _add(self, fix: Floats | None) -> None:
        old, summed, graph = self._node, self._summed, gtsam.NonlinearFactorGraph()
        self._node = new = old + 1
        walk = _sigmas(_BIAS_WALK * math.sqrt(summed.deltaTij()))
        graph.add(gtsam.ImuFactor2(X(old), X(new), B(old), summed))
        graph.add(
            gtsam.BetweenFactorConstantBias(B(old), B(new), gtsam.imuBias.ConstantBias(), walk)
        )
        if fix is not None:
            graph.add(gtsam.GPSFactor2(X(new), fix[1:4], _sigmas(fix[4:])))
        self._solve(graph, summed.predict(self._state, self._bias))
        summed.resetIntegrationAndSetBias(self._bias)

    def _solve(self, graph: object, guess: object) -> None:
        node, values = self._node, gtsam.Values()
        values.insert(X(node), guess)
        values.insert(B(node), self._bias)
        self._smoother.update(graph, values, {X(node): node, B(node): node})
        solved = self._smoother.calculateEstimate()
        self._state, self._bias = solved.atNavState(X(node)), solved.atConstantBias(B(node))


def tuned(trip: Trip, period: float) -> tuple[tuple[float, float], Errors] | None:
    """Return its best noise for a drive, and the errors with it. None if it always fails."""
    results = []
    for noise in NOISES:
        peer = Peer(trip, period, noise)
        try:
            peer.run(len(peer.ends))
        except RuntimeError:  # an indeterminate system
            continue
        results.append((noise, Errors.of(trip, peer.estimates())))
    return min(results, key=lambda each: each[1].headline, default=None)


def _cycles(imu: Floats, fixes: Floats, ends: Floats) -> Iterator[list[tuple[Any, Floats | None]]]:
    """Yield each cycle's samples, cut at its fixes. A sample holds until the next."""
    fixes = fixes.copy()
    nearest = ends[ends.searchsorted(fixes[:, 0] - _SHORTEST).clip(max=len(ends) - 1)]
    fixes[:, 0] = np.where(np.abs(nearest - fixes[:, 0]) < _SHORTEST, nearest, fixes[:, 0])
    cuts = np.union1d(fixes[:, 0], ends)
    edges = np.union1d(imu[:, 0], cuts)
    held = imu[imu[:, 0].searchsorted(edges[:-1], "right") - 1]
    at, parts, first = dict(zip(fixes[:, 0].tolist(), fixes, strict=True)), [], 0
    samples = list(
        zip(held[:, 4:].copy(), held[:, 1:4].copy(), np.diff(edges).tolist(), strict=True)
    )
    for cut, last, is_end in zip(cuts, edges.searchsorted(cuts), np.isin(cuts, ends), strict=True):
        parts.append((samples[first:last], at.get(cut)))
        first = last
        if is_end:
            yield parts
            parts = []


def _start(trip: Trip, imu: Floats) -> Any:  # noqa: ANN401
    """Give it the true start, as it cannot find one. With no true attitude, it faces its way."""
    truth = trip.truth
    if truth.shape[1] >= 7:
        roll, pitch, yaw = truth[0, 4:7]
    else:
        forward, left, up = imu[imu[:, 0] < imu[0, 0] + 1, 4:].mean(axis=0)
        roll, pitch = math.atan2(left, up), math.atan2(-forward, math.hypot(left, up))
        way = truth[:, 1:3] - truth[0, 1:3]
        moved = np.argmax(np.hypot(*way.T) > _MOVED)
        yaw = math.atan2(way[moved, 1], way[moved, 0])
    later = min(truth[:, 0].searchsorted(truth[0, 0] + 1), len(truth) - 1)
    change = truth[later, :4] - truth[0, :4]
    return gtsam.NavState(gtsam.Rot3.Ypr(yaw, pitch, roll), truth[0, 1:4], change[1:] / change[0])
