"""Many cycles as arrays, so that writing and counting cost little per cycle."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from jgt_ros.analysis.run.unfiltered import Twin, Unfiltered
from jgt_ros.core.arrays import Bools, Codes, Floats, Ints
from jgt_ros.core.estimator import Step
from jgt_ros.core.filtering.protection import UNBOUNDED
from jgt_ros.core.findings import Learnt
from jgt_ros.core.network import Network
from jgt_ros.core.readings import Readings
from jgt_ros.core.records.cycles import Cycles, Steps


@dataclass(frozen=True, slots=True)
class Block:
    """Consecutive cycles on one time line, and their readings."""

    end: Ints
    state: Floats
    covariance: Floats
    initialised: Bools
    resets: Ints
    bound: Floats
    """The position bound, always finite; meaningless if the model has no position."""
    unfiltered: Floats
    """The state, had no reading been refused."""
    consistency: Floats
    """(cycles, 2): νᵀS⁻¹ν of the fused readings, and what it should be."""

    stamp: Ints
    sensor: Ints
    verdict: Codes
    value: Floats
    residual: Floats
    """(readings, width), as `Step.residuals` gives it."""
    std: Floats
    stated: Floats
    """The std that the config or the reading itself states; infinite for an absent component."""
    budget: Floats
    """The same, as the method had widened it."""
    learnt: Sequence[Learnt]
    """Each revision of it."""
    learnt_at: Sequence[int]
    """The end of the first cycle that had each."""

    @classmethod
    def of(cls, steps: Steps, network: Network, unfiltered: Unfiltered | Twin) -> Block:
        """Add to some cycles what the estimator does not work out."""
        cycles, readings = steps.cycles, steps.cycles.readings
        stated = _stated(network, cycles)
        return cls(
            cycles.ends,
            steps.state,
            steps.covariance,
            steps.initialised,
            steps.resets,
            np.fmin(steps.position_bound, UNBOUNDED),
            unfiltered.follow(steps),
            steps.consistency,
            readings.stamp,
            readings.sensor,
            steps.verdict,
            readings.value,
            steps.residual,
            steps.std,
            stated,
            _widened(stated, steps),
            list(steps.learnt.values()),
            cycles.ends[list(steps.learnt)].tolist(),
        )

    @property
    def variance(self) -> Floats:
        """(cycles, states)."""
        return self.covariance.diagonal(axis1=1, axis2=2)


def stacked(steps: Sequence[Step]) -> Steps:
    """Gather one or more cycles that were run one by one."""
    heard = [step for step in steps if len(step.verdict)] or steps[:1]
    residuals, stds = zip(*[step.residuals() for step in heard], strict=True)
    together = Steps(
        Cycles(
            np.array([step.end for step in steps], np.int64),
            np.cumsum([0, *(len(step.verdict) for step in steps)]),
            Readings.join([step.readings for step in heard]),
        ),
        np.array([step.state for step in steps]),
        np.array([step.covariance for step in steps]),
        np.array([step.initialised for step in steps]),
        np.array([step.resets for step in steps], np.int64),
        np.array([step.position_bound for step in steps], np.float64),
        np.array([step.tests for step in steps], np.int64),
        np.array([step.consistency() for step in steps], np.float64),
        np.concatenate([step.verdict for step in heard]),
        np.concatenate(residuals),
        np.concatenate(stds),
        [step.reset for step in steps if step.reset],
    )
    for index, step in enumerate(steps):
        together.note(index, step.learnt)
    return together


def _stated(network: Network, cycles: Cycles) -> Floats:
    readings = cycles.readings
    if network.has_relative_noise:  # which goes by each cycle's values
        parts = [readings[cycles.rows(index, index + 1)] for index in range(len(cycles))]
        return np.concatenate([network.noise(each, each.sensor).std for each in parts])
    if readings.covariance is None:
        return network.noise(readings, slice(None)).std.take(readings.sensor, axis=0)
    return network.noise(readings, readings.sensor).std


def _widened(stated: Floats, steps: Steps) -> Floats:
    budget, cycles = stated, steps.cycles
    for first, stop in pairwise([*steps.learnt, len(steps)]):
        if ((widening := steps.learnt[first].widening) != 1).any():
            budget, rows = stated.copy() if budget is stated else budget, cycles.rows(first, stop)
            budget[rows] *= widening.take(cycles.readings.sensor[rows], axis=0)
    return budget
