"""The state that most sensors agree on, with one vote each and no say for the prediction.

This is sample consensus with a truncated quadratic cost, Σ min(χ²ᵢ / gateᵢ, 1): seed a state from
a few sensors, refit it to all who agree, and keep the cheapest. The losers are kept too, because
a rival with as much support as the winner means that nobody can be named.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from jgt_ros.core import chi2
from jgt_ros.core.arrays import Bools, Floats, Ints
from jgt_ros.core.filtering.kalman import Innovations

_AGREEMENT_LEVEL = 5e-4
_MOST_SEEDS = 32
_SEEDS_PER_DISSENTER = 4
_BLIND_SEEDS = 8
_LEANING = 0.25
_REFITS = 4
_NEWTON_STEPS = 30
_CONVERGED = 1e-3
_RIDGE = 1e-9
_UNCHECKED_LEVERAGE = 0.95


@dataclass(frozen=True)
class Ballots:
    """What each of n sensors says about the state."""

    residuals: Callable[[Floats], tuple[Floats, Floats]]
    """For a state, whitened residuals (n, width) and their Jacobians (n, width, states)."""
    dof: Ints
    fresh_start: Callable[[Floats, int], Floats] | None = None
    """Where the residuals are not linear: a random state that satisfies one sensor."""

    @classmethod
    def linear(cls, residual: Floats, jacobian: Floats, dof: Ints) -> Ballots:
        """Return ballots on a shift δ, which leaves the residuals y - Gδ."""
        flat = jacobian.reshape(-1, jacobian.shape[2])
        return cls(lambda shift: (residual - (flat @ shift).reshape(residual.shape), jacobian), dof)


@dataclass(frozen=True)
class Hypothesis:
    """A state, and who agrees with it."""

    state: Floats
    residual: Floats
    jacobian: Floats
    ratio: Floats
    """Each sensor's χ² statistic over its gate."""

    @property
    def agree(self) -> Bools:
        """Which sensors it satisfies."""
        return self.ratio < 1

    @property
    def cost(self) -> float:
        """About the number of sensors that it does not satisfy."""
        return float(np.minimum(self.ratio, 1).sum())


class Vote:
    """The search for the majority, starting from a reference state."""

    def __init__(
        self, ballots: Ballots, reference: Floats, rng: np.random.Generator, *, blind: bool = False
    ) -> None:
        """With `blind`, the reference is no guide to which of several solutions is right."""
        self._ballots, self._rng = ballots, rng
        self._gate = chi2.upper(_AGREEMENT_LEVEL, ballots.dof)
        self.reference = self._score(reference)
        self.best = self._refine(self.reference)
        self._rivals = [self.best]
        scouts = _BLIND_SEEDS if blind and ballots.fresh_start else 0
        tried = np.zeros(len(ballots.dof))
        for attempt in range(_MOST_SEEDS):
            due = np.flatnonzero(~self.best.agree | (attempt < scouts))
            if attempt >= scouts and self._is_beyond_doubt(len(due), attempt - scouts):
                break
            # The least tried first, and at random so that no numbering can hide the majority.
            sensor = int(due[(tried[due] + rng.random(len(due))).argmin()])
            self._admit(self._refine(self._seed(sensor, alone=not tried[sensor])))
            tried[sensor] += attempt >= scouts

    def consider(self, state: Floats) -> None:
        """Try a state that the search may have missed."""
        self._admit(self._refine(self._score(state)))

    def _admit(self, rival: Hypothesis) -> None:
        self._rivals.append(rival)
        if rival.cost < self.best.cost - _CONVERGED:
            self.best = rival

    def _score(self, state: Floats) -> Hypothesis:
        residual, jacobian = self._ballots.residuals(state)
        ratio = np.einsum("nd,nd->n", residual, residual) / self._gate
        return Hypothesis(state, residual, jacobian, ratio)

    def _fit(self, start: Hypothesis, voters: Bools | Ints) -> Hypothesis:
        """Move as little as it takes to fit some sensors: Gauss-Newton, with step halving."""
        current, size = start, len(start.state)
        for _ in range(_NEWTON_STEPS):
            residual = current.residual[voters].ravel()
            jacobian = current.jacobian[voters].reshape(-1, size)
            step = _inverse(jacobian) @ (residual @ jacobian)
            if self._ballots.fresh_start is None:
                return self._score(current.state + step)
            if np.square(jacobian @ step).sum() < _CONVERGED:
                break
            for shrink in (1, 2, 8, 64):
                moved = self._score(current.state + step / shrink)
                if np.square(moved.residual[voters]).sum() < residual @ residual:
                    current = moved
                    break
            else:
                break
        return current

    def _refine(self, hypothesis: Hypothesis) -> Hypothesis:
        for _ in range(_REFITS):
            agreed = hypothesis.agree
            hypothesis = self._fit(hypothesis, agreed)
            if (hypothesis.agree == agreed).all():
                break
        return hypothesis

    def _seed(self, sensor: int, *, alone: bool) -> Hypothesis:
        """Fit a sensor together with a few random others that see the same states."""
        start, seen = self.best, np.asarray(self.best.jacobian.any(axis=1))
        fellows = np.flatnonzero((seen @ seen[sensor]) & (np.arange(len(seen)) != sensor))
        count = int(seen[sensor].sum()) - 1
        if self._ballots.fresh_start is None:
            # By itself first, so that a tie between two does not hang on a draw.
            count = 0 if alone else int(self._rng.integers(count + 2))
        else:
            count += int(self._rng.integers(2))
            start = self._score(self._ballots.fresh_start(start.state, sensor))
        fellows = self._rng.choice(fellows, np.clip(count, 0, len(fellows)), replace=False)
        return self._fit(start, np.append(fellows, sensor))

    def _is_beyond_doubt(self, dissenters: int, attempts: int) -> bool:
        """To bend a fit, sensors whose leverages add up to one must be given up."""
        patience = _SEEDS_PER_DISSENTER * (1 if self._ballots.fresh_start is None else 3)
        if attempts >= patience * dissenters:
            return True
        return bool(self.leverages().max() * (dissenters + 1) < 1)

    def covariance(self) -> Floats:
        """Return that of the best state, from those who agree; huge where they say nothing."""
        jacobian = self.best.jacobian
        size = jacobian.shape[2]
        return _inverse(jacobian[self.best.agree].reshape(-1, size), jacobian.reshape(-1, size))

    def leverages(self) -> Floats:
        """Return the variance of the best state as each component sees it, in its own variances."""
        jacobian = self.best.jacobian
        flat = jacobian.reshape(-1, jacobian.shape[2])
        each = np.einsum("ns,ns->n", flat @ self.covariance(), flat)
        return np.asarray(each.reshape(jacobian.shape[:2]))

    def corroborates(self, voters: Ints) -> bool:
        """Return whether the others who agree could have contradicted one of these voters.

        Two ranges always meet somewhere, and so do two sensors of different states.
        """
        return bool((self.leverages()[voters].max(axis=1) < _UNCHECKED_LEVERAGE).any())

    def moves(self) -> Bools:
        """Return the states that the best state changes by more than one sensor's noise."""
        sensitivity = np.abs(self.best.jacobian[self.best.agree]).max(axis=(0, 1), initial=0.0)
        moved = np.abs(self.best.state - self.reference.state) * sensitivity
        return np.asarray(moved > min(2.0, moved.max() / 2))

    def leans_to(self, state: Floats) -> bool:
        """Return whether the best state is nearer to this one than to the reference."""
        start = self.reference.state
        return bool((self.best.state - (state + start) / 2) @ (state - start) > 0)

    def ties(self) -> Iterator[tuple[Hypothesis, Ints]]:
        """Yield each rival that would gain as many sensors as it loses, with those it loses."""
        best = self.best
        for rival in self._rivals:
            # Those on the fence count for the side that they lean to, or noise would break ties.
            gained = rival.ratio < np.minimum(best.ratio - _LEANING, 3)
            lost = np.flatnonzero(best.agree & ~rival.agree & ~gained)
            if np.count_nonzero(gained) >= max(len(lost), 1):
                yield rival, lost

    def is_ambiguous(self) -> bool:
        """Return whether the same sensors would as well agree on another state: a mirror image."""
        best = self.best
        jacobian = best.jacobian[best.agree].reshape(-1, len(best.state))
        return (
            any(
                rival.agree.sum() >= best.agree.sum()
                and np.square(jacobian @ (rival.state - best.state)).sum() > self._gate.max()
                for rival in self._rivals
            )
            or np.linalg.matrix_rank(jacobian) < jacobian.any(axis=0).sum()
        )


def agreeing(innovations: Innovations, candidates: Ints, rng: np.random.Generator) -> Bools:
    """Return which readings of a cycle are candidates that agree with most of the others."""
    rows = innovations.rows[candidates]
    ballots = Ballots.linear(rows[..., -1], rows[..., :-1], innovations.noise.dof[candidates])
    agree = np.zeros(len(innovations), np.bool_)
    agree[candidates] = Vote(ballots, np.zeros(rows.shape[2] - 1), rng).best.agree
    return agree


def _inverse(jacobian: Floats, scaled_like: Floats | None = None) -> Floats:
    """Return (GᵀG)⁻¹, with a ridge that does not depend on the units of the states."""
    normal = jacobian.T @ jacobian
    scale = normal.diagonal() if scaled_like is None else np.square(scaled_like).sum(axis=0)
    scale = np.sqrt(np.where(scale > 0, scale, 1.0))
    scales = np.outer(scale, scale)
    return np.asarray(np.linalg.inv(normal / scales + _RIDGE * np.eye(len(scale))) / scales)
