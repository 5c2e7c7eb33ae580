"""Who is really off: a parity test on the sensors' mean residuals.

An error of the estimate, whether from the model or from a minority that drags it, shows in every
sensor's mean as Gᵢδ. The vote finds the δ that most sensors agree on. Only what is left over
counts against a sensor, so one that alone observes a state can never be isolated.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from jgt_ros.core.arrays import Bools, Floats, Ints
from jgt_ros.core.detection.thresholds import OUT_OF_LINE
from jgt_ros.core.filtering.consensus import Ballots, Vote

_NAMED_OPPONENTS = 8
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
class Isolation:
    """The outcome for each voter."""

    faulty: Bools
    outvoted: Bools
    """Even if not yet beyond all doubt."""
    agree: Bools
    ties: dict[int, Tie] = field(default_factory=dict)


class Parity:
    """Tests whitened means (n, width), given their standard deviations and Jacobians."""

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

    def isolate(self, sigmas: Floats, in_conflict: Bools, stepped: Bools) -> Isolation:
        """Isolate beyond `sigmas`. A standing conflict holds at a lower level than it starts at.

        If one sensor alone has `stepped`, and the others still check one another, no rival
        account is close: the target would have had to jump just as another sensor failed.
        """
        best, distance = self._vote.best, self._distance
        found = Isolation(distance > sigmas, distance > np.minimum(OUT_OF_LINE, sigmas), best.agree)
        is_alone = stepped.sum() == 1 and np.array_equal(stepped, ~best.agree)
        if is_alone and self._vote.corroborates(np.flatnonzero(best.agree)):
            return found
        suspects = found.faulty | (found.outvoted & in_conflict)

        def tie(side: Bools | Ints, others: Ints, their_gap: Floats) -> None:
            side = np.arange(len(suspects))[side]
            found.faulty[side] = found.outvoted[side] = False
            side = side[suspects[side]]
            if len(side) and len(others):
                glaring = bool(distance[side].max() > 2 * sigmas.max())
                sides = (side, others, best.residual), (others, side, their_gap)
                for voters, opponents, gap in sides:
                    for i in voters.tolist():
                        entry = Tie(opponents[:_NAMED_OPPONENTS], gap[i] * self._std[i], glaring)
                        found.ties.setdefault(i, entry)

        if (self._leverage.max(axis=1) * best.agree).max() > _SLIGHT_LEVERAGE:
            for voter in np.flatnonzero(found.outvoted).tolist():
                others, gap = self._alternative_faults(voter)
                if len(others):
                    tie(np.array([voter]), others, gap)
        for rival, lost in self._vote.ties():
            tie(rival.agree, lost, rival.residual)
        return found

    def _alternative_faults(self, voter: int) -> tuple[Ints, Floats]:
        """Return the agreeing sensors whose fault would look just like this voter's, and its size.

        With c = gᵢ(GᵀG)⁻¹gⱼᵀ and the leverages h, the two tests have the squared correlation
        ρ² = c² / (c² + (1 + hᵢ)(1 - hⱼ)), and blaming j would leave a distance of dᵢ√(1 - ρ²).
        """
        best, row = self._vote.best, (voter, self._component[voter])
        cross = best.jacobian @ (self._vote.covariance() @ best.jacobian[row])
        unchecked = (1 + self._leverage[row]) * (1 - self._leverage).clip(1e-6)
        correlation = cross**2 / (cross**2 + unchecked)
        left = self._distance[voter] * np.sqrt(1 - correlation)
        alike = (correlation > _INSEPARABLE) | ((left < OUT_OF_LINE) & (correlation > 0.5))
        alike &= np.abs(cross) > _WEAKEST_LINK
        gap = np.divide(-best.residual[row], cross, out=np.zeros_like(cross), where=alike)
        return np.flatnonzero(alike.any(axis=1) & best.agree), gap
