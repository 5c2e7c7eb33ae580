"""Who is really off: a vote on the sensors' mean residuals.

An error of the estimate, whether from the model or from a minority that drags it, shows in every
sensor's mean as Gᵢδ. The vote finds the δ that most sensors agree on. Only what is left over
counts against a sensor, so one that alone observes a state can never be convicted.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from jgt_ros.core.arrays import Bools, Floats, Ints
from jgt_ros.core.filtering.consensus import Ballots, Vote

_NAMED_OPPONENTS = 8
_OUT_OF_LINE = 3.5
_INSEPARABLE = 0.9
_SLIGHT_LEVERAGE = 0.3
_WEAKEST_LINK = 0.1  # below this, the other would need a tenfold fault to have the same effect


class Tie(NamedTuple):
    """One voter's side of a disagreement that the vote cannot settle."""

    opponents: Ints
    gap: Floats
    """(width,) its whitened residual against their state."""
    glaring: bool


@dataclass
class Judgement:
    """The outcome for each voter."""

    guilty: Bools
    out_of_line: Bools
    """Outvoted, even if not yet beyond all doubt."""
    ties: dict[int, Tie] = field(default_factory=dict)


class Trial:
    """Judges whitened means (n, width), given their standard deviations and Jacobians."""

    def __init__(
        self, mean: Floats, std: Floats, jacobian: Floats, rng: np.random.Generator
    ) -> None:
        self._std = std
        dof = np.count_nonzero(jacobian.any(axis=2), axis=1)
        ballots = Ballots.linear(mean / std, jacobian / std[:, :, None], dof)
        self._vote = vote = Vote(ballots, np.zeros(jacobian.shape[2]), rng)
        self.agree = vote.best.agree
        self._leverage = vote.leverages()
        studentised = np.abs(vote.best.residual) / np.sqrt(1 + self._leverage)
        self._component = studentised.argmax(axis=1)
        self._distance = studentised.max(axis=1) * ~vote.best.agree

    def judge(self, sigmas: float, in_conflict: Bools) -> Judgement:
        """Convict beyond `sigmas`. A standing conflict holds at a lower level than it starts at."""
        best, distance = self._vote.best, self._distance
        judgement = Judgement(distance > sigmas, distance > _OUT_OF_LINE)
        accused = judgement.guilty | (judgement.out_of_line & in_conflict)

        def tie(side: Bools | Ints, others: Ints, their_gap: Floats) -> None:
            side = np.arange(len(accused))[side]
            judgement.guilty[side] = judgement.out_of_line[side] = False
            side = side[accused[side]]
            if len(side) and len(others):
                glaring = bool(distance[side].max() > 2 * sigmas)
                for voters, opponents, gap in (
                    (side, others, best.residual),
                    (others, side, their_gap),
                ):
                    for voter in voters.tolist():
                        entry = Tie(
                            opponents[:_NAMED_OPPONENTS], gap[voter] * self._std[voter], glaring
                        )
                        judgement.ties.setdefault(voter, entry)

        if (self._leverage.max(axis=1) * best.agree).max() > _SLIGHT_LEVERAGE:
            for voter in np.flatnonzero(judgement.out_of_line).tolist():
                others, gap = self._alternative_culprits(voter)
                if len(others):
                    tie(np.array([voter]), others, gap)
        for rival, lost in self._vote.ties():
            tie(rival.agree, lost, rival.residual)
        return judgement

    def _alternative_culprits(self, voter: int) -> tuple[Ints, Floats]:
        """Return the agreeing sensors whose fault would look just like this voter's, and its size.

        With c = gᵢ(GᵀG)⁻¹gⱼᵀ and the leverages h, the two tests have the squared correlation
        ρ² = c² / (c² + (1 + hᵢ)(1 - hⱼ)), and blaming j would leave a distance of dᵢ√(1 - ρ²).
        """
        best, row = self._vote.best, (voter, self._component[voter])
        cross = best.jacobian @ (self._vote.covariance() @ best.jacobian[row])
        unchecked = (1 + self._leverage[row]) * (1 - self._leverage).clip(1e-6)
        correlation = cross**2 / (cross**2 + unchecked)
        left = self._distance[voter] * np.sqrt(1 - correlation)
        alike = (correlation > _INSEPARABLE) | ((left < _OUT_OF_LINE) & (correlation > 0.5))
        alike &= np.abs(cross) > _WEAKEST_LINK
        gap = np.divide(-best.residual[row], cross, out=np.zeros_like(cross), where=alike)
        return np.flatnonzero(alike.any(axis=1) & best.agree), gap
