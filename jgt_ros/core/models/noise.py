"""Measurement noise, as the factors that whiten it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from jgt_ros.core.arrays import Bools, Floats, Ints

_LEAST_VARIANCE = 1e-100
_LEAST_EIGENVALUE = 1e-9


@dataclass(slots=True)
class Noise:
    """The noise of n readings: R = diag(std) · C · diag(std), with C a correlation matrix."""

    weight: Floats
    """(n, width): 1/std, and 0 for a component that is absent."""
    decorrelation: Floats | None
    """(n, width, width): C^(-1/2), or None if no components are correlated."""
    dof: Ints
    """(n,) the number of components present."""

    @classmethod
    def of(cls, covariance: Floats, present: Bools) -> Noise:
        """Factor covariances. An infinite variance marks a component as absent."""
        variance = covariance.diagonal(axis1=1, axis2=2)
        present = present & np.isfinite(variance)
        weight = present / np.sqrt(np.fmax(variance, _LEAST_VARIANCE))
        width, decorrelation = weight.shape[1], None
        off_diagonal = np.count_nonzero(covariance) > np.count_nonzero(variance)
        if off_diagonal and (correlation := _correlation(covariance, weight)).any():
            identity, correlated = np.eye(width), correlation.any(axis=(1, 2))
            # The symmetric root keeps each whitened component closest to its own.
            values, vectors = np.linalg.eigh(correlation[correlated] + identity)
            scaled = vectors / np.sqrt(values.clip(_LEAST_EIGENVALUE))[:, None, :]
            decorrelation = np.tile(identity, (len(weight), 1, 1))
            decorrelation[correlated] = scaled @ vectors.transpose(0, 2, 1)
        return cls(weight, decorrelation, present.sum(axis=1))

    @property
    def std(self) -> Floats:
        """(n, width), infinite for a component that is absent."""
        absent = np.full_like(self.weight, np.inf)
        return np.asarray(np.divide(1, self.weight, out=absent, where=self.weight > 0))

    def replaced_by(self, own: Noise, rows: Ints) -> Noise:
        """Return this noise, but with another for some readings."""
        weight, dof, decorrelation = self.weight.copy(), self.dof.copy(), None
        weight[rows], dof[rows] = own.weight, own.dof
        if own.decorrelation is not None or self.decorrelation is not None:
            identity = np.eye(width := weight.shape[1])
            decorrelation = np.empty((len(weight), width, width))
            decorrelation[:] = identity if self.decorrelation is None else self.decorrelation
            decorrelation[rows] = identity if own.decorrelation is None else own.decorrelation
        return Noise(weight, decorrelation, dof)

    def widened(self, factor: Floats) -> Noise:
        """Return this noise with each standard deviation multiplied."""
        return Noise(self.weight / factor, self.decorrelation, self.dof)

    def whiten(self, rows: Floats) -> Floats:
        """Multiply residuals (n, width) or Jacobians (n, width, m) by R^(-1/2)."""
        if rows.ndim == self.weight.ndim:
            scaled = rows * self.weight
            if self.decorrelation is None:
                return scaled
            return np.asarray(np.einsum("nij,nj->ni", self.decorrelation, scaled))
        weighted = rows * self.weight[:, :, None]
        return weighted if self.decorrelation is None else self.decorrelation @ weighted

    def colour(self, whitened: Floats) -> Floats:
        """Bring residuals back to the sensors' units; NaN for a component that is absent."""
        if self.decorrelation is not None:
            solved = np.linalg.solve(self.decorrelation, whitened[:, :, None])
            whitened = np.asarray(solved[:, :, 0], np.float64)
        absent = np.full_like(whitened, np.nan)
        return np.asarray(np.divide(whitened, self.weight, out=absent, where=self.weight > 0))

    def __getitem__(self, which: Ints | Bools | slice) -> Noise:
        decorrelation = None if self.decorrelation is None else self.decorrelation[which]
        return Noise(self.weight[which], decorrelation, self.dof[which])


def _correlation(covariance: Floats, weight: Floats) -> Floats:
    """Return the correlations between different components that are present."""
    scale = weight[:, :, None] * weight[:, None, :] * (1 - np.eye(weight.shape[1]))
    return np.asarray(np.where(scale > 0, covariance, 0.0) * scale)
