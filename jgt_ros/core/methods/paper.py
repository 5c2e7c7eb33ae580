"""Steps 1 to 3 of Ren and Niu's joint group testing and Kalman filtering (arXiv 1512.00399)."""

from __future__ import annotations

import math

import numpy as np

from jgt_ros.core import chi2
from jgt_ros.core.arrays import Bools, Floats, Ints
from jgt_ros.core.filtering.kalman import Innovations
from jgt_ros.core.findings import Verdict
from jgt_ros.core.methods.base import Context, PredictionTest
from jgt_ros.core.options import Options
from jgt_ros.core.windows import GroupTests


def design(options: Options, sensors: int) -> tuple[int, float]:
    """Return T and p: as set, or else T = qKN·ln(KN) and p = 1/(qKN).

    The paper prints p = 0.01 beside that formula, which gives 0.133; only 0.133 fits its tables.
    With fewer than two faults expected, the formulas are taken at two.
    """
    settings, readings = options.paper, options.window * sensors
    faults = max(settings.fault_rate * readings, 2.0)
    tests = settings.tests or max(math.ceil(faults * math.log(readings)), 1)
    return tests, settings.pool_probability or 1 / faults


def passes_two_sided(statistic: Floats, dof: Ints, significance: float) -> Bools:
    """Return whether χ² statistics are neither too large nor too small."""
    low, high = chi2.upper(1 - significance / 2, dof), chi2.upper(significance / 2, dof)
    return np.asarray((dof == 0) | ((low <= statistic) & (statistic <= high)))


class Paper(PredictionTest):
    """T random tests run through a window of K cycles; each rests once it has failed."""

    refusal = Verdict.UNUSED  # blame is the decoder's to give
    needs_decoding = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._tests, self._probability = design(context.options, len(context.network))
        self._open_window()

    def _open_window(self) -> None:
        self._total = np.zeros(self._tests)
        self._dof = np.zeros(self._tests, np.int64)
        self._positive = np.zeros(self._tests, np.bool_)
        self._entries = [np.empty((2, 0), np.int64)]
        self._columns = 0

    def screen(self, innovations: Innovations) -> tuple[Bools, int]:
        """Add this cycle's pools to the running tests, and pass the union of those that hold."""
        count = len(innovations)
        test, member = np.divmod(self._draw(self._tests * count), count)
        self._entries.append(np.array([test, member + self._columns]))
        self._columns += count

        running = ~self._positive[test]
        test, member = test[running], member[running]
        used = np.zeros(count + 1, np.bool_)
        if not len(test):
            return used[:-1], 0
        tested, starts, sizes = np.unique(test, return_index=True, return_counts=True)
        pools = np.full((len(tested), sizes.max()), count)
        pools[np.arange(pools.shape[1]) < sizes[:, None]] = member
        self._total[tested] += innovations.pool_statistics(pools)
        self._dof[tested] += np.add.reduceat(innovations.noise.dof[member], starts)
        significance = self._context.options.paper.significance
        passed = passes_two_sided(self._total[tested], self._dof[tested], significance)
        self._positive[tested] = ~passed
        used[pools[passed]] = True
        return used[:-1], len(tested)

    def _draw(self, cells: int) -> Ints:
        """Return the positions of the ones among Bernoulli(p) cells, without making the zeros."""
        rng = self._context.rng
        ones = rng.choice(cells, rng.binomial(cells, self._probability), replace=False)
        return np.sort(ones)

    def close_window(self, end: int) -> GroupTests:  # noqa: ARG002
        """Hand over Φ and the outcomes."""
        test, column = np.hstack(self._entries)
        row_starts = np.concatenate([[0], np.bincount(test, minlength=self._tests).cumsum()])
        columns = column[test.argsort(kind="stable")]
        slack_weight = self._context.options.paper.slack_weight
        tests = GroupTests(row_starts, columns, self._positive, slack_weight)
        self._open_window()
        return tests
