"""The paper's method and the baselines on the inertial model: they screen the aids, and no more."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from jgt_ros.core.arrays import Codes, Ints
from jgt_ros.core.filtering.kalman import Innovations
from jgt_ros.core.inertial.engine.observation import observe
from jgt_ros.core.inertial.engine.running import advance
from jgt_ros.core.inertial.feed import Batch
from jgt_ros.core.inertial.reports.residuals import Compared
from jgt_ros.core.matrices import square_root
from jgt_ros.core.methods.base import Context, PredictionTest
from jgt_ros.core.methods.baselines import TrustAll
from jgt_ros.core.methods.navigating import Navigating
from jgt_ros.core.models.noise import Noise
from jgt_ros.core.readings import Readings
from jgt_ros.core.windows import GroupTests

_UNTESTABLE = 10.0  # times a reading's variance, from which the prediction says nothing about it


class Screening(Navigating):
    """An IMU drives the prediction, so these methods have nothing to test it against."""

    explains = False

    def __init__(self, context: Context, test: PredictionTest) -> None:
        super().__init__(context)
        self._test, self.needs_decoding = test, test.needs_decoding
        self.skims = isinstance(test, TrustAll)
        self._columns: list[Ints] = []
        """For each reading that was screened in this window, its place among all of them."""
        self._count = 0

    def _screen(self, readings: Readings, batch: Batch) -> tuple[Codes, int]:
        verdict, aids = np.zeros(len(readings), np.uint8), batch.stretch.aids
        first, self._count, is_held = self._count, self._count + len(readings), aids["admit"] < 0
        tests = 0
        if len(aids) and self._navigator.is_running and not isinstance(self._test, TrustAll):
            tested, innovations = self._innovations(readings, batch)
            if len(tested):
                used, tests = self._test.screen(innovations)
                verdict[tested[~used]] = self._test.refusal
                self._columns.append(first + tested)
        aids["admit"] = np.where(is_held | (verdict[batch.reading] > 0), -1, 1)
        return verdict, tests

    def _innovations(self, readings: Readings, batch: Batch) -> tuple[Ints, Innovations]:
        """Return the readings that can be tested, held against a filter that takes none of them."""
        ahead, aids = self._navigator.best.copy(), batch.stretch.aids
        aids["admit"] = -1
        met = advance(ahead, batch.stretch)
        compared = Compared(
            self._anatomy, readings.sensor, aids, batch.reading, met, self._navigator.feed.unit, ()
        )
        residual, variance = compared.spread(met["innovation"]), compared.spread(met["own"])
        is_vague = (compared.spread(met["doubt"]) > _UNTESTABLE * variance).any(axis=1)
        tested = np.flatnonzero(~np.isnan(variance).all(axis=1) & ~is_vague)
        jacobian = np.zeros((*residual.shape, len(ahead.state)))
        for aid, reading in zip(aids, batch.reading.tolist(), strict=True):
            part = self._anatomy.parts[aid["part"]]
            slopes = observe(ahead, ahead.design.parts[part.index], aid, ahead.body["rate"])[1]
            for axis in part.axes:
                if (wander := ahead.design.parts["wander"][part.index, axis]) >= 0:
                    slopes[axis, wander] = ahead.standing["slow"][part.index]
                jacobian[reading, part.columns[axis]] = slopes[axis]
        weight = np.nan_to_num(variance[tested] ** -0.5)
        noise = Noise(weight, None, np.count_nonzero(weight, axis=1))
        root = square_root(ahead.covariance)
        return tested, Innovations.of(
            np.nan_to_num(residual[tested]), jacobian[tested], root, noise
        )

    def close_window(self, end: int) -> GroupTests | None:
        """Hand over the tests, with their columns among all the readings of the window."""
        tests, columns = (
            self._test.close_window(end),
            np.concatenate([np.empty(0, np.int64), *self._columns]),
        )
        self._columns, self._count = [], 0
        return tests and replace(tests, columns=columns[tests.columns])
