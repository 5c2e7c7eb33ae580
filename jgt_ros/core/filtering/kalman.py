"""The Kalman filter, in a form that makes any subset of the readings cheap to test and to fuse.

Write the state as x = x⁻ + Lu with LLᵀ = P⁻, so that u ~ N(0, I), and whiten each reading:

    yᵢ = Rᵢ^(-1/2) (zᵢ - h(x⁻)) = Gᵢu + unit noise,    Gᵢ = Rᵢ^(-1/2) Hᵢ L

An update is then a small ridge regression, and the innovation covariance S is never built:

    M = I + ΣGᵢᵀGᵢ,    b = ΣGᵢᵀyᵢ,    û = M⁻¹b,    P = L M⁻¹ Lᵀ,    νᵀS⁻¹ν = Σyᵢᵀyᵢ - bᵀM⁻¹b

P is formed as a matrix times its transpose, so it stays symmetric and positive; P⁻ may be singular.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from types import ModuleType

import numpy as np

from jgt_ros.core import compiled
from jgt_ros.core.arrays import Bools, Floats, Ints
from jgt_ros.core.models.noise import Noise

# While M stays below this, normal equations keep nine digits. Above it, QR takes over.
WELL_SCALED = 1e6
# Below this leverage, the coupling of a reading's components through the estimate is negligible.
_SLIGHT_LEVERAGE = 0.02
_LEAST_SPREAD = 1e-12
LIMITS = np.array([_LEAST_SPREAD, _SLIGHT_LEVERAGE])
"""`Limits` in src/regression.h."""


@dataclass(slots=True)
class Fit:
    """The posterior of u given some of the readings."""

    mean: Floats
    root: Floats
    """Upper triangular C with CCᵀ = M⁻¹."""
    used: Bools


@dataclass(slots=True)
class Comparison:
    """Each reading held against the estimate that the others give."""

    residual: Floats
    """(n, width): whitened reading minus fit."""
    spread: Floats
    """(n, width): its variance, which is 1 - leverage if it was fused, and 1 + leverage if not."""
    statistic: Floats
    """(n,) χ² distributed for a good reading."""


@dataclass(slots=True)
class Innovations:
    """The whitened readings of one cycle."""

    rows: Floats
    """(n + 1, width, len(u) + 1): [Gᵢ yᵢ] for each reading, then zeros that pad short pools."""
    root: Floats
    """The state's rows of L."""
    noise: Noise
    jacobian: Callable[[], Floats]
    """Returns H, before whitening. Few need it, and the kernels can do without."""
    kernels: ModuleType | None
    """If they take rows of this size."""

    @classmethod
    def of(cls, residual: Floats, jacobian: Floats, root: Floats, noise: Noise) -> Innovations:
        """Whiten residuals (n, width) and Jacobians (n, width, len(root))."""
        count, width, size = jacobian.shape
        rows = np.empty((count + 1, width, size + 1))
        kernels = compiled.for_rows(width, size + 1)
        if kernels and noise.decorrelation is None:
            kernels.whiten(
                *map(np.ascontiguousarray, (residual, jacobian)), root, noise.weight, rows
            )
            return cls(rows, root, noise, lambda: jacobian, kernels)
        rows[count] = 0.0
        flat = rows[:count].reshape(-1, size + 1)
        np.matmul(noise.whiten(jacobian).reshape(-1, size), root, out=flat[:, :size])
        flat[:, size] = noise.whiten(residual).ravel()
        return cls(rows, root, noise, lambda: jacobian, kernels)

    def __len__(self) -> int:
        return len(self.rows) - 1

    def pool_statistics(self, pools: Ints) -> Floats:
        """Return νᵀS⁻¹ν for each row of reading indices, where len(self) stands for no reading.

        With Z = [G y], it is the square of the last pivot of I + ZᵀZ, less one.
        """
        if self.kernels:
            statistic, pools = np.empty(len(pools)), np.ascontiguousarray(pools)
            if self.kernels.pool_statistics(self.rows, pools, statistic) < WELL_SCALED:
                return statistic
        size = self.rows.shape[2]
        stacked = self.rows.take(pools, axis=0).reshape(len(pools), -1, size)
        gram = stacked.transpose(0, 2, 1) @ stacked
        gram += _identity(size)
        if gram[:, :-1, :-1].max(initial=0.0) < WELL_SCALED:
            pivot = np.linalg.cholesky(gram)[:, -1, -1]
        else:
            prior = np.broadcast_to(_identity(size), gram.shape)
            upper = np.linalg.qr(np.concatenate([stacked, prior], axis=1), mode="r")
            pivot = np.asarray(upper)[:, -1, -1]
        return np.asarray(pivot * pivot - 1.0)

    def in_failed_pools(self, candidates: Ints, turns: Floats, gates: Floats) -> Ints:
        """Deal readings into disjoint pools, and return the members of those that fail.

        They are laid out in a row for each of `turns`, each row is rotated by that share of its
        length, and the columns are the pools. With random turns that costs far less than a shuffle,
        and reads the readings in order. `gates` is indexed by a pool's degrees of freedom.
        """
        size, nobody = len(turns), len(self)
        count = -(-len(candidates) // size)
        seats = np.append(candidates, np.full(size * count - len(candidates), nobody))
        columns = (np.arange(count)[:, None] + (turns * count).astype(np.int64)) % count
        pools = seats.take(columns + count * np.arange(size))
        dof = np.append(self.noise.dof, 0).take(pools).sum(axis=1)
        members = pools[self.pool_statistics(pools) > gates.take(dof)].ravel()
        return np.asarray(members[members < nobody])

    def fit(self, used: Bools) -> Fit:
        """Fuse the chosen readings."""
        size = self.rows.shape[2] - 1
        if self.kernels:
            fit = Fit(np.empty(size), np.empty((size, size)), used)
            if self.kernels.fit(self.rows, used, fit.mean, fit.root) < WELL_SCALED:
                return fit
        stacked = self.rows[:-1].compress(used, axis=0).reshape(-1, size + 1)
        gram = stacked.T.dot(stacked)
        normal = gram[:size, :size] + _identity(size)
        if max(normal.diagonal().tolist()) < WELL_SCALED:
            from scipy.linalg import lapack

            root = np.ascontiguousarray(lapack.dtrtri(lapack.dpotrf(normal)[0])[0])
            return Fit(root.dot(gram[size, :size].dot(root)), root, used)
        upper = np.asarray(np.linalg.qr(np.vstack([stacked, _identity(size + 1)]), mode="r"))
        root = np.linalg.inv(upper[:size, :size])
        return Fit(root @ upper[:size, size], root, used)

    def compare(self, fit: Fit, which: Ints | None = None) -> Comparison:
        """Test readings singly, each as if it had been left out of the fit.

        With e = y - Gû and the leverage B = G M⁻¹ Gᵀ, the statistic is eᵀ(I - B)⁻¹e for a reading
        that was fused and eᵀ(I + B)⁻¹e for one that was not.
        """
        rows = self.rows if which is None else self.rows.take(np.append(which, -1), axis=0)
        used = fit.used if which is None else fit.used.take(which)
        if self.kernels:
            shape = len(used), rows.shape[1]
            results = np.empty(shape), np.empty(shape), np.empty(len(used))
            self.kernels.compare(rows, used, fit.mean, fit.root, LIMITS, *results)
            return Comparison(*results)
        rows = rows[:-1]
        count, width, columns = rows.shape
        transform = np.zeros((columns, columns))
        transform[:-1, :-1] = fit.root.T
        transform[-1, :-1] = -fit.mean
        transform[-1, -1] = 1.0
        mapped = transform.dot(rows.reshape(-1, columns).T)
        reach, residual = mapped[:-1], mapped[-1].reshape(count, width)
        leverage = np.einsum("un,un->n", reach, reach).reshape(count, width)
        sign = _SIGN.take(used.view(np.uint8))[:, None]
        spread = np.maximum(1.0 + sign * leverage, _LEAST_SPREAD)
        squares = residual * residual / spread
        if width == 1:
            return Comparison(residual, spread, squares[:, 0])
        statistic = squares.dot(np.ones(width))
        coupled = np.flatnonzero(leverage.dot(np.ones(width)) > _SLIGHT_LEVERAGE)
        if len(coupled):
            block = reach.reshape(-1, count, width)[:, coupled].transpose(1, 2, 0)
            full = _identity(width) + sign[coupled, :, None] * (block @ block.transpose(0, 2, 1))
            values, vectors = np.linalg.eigh(full)
            along = np.einsum("nij,ni->nj", vectors, residual[coupled])
            statistic[coupled] = (along * along / values.clip(_LEAST_SPREAD)).sum(axis=1)
        return Comparison(residual, spread, statistic)

    def discord(self, used: Bools) -> tuple[float, int]:
        """Return how much some readings disagree whatever the state, as χ² and its freedom."""
        stacked = self.rows[:-1].compress(used, axis=0).reshape(-1, self.rows.shape[2])
        shift, _, rank, _ = np.linalg.lstsq(stacked[:, :-1], stacked[:, -1], rcond=1e-9)
        left = stacked[:, -1] - stacked[:, :-1] @ shift
        return float(left @ left), int(self.noise.dof.dot(used) - rank)

    def prior(self) -> Fit:
        """Return the fit of no readings."""
        size = self.rows.shape[2] - 1
        return Fit(np.zeros(size), _identity(size), np.zeros(len(self), np.bool_))


_SIGN = np.array([1.0, -1.0])


@cache
def _identity(size: int) -> Floats:
    identity = np.eye(size)
    identity.flags.writeable = False
    return identity
