"""Many cycles as arrays, so that writing and counting cost little per cycle."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jgt_ros.analysis.run.unfiltered import Twin, Unfiltered
from jgt_ros.core.arrays import Bools, Codes, Floats, Ints
from jgt_ros.core.estimator import Step
from jgt_ros.core.filtering.protection import UNBOUNDED
from jgt_ros.core.findings import Learnt
from jgt_ros.core.network import Network
from jgt_ros.core.readings import Readings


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
    def of(cls, steps: Sequence[Step], network: Network, unfiltered: Unfiltered | Twin) -> Block:
        """Gather one or more steps."""
        heard = [step for step in steps if len(step.verdict)] or steps[:1]
        residuals, stds = zip(*[step.residuals() for step in heard], strict=True)
        readings = Readings.join([step.readings for step in heard])
        stated = _stated(network, heard, readings)
        learnt = list({id(step.learnt): step.learnt for step in steps if step.learnt}.values())
        first_seen = {id(step.learnt): step.end for step in reversed(steps)}
        is_widened = any((each.widening != 1).any() for each in learnt)
        return cls(
            np.array([step.end for step in steps], np.int64),
            np.array([step.state for step in steps]),
            np.array([step.covariance for step in steps]),
            np.array([step.initialised for step in steps]),
            np.array([step.resets for step in steps], np.int64),
            np.fmin(np.array([step.position_bound for step in steps], np.float64), UNBOUNDED),
            np.array([unfiltered.follow(step) for step in steps]),
            np.array([step.consistency() for step in steps], np.float64),
            readings.stamp,
            readings.sensor,
            np.concatenate([step.verdict for step in heard]),
            readings.value,
            np.concatenate(residuals),
            np.concatenate(stds),
            stated,
            stated * np.concatenate([_widening(step) for step in heard]) if is_widened else stated,
            learnt,
            [first_seen[id(each)] for each in learnt],
        )

    @property
    def variance(self) -> Floats:
        """(cycles, states)."""
        return self.covariance.diagonal(axis1=1, axis2=2)


def _stated(network: Network, steps: Sequence[Step], readings: Readings) -> Floats:
    if any(entry.relative_std for entry in network.entries):  # which goes by each cycle's values
        parts = [step.readings for step in steps]
        return np.concatenate([network.noise(each, each.sensor).std for each in parts])
    if readings.covariance is None:
        return network.noise(readings, slice(None)).std.take(readings.sensor, axis=0)
    return network.noise(readings, readings.sensor).std


def _widening(step: Step) -> Floats:
    if step.learnt is None:
        return np.ones(step.readings.value.shape)
    return step.learnt.widening.take(step.readings.sensor, axis=0)
