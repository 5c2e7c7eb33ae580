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
_OUT_OF_LINE = 3.5


@dataclass(frozen=True)
class Dispute:
    """One voter's part in a conflict."""

    opponents: Ints
    """Some of them."""
    gap: Floats
    """(width,) its whitened residual against their state."""
    glaring: bool
    """So large that more evidence would not break the tie."""


@dataclass
class Judgement:
    """The outcome for each voter."""

    guilty: Bools
    out_of_line: Bools
    """Outvoted, even if not yet beyond all doubt."""
    disputes: dict[int, Dispute] = field(default_factory=dict)


def hold_trial(
    mean: Floats,
    std: Floats,
    jacobian: Floats,
    *,
    sigmas: float,
    in_conflict: Bools,
    rng: np.random.Generator,
) -> Judgement:
    """Judge whitened means (n, width) with their stds; `sigmas` is the proof needed."""
    scaled, slope = mean / std, jacobian / std[:, :, None]
    dof = np.count_nonzero(jacobian.any(axis=2), axis=1)
    vote = Vote(Ballots.linear(scaled, slope, dof), np.zeros(slope.shape[2]), rng)
    best = vote.best
    studentised = np.abs(best.residual) / np.sqrt(1 + vote.leverages())
    distance = studentised.max(axis=1) * ~best.agree
    judgement = Judgement(distance > sigmas, distance > _OUT_OF_LINE)
    # A conflict ends at a lower level than it starts at, so that it does not flicker.
    off = judgement.guilty | (judgement.out_of_line & in_conflict)
    for rival, lost in vote.ties():
        judgement.guilty &= ~rival.agree
        judgement.out_of_line &= ~rival.agree
        tied = np.flatnonzero(off & rival.agree)
        if len(tied) and len(lost):
            glaring = bool(studentised[tied].max() > 2 * sigmas)
            for side, others, seen in ((tied, lost, best), (lost, tied, rival)):
                for voter in side.tolist():
                    gap = seen.residual[voter] * std[voter]
                    dispute = Dispute(others[:_NAMED_OPPONENTS], gap, glaring)
                    judgement.disputes.setdefault(voter, dispute)
    return judgement
