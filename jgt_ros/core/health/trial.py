"""Who is really off: a vote on the sensors' mean residuals.

An error of the estimate, whether from the model or from a minority that drags it, shows in every
sensor's mean as Gᵢδ. The vote finds the δ that most sensors agree on. Only what is left over
counts against a sensor, so one that alone observes a state can never be convicted.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from jgt_ros.core.arrays import Bools, Floats, Ints
from jgt_ros.core.consensus import Ballots, Vote

_NAMED_OPPONENTS = 8


@dataclass(frozen=True)
class Dispute:
    """One voter's part in a conflict."""

    opponents: Ints
    """Some of them."""
    gap: Floats
    """(width,) its whitened residual against their state."""


@dataclass
class Judgement:
    """The outcome for each voter."""

    common_error: Floats
    """(n, width): the part of each mean that is the estimate's error."""
    guilty: Bools
    disputes: dict[int, Dispute] = field(default_factory=dict)


def hold_trial(
    mean: Floats, std: Floats, jacobian: Floats, sigmas: Floats, rng: np.random.Generator
) -> Judgement:
    """Judge whitened means (n, width) with their stds; `sigmas` is the proof needed for each."""
    scaled, slope = mean / std, jacobian / std[:, :, None]
    flat = slope.reshape(-1, slope.shape[2])
    dof = np.count_nonzero(jacobian.any(axis=2), axis=1)
    ballots = Ballots(lambda shift: (scaled - (flat @ shift).reshape(scaled.shape), slope), dof)
    vote = Vote(ballots, np.zeros(slope.shape[2]), rng)
    best = vote.best
    studentised = np.abs(best.residual) / np.sqrt(1 + vote.leverages())
    off = ~best.agree & (studentised.max(axis=1) > sigmas)
    judgement = Judgement((scaled - best.residual) * std, off.copy())
    for rival, lost in vote.ties():
        tied = np.flatnonzero(off & rival.agree)
        if len(tied) and len(lost):
            judgement.guilty[tied] = False
            for side, others, seen in ((tied, lost, best), (lost, tied, rival)):
                for voter in side.tolist():
                    gap = seen.residual[voter] * std[voter]
                    judgement.disputes.setdefault(voter, Dispute(others[:_NAMED_OPPONENTS], gap))
        elif len(tied):
            judgement.guilty[tied] = False
    return judgement
