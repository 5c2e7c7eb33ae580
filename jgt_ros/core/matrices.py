"""Checking and factoring small matrices."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from jgt_ros.core import compiled
from jgt_ros.core.arrays import Floats
from jgt_ros.core.errors import SetupError

_ROUNDING = 1e-9


def as_matrix(name: str, values: ArrayLike, *, rows: int = -1, columns: int = -1) -> Floats:
    """Shape finite numbers into a matrix; a size that is left out follows from their count."""
    flat = np.asarray(values, np.float64).ravel()
    known = abs(rows * columns)
    if not flat.size or flat.size % known or (min(rows, columns) > 0 and flat.size != known):
        shape = f"{rows if rows > 0 else 'n'}×{columns if columns > 0 else 'n'}"
        raise SetupError(f"{name} must be {shape}, but has {flat.size} numbers")
    if not np.isfinite(flat).all():
        raise SetupError(f"{name} must hold finite numbers only")
    return flat.reshape(rows, columns)


def as_covariance(name: str, values: ArrayLike, size: int, *, definite: bool = False) -> Floats:
    """Return a symmetric positive matrix, given whole or as its diagonal."""
    flat = np.asarray(values, np.float64).ravel()
    matrix = as_matrix(name, np.diag(flat) if flat.size == size else flat, rows=size, columns=size)
    correlation = _correlation(matrix)[0]
    if np.abs(correlation - correlation.T).max() > _ROUNDING:
        raise SetupError(f"{name} must be symmetric")
    if np.linalg.eigvalsh(correlation)[0] < (_ROUNDING if definite else -_ROUNDING):
        raise SetupError(f"{name} must be positive {'definite' if definite else 'semidefinite'}")
    return matrix


def square_root(covariance: Floats) -> Floats:
    """Return L with LLᵀ = P, also for a singular P."""
    if kernels := compiled.for_rows(1, len(covariance)):
        root = np.empty(covariance.shape)
        is_definite = kernels.cholesky(covariance, root)
    else:
        from scipy.linalg import lapack

        root, failed = lapack.dpotrf(covariance, 1)
        is_definite = not failed
    if is_definite:
        return root
    correlation, scale = _correlation(covariance)
    values, vectors = np.linalg.eigh(correlation)
    return np.asarray(scale[:, None] * vectors * np.sqrt(values.clip(0)))


def _correlation(covariance: Floats) -> tuple[Floats, Floats]:
    """Scale to a unit diagonal, so that tolerances do not depend on the units."""
    scale = np.sqrt(np.abs(covariance.diagonal()))
    scale = np.where(scale > 0, scale, 1.0)
    return covariance / np.outer(scale, scale), scale
