"""How far off the position can be: by noise, and by one wrong sensor that is not yet caught.

The second part is RAIM's. Let Gᵢ be a sensor's whitened Jacobian in the position, J = ΣGᵢᵀGᵢ and
Bᵢ = GᵢJ⁻¹Gᵢᵀ. A lasting bias b goes unseen while bᵀ(I - Bᵢ)b < T², and moves the estimate by Aᵢb,
with the slope Aᵢ = J⁻¹Gᵢᵀ. So the worst that it can do is

    T · √λmax(Aᵢ (I - Bᵢ)⁻¹ Aᵢᵀ),    which for N like sensors is Tσ / √(N(N - 1))

That depends on who is heard and not on what they read, so it is worked out only now and then.
"""

from __future__ import annotations

import math

import numpy as np

from jgt_ros.core.arrays import Codes, Floats
from jgt_ros.core.filtering.recent import RecentReadings
from jgt_ros.core.filtering.redundancy import influence
from jgt_ros.core.findings import Health
from jgt_ros.core.network import Network

SIGMAS = 4.0
"""Of the major axis: a Gaussian error in the plane is farther off in under 1 of 2900 cycles."""
DETECTABLE = 6.0
"""T: the disagreement, in its own stds, from which even an error that creeps in is caught."""
UNBOUNDED = 1e9
"""Metres. It stands for anything larger, so that a bound is always finite."""

_NO_SPARE = 1e-6  # of a bias shows in the residuals, or less: then nothing checks that sensor
_FEW = 8  # sensors, among which one refusal can leave none to spare
_SOON, _USUALLY, _AT_LAST = 5, 32, 128  # cycles until the next survey
_YOUNG = 10  # cycles, before which the estimate has too little past to choose between two sensors
_GROWTH = 1.5  # of the std since the last survey, which shows that sensors were lost


def major_std(xx: float, xy: float, yy: float) -> float:
    """Return the standard deviation along the major axis of a horizontal covariance."""
    return math.sqrt(max((xx + yy) / 2 + math.hypot((xx - yy) / 2, xy), 0.0))


def horizontal_axes(network: Network) -> list[int]:
    """Return the indices of x and y, as far as the model has them and they are a position.

    `x` is also the default name of any one quantity, such as a temperature. It is a position
    unless a unit says otherwise; in a model with no units, only beside `y`.
    """
    model = network.model
    axes = [model.states.index(axis) for axis in "xy" if axis in model.states]
    if not network.is_linear:
        return axes
    units = {model.units[axis] for axis in axes} | {
        unit
        for layout in network.layouts
        for name, unit in zip(layout.components, layout.units, strict=True)
        if name in {"x", "y"}
    }
    return axes if units <= {"m", ""} and ("m" in units or len(axes) == 2) else []


class Protection:
    """The bound of a method that keeps one estimate."""

    def __init__(self, network: Network) -> None:
        self._network, self._axes = network, horizontal_axes(network)
        model = network.model
        height = [model.states.index("z")] if "z" in model.states else []
        self._position = [*self._axes, *height]
        self._places = network.measures[:, self._position].any(axis=1)
        self._is_surveyed = bool(network.measured[self._axes].any())
        drives = np.asarray(influence(model)[self._axes].any(axis=0))
        drives[self._position] = False
        self._has_rates = bool((network.measured & drives).any())
        self._unseen = self._disputed = 0.0
        self._std = self._surveyed_std = 0.0
        self._cycles = self._surveyed = self._due = 0
        self._are_few, self._began_refusing = True, False

    def radius(self, covariance: Floats) -> float | None:
        """Return the bound, or None if the model has no position."""
        if not self._axes:
            return None
        x, y, item = self._axes[0], self._axes[-1], covariance.item
        if x == y:
            self._std = math.sqrt(max(item(x, x), 0.0))
        else:
            self._std = major_std(item(x, x), item(x, y), item(y, y))
        bound = max(SIGMAS * self._std + self._unseen, self._disputed)
        return min(UNBOUNDED, bound)

    def is_due(self, *, refused: bool = False) -> bool:
        """Count a cycle that had readings, and return whether it is time for a survey."""
        self._cycles += 1
        self._began_refusing = refused and self._cycles <= _YOUNG
        if (refused and self._are_few) or self._std > _GROWTH * self._surveyed_std:
            self._due = min(self._due, self._surveyed + _SOON)
        is_urgent = self._began_refusing and self._are_few
        return self._is_surveyed and (is_urgent or self._cycles >= self._due)

    def survey(
        self, recent: RecentReadings, interval: Floats, health: Codes, state: Floats, now: int
    ) -> None:
        """Work out what one wrong sensor can do, among those that are heard and not quarantined."""
        network = self._network
        heard = self._places & recent.current(now)
        voters = (heard & (health != Health.QUARANTINED.value)).nonzero()[0]
        self._surveyed, self._surveyed_std = self._cycles, self._std
        self._due, self._are_few = self._cycles + _SOON, len(voters) <= _FEW
        if not len(voters):
            return  # what the last of them did to the estimate stays in it
        cycle, trusted = recent.cycle(voters, now), health[voters] == Health.HEALTHY.value
        jacobian = network.expect(state, cycle.sensors, direct=True, shared=cycle.shared)[1]
        rows = cycle.noise.whiten(jacobian[:, :, self._position])
        if not np.isfinite(rows).all():
            return
        rates = 1 / np.where(interval[voters] > 0, interval[voters], network.model.period)
        used = trusted if trusted.any() else ~trusted
        self._unseen, has_spare = self._worst_unseen(rows[used], rates[used])
        self._disputed = 0.0
        is_tossed = self._began_refusing and len(voters) == 2
        if is_tossed or (self._are_few and not (trusted.all() or (has_spare and trusted.any()))):
            residual = cycle.noise.whiten(cycle.linearise(state, direct=True)[0])
            self._disputed = self._farthest_side(rows, residual)
        else:
            # At the start, sensors and their rates are still becoming known.
            self._due = self._cycles + min(self._cycles, max(len(voters), _USUALLY), _AT_LAST)

    def _worst_unseen(self, rows: Floats, rates: Floats) -> tuple[float, bool]:
        """Return the largest shift by a bias that goes unseen, and whether all are checked.

        A sensor pulls by its share of one round of readings, or of all that come in a second.
        """
        flat, plane = rows.reshape(-1, rows.shape[2]), len(self._axes)
        weights = np.array([np.ones(len(rates)), rates])
        pulls = weights.repeat(rows.shape[1], axis=1)[:, :, None] * flat
        inverse = _inverse(flat.T @ pulls)
        slopes = (pulls @ inverse[:, :, :plane]).reshape(2, *rows.shape[:2], plane)
        if len(rows) > _FEW:
            steepest = np.einsum("knwp,knwp->n", slopes, slopes).argpartition(-_FEW)[-_FEW:]
            rows, slopes = rows[steepest], slopes[:, steepest]
        leverage, directions = _eigen(rows @ inverse[0] @ rows.transpose(0, 2, 1))
        checked = leverage < 1 - _NO_SPARE
        # What nothing checks is taken to be no more than T of its own stds off.
        biases = directions / np.sqrt(np.where(checked, 1 - leverage, 1.0))[:, None, :]
        shifts = biases.transpose(0, 2, 1) @ slopes
        worst = float(_eigen(shifts.swapaxes(2, 3) @ shifts)[0].max())
        if self._has_rates:  # a wrong speed drags the estimate until the positions object
            worst = max(worst, float(np.linalg.eigvalsh(inverse[0, :plane, :plane])[-1]))
        return DETECTABLE * math.sqrt(max(worst, 0.0)), bool(checked.all())

    def _farthest_side(self, rows: Floats, residual: Floats) -> float:
        """Return the radius that holds the fit of all sensors, and those that leave one out."""
        plane, kept = len(self._axes), 1 - np.eye(len(rows) + 1, len(rows))
        inverse = _inverse(np.einsum("kn,nwp,nwq->kpq", kept, rows, rows))[:, :plane]
        apart = np.einsum("kpq,kn,nwq,nw->kp", inverse, kept, rows, residual)
        std = np.sqrt(np.linalg.eigvalsh(inverse[:, :, :plane])[:, -1].clip(0))
        return float((np.abs(np.hypot.reduce(apart, axis=1)) + SIGMAS * std).max())


def _eigen(matrices: Floats) -> tuple[Floats, Floats]:
    """Return the eigenvalues and eigenvectors of symmetric matrices, which are often 1 × 1."""
    if matrices.shape[-1] == 1:
        return matrices[..., 0], np.ones(matrices.shape)
    values, vectors = np.linalg.eigh(matrices)
    return values, vectors


def _inverse(information: Floats) -> Floats:
    """Invert a stack of matrices, leaving out the directions that no sensor sees."""
    values, vectors = _eigen(information)
    seen = np.where(values > 1e-9 * values[:, -1:], values, np.inf)
    return np.asarray((vectors / seen[:, None, :]) @ vectors.transpose(0, 2, 1))
