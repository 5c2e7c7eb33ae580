"""The errors that all of a tag's ranges share: an offset, a scale and the tag's height.

They are states of a small estimator beside the filter. With c those three, the whitened residuals
of the anchors' latest ranges are y = Gδ + Cc + noise. The projection Π = I - G(GᵀG)⁻¹Gᵀ removes
the position's error δ, and leaves the normal equations

    Λ = mean CᵀΠC,    g = mean CᵀΠy,    ĉ = (Λ + s²·prior⁻¹)⁻¹g

They are means, not sums: only jitter averages out, while an anchor's own error lasts, so s² has a
floor however long the look. As states of the filter itself they would take
that error for knowledge, and where anchors stand close together they would spoil the position.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from jgt_ros.core.arrays import Floats, Ints
from jgt_ros.core.filtering.belief import Cycle
from jgt_ros.core.findings import Calibration
from jgt_ros.core.models.ranges import SharedErrors
from jgt_ros.core.network import Network

_NAMES = (("range_offset", "m"), ("range_scale", ""), ("tag_height", "m"))
_USUAL_SCALE, _USUAL_OFFSET, _USUAL_HEIGHT = 0.01, 2.0, 3.0  # the last two in stds of a range
_UNUSUAL = 5.0  # times the usual, that one may be if the ranges insist
_LEAST_SLOW = 0.3  # stds: every anchor has an error of its own
_PRIOR_FREEDOM = 4.0
_MEMORY = 600  # looks
_NEWTON_STEPS = 6
_FURTHER_ERROR = 4.0  # χ² that a second or third error must explain


@dataclass(frozen=True)
class Solution:
    """What is known of the shared errors."""

    shared: SharedErrors | None
    """None unless one of them is beyond doubt."""
    calibration: tuple[Calibration, ...]
    doubt: Floats
    """Their covariance."""
    covariance: Floats
    """What the doubt that remains adds to that of the state."""
    position: Floats
    """Where the corrected ranges of the last look put the tag."""


def unexplained(latest: Cycle, state: Floats, doubt: Floats) -> Floats:
    """Return the variance that this doubt leaves in each whitened range, whatever the position."""
    network, weight = latest.network, latest.noise.weight[:, :1]
    is_range = network.is_range[latest.sensors, None]
    slopes = network.range_slopes(state, latest.readings.sensor, latest.shared) * weight * is_range
    geometry = latest.linearise(state, direct=True)[1][:, 0, network.position] * weight
    slopes -= geometry @ np.linalg.lstsq(geometry, slopes, rcond=1e-3)[0]
    return np.asarray(np.einsum("ni,ij,nj->n", slopes, doubt, slopes))


class RangeCalibration:
    """Estimates them from one look after another. `gate` is the χ² at which one is believed."""

    def __init__(self, network: Network, gate: float) -> None:
        self._network, self._gate = network, gate
        self._free = [0, 1] if 2 in network.ranges.axes else [0, 1, 2]
        self._normal = np.zeros((4, 4))
        """Σ [C y]ᵀΠ[C y]."""
        self._single = np.zeros((2, len(network)))
        """The same two sums for an offset of each anchor alone."""
        self._freedom = self._looks = self._jitter = 0.0
        self._s2 = 1.0
        self._chosen: list[int] = []
        self._applied = np.zeros(3)

    def look(self, latest: Cycle, state: Floats, jitter: float) -> Solution | None:
        """Take one range from each of some anchors, the estimate then, and their jitter's share."""
        self._jitter = jitter
        if len(latest) <= len(self._network.position):
            return None
        network, sensors = self._network, latest.readings.sensor
        state = self._placed(latest, state)
        weight = latest.noise.weight[:, :1]
        usual = np.array([_USUAL_OFFSET, 0, _USUAL_HEIGHT]) / weight.max()
        usual[1], usual[2] = _USUAL_SCALE, max(usual[2], network.rise(sensors) / 2)
        residual, jacobian = latest.linearise(state, direct=True)
        slopes = network.range_slopes(state, sensors, latest.shared) * weight
        geometry = jacobian[:, 0, network.position] * weight
        rows = np.column_stack([slopes, residual[:, 0] * weight[:, 0] + slopes @ self._applied])
        kept = self._consistent(geometry, rows, usual)
        if kept is None:
            return None
        to_position = np.linalg.pinv(geometry[kept], 1e-3)
        parity = np.eye(len(kept)) - geometry[kept] @ to_position
        self._forget(1 - 1 / _MEMORY)
        self._normal += rows[kept].T @ parity @ rows[kept]
        self._single[:, sensors[kept]] += [parity.diagonal(), parity @ rows[kept, 3]]
        self._freedom, self._looks = self._freedom + parity.trace(), self._looks + 1

        self._s2 = self._variance()
        self._chosen = self._choose(usual)
        prior = usual.copy()
        prior[self._chosen] *= _UNUSUAL
        value, doubt = self._solve(self._free, prior)
        applied = value * bool(self._chosen)
        if np.abs(slopes[:, 2] * (applied - self._applied)[2]).max() > 1:
            self._forget(0.3)  # the looks so far were linearised at another height
        self._applied, std = applied, np.sqrt(doubt.diagonal())
        effect = np.zeros((len(state), 3))
        effect[network.position] = to_position @ slopes[kept]
        if self._chosen:  # a config takes out only these, so they have to stand for the rest
            value[self._chosen] = self._solve(self._chosen, prior)[0][self._chosen]
        calibration = tuple(
            Calibration(_NAMES[i][0], value.item(i), std.item(i), _NAMES[i][1], i in self._chosen)
            for i in self._free
        )
        shared = SharedErrors(*applied.tolist()) if self._chosen else None
        position = state[network.position] + to_position @ (rows[:, 3] - slopes @ applied)[kept]
        return Solution(shared, calibration, doubt, effect @ doubt @ effect.T, position)

    def _placed(self, latest: Cycle, state: Floats) -> Floats:
        """Return the state to linearise at: the estimate, unless the ranges fit another far better.

        An error that is not yet corrected may have thrown the estimate anywhere.
        """
        position = self._network.position

        def misfit(state: Floats) -> tuple[Floats, Floats]:
            residual, jacobian = map(latest.noise.whiten, latest.linearise(state, direct=True))
            return residual[:, 0], jacobian[:, 0, position]

        if (squares := misfit(state)[0] ** 2).max() < self._gate:
            return state
        best, least = state, np.median(squares)
        amid = state.copy()
        heard = np.isin(np.arange(len(self._network)), latest.readings.sensor)
        amid[position] = self._network.ranges.anchors(heard).mean(axis=0)
        for trial in (state.copy(), amid):
            for _ in range(_NEWTON_STEPS):
                residual, geometry = misfit(trial)
                trial[position] += np.linalg.lstsq(geometry, residual, rcond=0.05)[0]
            if (left := np.median(misfit(trial)[0] ** 2)) < least:
                best, least = trial, left
        return best

    def _consistent(self, geometry: Floats, rows: Floats, usual: Floats) -> Ints | None:
        """Return the ranges that are left without outliers, if they still check one another."""
        mean, covariance = self._solve(self._free, _UNUSUAL * usual)
        slopes, white = rows[:, :3], np.eye(len(rows))
        spread = white + slopes @ covariance @ slopes.T
        kept = self._without_outliers(geometry, rows[:, 3] - slopes @ mean, spread)
        if len(kept) < len(rows):
            # A shared error that is not there makes the wrong ranges look like outliers.
            kept = max(kept, self._without_outliers(geometry, rows[:, 3], white), key=len)
        return kept if len(kept) else None

    def _without_outliers(self, geometry: Floats, residual: Floats, spread: Floats) -> Ints:
        kept, least = np.arange(len(residual)), geometry.shape[1] + 1
        while len(kept) >= least:
            inverse = np.linalg.inv(spread[np.ix_(kept, kept)])
            pulled = inverse @ geometry[kept]
            inverse -= pulled @ np.linalg.pinv(geometry[kept].T @ pulled, 1e-9) @ pulled.T
            statistic = (inverse @ residual[kept]) ** 2 / inverse.diagonal().clip(1e-12)
            if statistic.max() < self._gate:
                return kept
            # With one range to spare, any of them may be the outlier.
            kept = np.delete(kept, statistic.argmax()) if len(kept) > least else kept[:0]
        return kept

    def _choose(self, usual: Floats) -> list[int]:
        """Return the fewest errors that explain the misfit, unless one bad anchor does better."""
        variance, pull = self._s2, self._normal[:3, 3] / self._looks
        if pull @ self._solve(self._free, _UNUSUAL * usual)[0] < variance * _FURTHER_ERROR:
            return []
        subsets = [list(each) for n in (1, 2, 3) for each in combinations(self._free, n)]
        gains = np.array([pull @ self._solve(each, _UNUSUAL * usual)[0] for each in subsets])
        best = int((gains / variance - [_FURTHER_ERROR * len(each) for each in subsets]).argmax())
        alone = (self._single[1] ** 2 / self._single[0].clip(1e-9)).max() / self._looks
        if gains[best] < alone - _FURTHER_ERROR * min(variance, self._left(alone * self._looks, 1)):
            return []
        return subsets[best] if gains[best] > self._gate * variance else self._chosen

    def _variance(self) -> float:
        """Return s²: that of a range about the best calibration, less what averages out."""
        normal, pull = self._normal[np.ix_(self._free, self._free)], self._normal[self._free, 3]
        scale = np.sqrt(normal.diagonal().clip(1e-9))
        ridged = normal / np.outer(scale, scale) + 1e-6 * np.eye(len(scale))
        return self._left((pull / scale) @ np.linalg.solve(ridged, pull / scale), len(scale))

    def _left(self, explained: float, unknowns: int) -> float:
        freedom = max(self._freedom - unknowns, 0.0) + _PRIOR_FREEDOM
        variance = float(self._normal[3, 3] - explained + _PRIOR_FREEDOM) / freedom
        white = min(self._jitter, variance)
        return max(variance - white, 1 - self._jitter, _LEAST_SLOW**2) + white / max(
            self._looks, 1.0
        )

    def _solve(self, chosen: list[int], prior: Floats) -> tuple[Floats, Floats]:
        """Return ĉ and its covariance, with the errors that are not chosen held at zero."""
        scale = np.zeros(3)
        scale[chosen] = prior[chosen]
        normal = self._normal / (max(self._looks, 1e-9) * self._s2)
        outer = np.outer(scale, scale)
        covariance = np.linalg.inv(normal[:3, :3] * outer + np.eye(3)) * outer
        return covariance @ normal[:3, 3], covariance

    def _forget(self, kept: float) -> None:
        self._normal *= kept
        self._single *= kept
        self._freedom, self._looks = self._freedom * kept, self._looks * kept
