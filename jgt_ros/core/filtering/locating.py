"""Starting with no idea of the state."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import LONG_AGO, SECOND, Bools, Floats
from jgt_ros.core.filtering.belief import Belief, Cycle
from jgt_ros.core.filtering.consensus import Vote
from jgt_ros.core.filtering.recent import RecentReadings
from jgt_ros.core.filtering.redundancy import influence
from jgt_ros.core.network import Network

_VAGUE = 1e3  # a standard deviation that says nothing, in those of a sensor
_PLAUSIBLE_CYCLES = 400
_WAIT_FOR_A_FIX = 12  # cycles for which ranges are held while they allow more than one position
_BENT = 3.0  # standard deviations
_AWAITED = 2 * SECOND  # for a heading or a rate that is listed, once something else is fixed


class Locator:
    """Fixes each measured state from the first readings that agree on it."""

    def __init__(self, network: Network, recent: RecentReadings, rng: np.random.Generator) -> None:
        self._network, self._recent, self._rng = network, recent, rng
        states = network.model.states
        is_rate = [name[:1] in {"v", "a"} and name[1:] in states for name in states]
        self._essential = ~np.array(is_rate) & (np.arange(len(states)) != network.model.heading)
        self.forget(known=False)

    def forget(self, *, known: bool) -> None:
        """Start again, either from a state that is given or from none."""
        self._unknown: Bools = self._network.measured & (not known)
        self.is_settled = not self._unknown.any()
        self.was_told = known
        self._waited = 0
        self._first_fixed_at: int | None = None
        self._is_overdue = False
        self.solved_at = LONG_AGO
        """When a lost position was last solved anew."""

    @property
    def awaited(self) -> list[int]:
        """The states that the estimate cannot start without, and no reading has fixed."""
        if self.is_settled:
            return []
        awaited = self._unknown & self._essential if self._is_overdue else self._unknown
        return np.flatnonzero(awaited).tolist()

    def ignorance(self) -> Belief:
        """Return the belief before any reading.

        A state that nothing observes, such as the pose of a robot with only odometry, starts at
        exactly zero. A nonlinear filter cannot recover from a wild velocity, so there the states
        that are only inferred get the spread that the model's own noise makes plausible.
        """
        network, model = self._network, self._network.model
        size = len(model.states)
        std, coupling = _VAGUE * network.resolution(), np.abs(model.step(np.zeros(size)).jacobian)
        measured = np.isfinite(std)
        for _ in range(size):
            unreached = np.full((size, size), np.inf)
            through = np.divide(std[:, None], coupling, out=unreached, where=coupling > 0)
            std = np.where(np.isfinite(std), std, through.min(axis=0))
        if not network.is_linear:
            at_rest = Belief(np.zeros(size), np.zeros((size, size)))
            wander = np.sqrt(at_rest.predicted(model, _PLAUSIBLE_CYCLES).covariance.diagonal())
            std = np.where(measured, std, np.maximum(wander, std / _VAGUE))
            if model.heading is not None:
                std[model.heading] = np.pi
        observable = measured @ influence(model) & np.isfinite(std)
        return Belief(np.zeros(size), np.diag(np.where(observable, std, 0.0) ** 2)).capped(model)

    def start(self, prediction: Belief, cycle: Cycle) -> tuple[Belief, Bools | None]:
        """Fix the unknown states that a cycle measures. Returns the readings to hold, if any."""
        if self.is_settled:
            return prediction, None
        network, first = self._network, self._first_fixed_at
        self._is_overdue = first is not None and cycle.end - first >= _AWAITED
        concerned = network.measures @ self._unknown
        if not concerned[cycle.sensors].any():
            return prediction, None
        self._recent.remember(cycle)
        voters = np.flatnonzero(concerned & self._recent.credible(cycle.end))
        if not len(voters):
            return prediction, concerned[cycle.sensors]
        ballots = self._recent.ballots(voters, cycle.end, prediction, self._rng)
        vote = Vote(ballots, prediction.state, self._rng, blind=True)
        if (
            network.is_nonlinear[voters].any()
            and self._waited < _WAIT_FOR_A_FIX
            and vote.is_ambiguous()
        ):
            self._waited += 1
            return prediction, concerned[cycle.sensors]

        information = _mean_information(vote)
        fixed = self._unknown & (information > 0)
        if first is None and fixed.any():
            self._first_fixed_at = cycle.end
        self._unknown = self._unknown & ~fixed
        self.is_settled = not self._unknown.any()
        vague = np.divide(_VAGUE, information, out=np.zeros(len(fixed)), where=fixed)
        state = np.where(fixed, vote.best.state, prediction.state)
        return prediction.moved(network.model, state, vague), None

    def regain(
        self, prediction: Belief, cycle: Cycle, trusted: Bools
    ) -> tuple[Belief, Bools | None]:
        """Solve a position that is too uncertain to linearise ranges at, as `start` does.

        One linearised step could land on a mirror image. A range r bends by tr(P)/2r over the
        uncertainty of the position.
        """
        network = self._network
        spread = sum(prediction.covariance[j, j] for j in network.position)
        weight = cycle.noise.weight[:, 0] * network.is_range[cycle.sensors]
        if not (finest := weight.max()):
            return prediction, None
        # A good position that is merely close to an anchor is not lost.
        if spread * finest**2 < 25 or _bend(spread, weight, cycle) < _BENT:
            self._waited = 0
            return prediction, None
        voters = np.flatnonzero(self._recent.credible(cycle.end) & trusted)
        if not len(voters):
            return prediction, None
        ballots = self._recent.ballots(voters, cycle.end, prediction, self._rng)
        patient = self._waited < _WAIT_FOR_A_FIX
        vote = Vote(ballots, prediction.state, self._rng, blind=patient)
        if patient and vote.is_ambiguous():
            self._waited += 1
            return prediction, network.is_range[cycle.sensors]
        self._waited, self.solved_at = _WAIT_FOR_A_FIX, cycle.end
        shift = np.zeros(len(prediction.state))
        shift[network.position] = (vote.best.state - prediction.state)[network.position]
        whole = prediction.along(shift)
        if whole is None:
            moved = prediction.moved(network.model, prediction.state + shift, shift**2)
        else:
            moved = prediction.moved(network.model, prediction.state + whole)
        return moved, np.isin(cycle.readings.sensor, voters[~vote.best.agree])


def _bend(spread: float, weight: Floats, cycle: Cycle) -> float:
    bend = spread * weight / (2 * np.abs(cycle.readings.value[:, 0]) + 1e-100)
    return float(np.median(bend[weight > 0]))


def _mean_information(vote: Vote) -> Floats:
    """Return what one of the agreeing sensors knows about each state, as 1/variance."""
    jacobian = vote.best.jacobian[vote.best.agree]
    return np.asarray(np.square(jacobian).sum(axis=(0, 1)) / max(len(jacobian), 1))
