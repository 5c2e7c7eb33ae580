"""From a window to a fault report."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import Floats
from jgt_ros.core.errors import JgtError
from jgt_ros.core.findings import Verdict
from jgt_ros.core.windows import FaultReport, GroupTests, Listing, Window

_ZERO = 1e-6  # the solver's tolerance, with a margin


def decode(window: Window) -> FaultReport:
    """Name the faulty readings of a window, whatever its method."""
    listed = window.listed
    verdict = listed.verdict
    if window.group_tests is not None:
        # The paper gives no rounding rule. This one comes near its tables; f ≥ 0.5 misses 70%.
        named = solve_relaxation(window.group_tests, len(verdict)) > _ZERO
        verdict = np.where(named, Verdict.DECODED, Verdict.USED).astype(np.uint8)
    faulty = verdict >= Verdict.OUTLIER.value
    sensors, sensor = np.unique(listed.sensor[faulty], return_inverse=True)
    names = tuple(listed.names[i] for i in sensors.tolist())
    faults = Listing(names, sensor, listed.stamp[faulty], listed.cycle[faulty], verdict[faulty])
    return FaultReport(
        window.index,
        window.method,
        window.seed,
        window.cycle_ends,
        window.reading_count,
        window.test_count,
        faults,
        window.episodes,
    )


def solve_relaxation(tests: GroupTests, readings: int) -> Floats:
    """Return the f that solves Malioutov and Malyutov's linear program.

        minimise Σf + λΣξ,  with Φf + ξ ≥ 1 on positive rows, Φf = ξ on negative rows,
        0 ≤ f ≤ 1 and ξ ≥ 0

    Substituting the negative rows gives column j the cost 1 + λ·(negative tests that hold j). A
    column that costs more than the slacks of all its positive tests is zero in every optimum, so
    it never reaches the solver; that is nearly all of them.
    """
    row = np.repeat(np.arange(len(tests.positive)), np.diff(tests.row_starts))
    in_positive = tests.positive[row]
    cost = 1 + tests.slack_weight * np.bincount(tests.columns[~in_positive], minlength=readings)
    saving = tests.slack_weight * np.bincount(tests.columns[in_positive], minlength=readings)
    candidate = cost <= saving
    faults = np.zeros(readings)
    if not candidate.any():
        return faults

    import highspy

    kept = in_positive & candidate[tests.columns]
    rows, lengths = np.unique(row[kept], return_counts=True)
    columns, ends = int(candidate.sum()), lengths.cumsum()
    renumbered = (candidate.cumsum() - 1)[tests.columns[kept]]
    entries = np.insert(renumbered, ends, columns + np.arange(len(rows)))

    program = highspy.HighsLp()
    program.num_col_, program.num_row_ = columns + len(rows), len(rows)
    program.col_cost_ = np.concatenate([cost[candidate], np.full(len(rows), tests.slack_weight)])
    program.col_lower_, program.col_upper_ = np.zeros(program.num_col_), np.ones(program.num_col_)
    program.row_lower_, program.row_upper_ = np.ones(len(rows)), np.full(len(rows), np.inf)
    program.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    program.a_matrix_.start_ = np.concatenate([[0], (lengths + 1).cumsum()])
    program.a_matrix_.index_, program.a_matrix_.value_ = entries, np.ones(len(entries))
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.passModel(program)
    solver.run()
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        status = solver.modelStatusToString(solver.getModelStatus())
        raise JgtError(f"the decoder's linear program was not solved ({status})")
    faults[candidate] = solver.getSolution().col_value[:columns]
    return faults
