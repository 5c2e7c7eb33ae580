"""When the sensors disagree with the prediction, doubt the prediction."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from jgt_ros.core import chi2
from jgt_ros.core.arrays import LONG_AGO, Bools, Floats, Ints, nanoseconds
from jgt_ros.core.filtering.belief import Belief, Cycle
from jgt_ros.core.filtering.consensus import Vote
from jgt_ros.core.filtering.locating import WAIT_FOR_A_FIX
from jgt_ros.core.filtering.redundancy import influence
from jgt_ros.core.findings import Kind, Reset
from jgt_ros.core.health.conflicts import CONFLICT
from jgt_ros.core.methods.base import Context
from jgt_ros.core.methods.mirrors import Mirrors
from jgt_ros.core.models.planar import wrap
from jgt_ros.core.records.episodes import Finding

_TROUBLING_SHARE = 0.3
PERSISTENT = 3
"""Refusals in a row that are no longer chance."""
_LONG_PATIENCE = 60.0
_MERE_BURST = 0.7  # seconds of refusals that are outliers still, and no conflict
_GLARING = 20.0  # standard deviations
_LANDSLIDE = 5
_STANDING = 12  # cycles
_RECOUNT_CYCLES = 4
_LONGEST_EXCUSE = 100  # cycles over which a jump may have built up unseen
_JUMP_LEVEL = 1e-4
_TOPIC = "motion"


@dataclass(frozen=True)
class Relocation:
    """A prediction that the sensors have corrected."""

    prediction: Belief
    dissenters: Ints
    """Sensors whose latest reading disagrees with it."""
    challengers: Ints
    """Sensors that agree with it, and did not with the estimate."""
    reset: Reset | None


class Recovery:
    """Calls a vote among the latest readings when the filter may have locked the truth out."""

    def __init__(self, context: Context) -> None:
        self._context = context
        network = context.network
        self._period = nanoseconds(network.model.period)
        self._observes = network.measures.astype(np.float64)
        self._all_alike = bool((network.measures == network.measures[0]).all())
        self.streak = np.zeros(len(network), np.int64)
        """Cycles in a row in which each sensor had a reading refused."""
        self._refused_since = np.zeros(len(network), np.int64)
        self._last_refused = np.zeros((len(network), network.width))
        self._last_vote = self._last_appeal = self._last_move = LONG_AGO
        self.cycles_between_jumps = _LONGEST_EXCUSE
        self._winning_since: int | None = None
        self.undecided: Ints | None = None
        """Sensors that won this cycle's vote, but must repeat it. They are not blamed meanwhile."""
        self._last_shift = np.zeros(len(network.model.states))
        self._first_distance = math.inf
        self._last_dissent = 0
        self._waited = 0
        self._mirrors, self._appeals_won = Mirrors(context), 0
        self.contesting: set[int] = set()
        """Lone sensors that contradict the motion which other sensors report."""

    def regain(self, prediction: Belief, cycle: Cycle, trusted: Bools) -> Relocation | None:
        """Solve the position from the ranges, where one linearised step could land on a mirror.

        Returns None while the ranges so far allow several positions.
        """
        waiting, self._last_vote = self._waited < WAIT_FOR_A_FIX, cycle.end
        voters, vote = self._vote(prediction, cycle.end, trusted, blind=waiting)
        if waiting and vote.is_ambiguous():
            self._waited += 1
            return None
        self._waited = WAIT_FOR_A_FIX
        return self._relocate(prediction, cycle.end, voters, vote, "majority")

    def is_lost(self, prediction: Belief, cycle: Cycle) -> bool:
        """Return whether the prediction is too uncertain to linearise the cycle's ranges at.

        A range r bends by tr(P)/2r over the uncertainty of the position.
        """
        network = self._context.network
        spread = sum(prediction.covariance[j, j] for j in network.position)
        weight = cycle.noise.weight[:, 0] * network.is_range[cycle.sensors]
        if spread * weight.max() ** 2 > 25:  # else a good position, merely close to an anchor
            bend = spread * weight / (2 * np.abs(cycle.readings.value[:, 0]) + 1e-100)
            if np.median(bend[weight > 0]) > 3:
                return True
        if weight.any():
            self._waited = 0
        return False

    def note(self, cycle: Cycle, refusals: Ints, residual: Floats) -> None:
        """Count the cycles in a row in which sensors are refused for being off the same way."""
        sensors, residual = cycle.readings.sensor.take(refusals), residual.take(refusals, axis=0)
        before, self.undecided = self.streak.take(sensors), None
        self.streak[cycle.sensors] = 0
        if np.count_nonzero(before):
            steady = np.einsum("nd,nd->n", residual, self._last_refused[sensors]) > 0
            first = ~steady | (before == 0)
            self._refused_since[sensors[first]] = cycle.readings.stamp[refusals[first]]
            self.streak[sensors] = before * steady + 1
        else:
            self._refused_since[sensors] = cycle.readings.stamp.take(refusals)
            self.streak[sensors] = 1
        self._last_refused[sensors] = residual
        if self.contesting:
            self._end_conflicts(cycle.end)

    def acquit(self, sensors: Ints, now: int) -> None:
        """Forget the refusals of some sensors."""
        self.streak[sensors] = 0
        self._end_conflicts(now)

    def _end_conflicts(self, now: int) -> None:
        for sensor in sorted(each for each in self.contesting if not self.streak[each]):
            self.contesting.remove(sensor)
            self._context.episodes.close(_TOPIC, sensor, now)

    def is_troubled(self, cycle: Cycle, candidates: Bools, refused: Ints, trusted: Bools) -> bool:
        """Return whether enough of some state's sensors were refused to call a vote."""
        if self._all_alike:
            if len(refused) <= _TROUBLING_SHARE * np.count_nonzero(candidates):
                return False
        else:
            against = self._observes.take(cycle.readings.sensor.take(refused), axis=0).sum(axis=0)
            if (against <= _TROUBLING_SHARE * candidates.dot(self._observes[cycle.sensors])).all():
                return False
        streak = self.streak * trusted
        dissent, longest = int(np.count_nonzero(streak)), int(streak.max())
        news = dissent != self._last_dissent or longest <= PERSISTENT
        self._last_dissent = dissent
        if dissent < 2 and longest < PERSISTENT:
            return False
        return news or self.is_due(cycle.end)

    def is_due(self, now: int) -> bool:
        """Return whether a standing dispute should be put to the vote again."""
        return now - self._last_vote >= _RECOUNT_CYCLES * self._period

    def challenge(
        self, prediction: Belief, estimate: Belief, now: int, trusted: Bools
    ) -> Relocation | None:
        """Return a better prediction, if the sensors that it would gain outvote those it loses."""
        self._last_vote = now
        voters, vote = self._vote(estimate, now, trusted)
        challengers, defenders = self._sides(voters, vote)
        if not self._keeps_winning(voters[challengers], defenders, now):
            return None
        streaks = self.streak[voters[challengers]]
        if vote.corroborates(challengers) and (len(challengers) > 1 or streaks[0] > PERSISTENT):
            if len(challengers) == 1 and self._is_a_mere_image(prediction, now, voters, vote):
                self._winning_since = None
                return None
            # Outliers that happen to agree can be a majority for a cycle, but seldom a landslide.
            landslide = len(challengers) >= _LANDSLIDE * defenders
            streaks = _deciding(streaks, defenders)
            # (The quarantined have no streak: their dissent has lasted by definition.)
            lasting = np.median(np.where(streaks, streaks, PERSISTENT)) >= PERSISTENT
            if (
                lasting
                or (landslide and streaks.sum() >= _LANDSLIDE)
                or self._shift(prediction, vote)[1] is not None
            ):
                return self._relocate(prediction, now, voters, vote, "majority")
            if landslide:
                self.undecided = voters[challengers]
        elif self._is_lone_sensor_right(now, voters, vote, challengers):
            return self._relocate(prediction, now, voters, vote, "lone sensor")
        return None

    def _is_a_mere_image(self, prediction: Belief, now: int, voters: Ints, vote: Vote) -> bool:
        """Return whether one anchor would move the estimate off a side that is beyond doubt.

        With only as many anchors as it takes to fix a position, each has to be believed.
        """
        network = self._context.network
        if np.count_nonzero(network.is_range) <= len(network.position) + 1:
            return False
        content = np.zeros(len(network), np.bool_)
        content[voters] = self._incumbents(voters, vote)
        self._mirrors.follow(prediction)
        image = self._mirrors.look(prediction.state, content, now)
        return image is not None and vote.leans_to(image) and not self._mirrors.side_is_open

    def appeal(
        self, prediction: Belief, estimate: Belief, now: int, trusted: Bools
    ) -> Relocation | None:
        """Hear refused and quarantined anchors, if the estimate could be a mirror image."""
        if now - self._last_appeal < _RECOUNT_CYCLES * self._period:
            return None
        self._last_appeal, appeals_won, self._appeals_won = now, self._appeals_won, 0
        content, is_range = trusted & (self.streak == 0), self._context.network.is_range
        heard = self._context.recent.current(now) & is_range
        self._mirrors.follow(estimate)
        if not self._mirrors.side_is_open and (heard & trusted & (self.streak < 2))[is_range].all():
            return None
        image = self._mirrors.look(estimate.state, content, now)
        if image is None or not self._mirrors.side_is_open or content[heard].all():
            return None
        voters, vote = self._vote(estimate, now, trusted | is_range)
        vote.consider(image)
        before, after = self._incumbents(voters, vote), vote.best.agree
        gained = np.flatnonzero(after & ~before)
        if (before & ~after).any() or not (vote.leans_to(image) and vote.corroborates(gained)):
            return None
        if appeals_won + 1 < PERSISTENT:
            self._appeals_won = appeals_won + 1
            return None
        return self._relocate(prediction, now, voters, vote, "majority")

    def forget_side(self) -> None:
        """Note that the operator has replaced the estimate."""
        self._mirrors.forget()

    def _sides(self, voters: Ints, vote: Vote) -> tuple[Ints, int]:
        """Return the voters that the vote's state would gain, and how many oppose it."""
        before, after = self._incumbents(voters, vote), vote.best.agree
        challengers = np.flatnonzero(after & ~before)
        if not len(challengers):
            return challengers, 0
        # Content with both states, a sensor still defends the old one if it can tell them apart.
        change = np.square(vote.best.residual - vote.reference.residual).sum(axis=1)
        notices = change >= min(1.0, float(np.median(change[challengers])) / 4)
        disputed = self._moves(vote) & vote.best.jacobian[challengers].any(axis=(0, 1))
        notices &= vote.best.jacobian[:, :, disputed].any(axis=(1, 2))
        return challengers, int(np.count_nonzero(before & (notices | ~after)))

    def _keeps_winning(self, challengers: Ints, defenders: int, now: int) -> bool:
        """Return whether they win. One outlier or lost packet does not break a standing tie."""
        if len(challengers) <= defenders:
            self._winning_since = None
            return False
        if self._winning_since is None:
            self._winning_since = now
        is_standing = self.streak[challengers].min() > _STANDING
        return not is_standing or now - self._winning_since >= _STANDING * self._period

    def _incumbents(self, voters: Ints, vote: Vote) -> Bools:
        """Return the voters who agree with the estimate and have not just been refused."""
        return np.asarray(vote.reference.agree & (self.streak[voters] == 0))

    def _vote(
        self, belief: Belief, now: int, trusted: Bools, *, blind: bool = False
    ) -> tuple[Ints, Vote]:
        recent, rng = self._context.recent, self._context.rng
        voters = np.flatnonzero(recent.current(now) & trusted)
        ballots = recent.ballots(voters, now, belief, rng)
        return voters, Vote(ballots, belief.state, rng, blind=blind)

    def _is_lone_sensor_right(self, now: int, voters: Ints, vote: Vote, challengers: Ints) -> bool:
        """With nobody to confirm it, a sensor must persist; longer if others back the model."""
        network = self._context.network
        challengers = challengers[self.streak[voters[challengers]] >= PERSISTENT]
        if not len(challengers):
            return False
        sensors = voters[challengers]
        disputed = network.measures[sensors].any(axis=0) & self._moves(vote)
        backed = network.measures[voters[self._incumbents(voters, vote)]].any(axis=0)
        if not (backed & influence(network.model)[disputed].any(axis=0)).any():
            return True
        episodes = self._context.episodes
        if not self.contesting:
            self._first_distance = math.inf
        self.contesting.update(sensors.tolist())
        for voter, sensor in zip(challengers.tolist(), sensors.tolist(), strict=True):
            since = int(self._refused_since[sensor])
            if now - since >= nanoseconds(_MERE_BURST) and not episodes.get(CONFLICT, sensor):
                alone = self._context.recent.cycle(voters[voter : voter + 1], now)
                component = int(np.abs(vote.reference.residual[voter]).argmax())
                size = float(alone.linearise(vote.reference.state)[0][0, component])
                finding = Finding(Kind.CONFLICT, size, component)
                episodes.report(_TOPIC, sensor, finding, start=since, now=now)
        # Dead reckoning decays. A state that others measure, and have long held, does not.
        firm = (backed | ~disputed).all() and now - self._last_move > nanoseconds(_LONG_PATIENCE)
        patience = nanoseconds(max(self._dead_reckoning(vote, challengers), _LONG_PATIENCE * firm))
        return bool(now - self._refused_since[sensors].min() >= patience)

    def _dead_reckoning(self, vote: Vote, challengers: Ints) -> float:
        """Return the seconds to hold out: fewer if the odometry could be what is off."""
        distance = float(np.abs(vote.reference.residual[challengers]).max())
        undone = vote.reference.jacobian[challengers] @ self._last_shift
        if np.abs(vote.reference.residual[challengers] + undone).max() < distance / 2:
            distance = 0.0  # the sensor takes back the jump that was followed last
        # A gap that has grown from small is no jump, and may well be the wheels slipping.
        self._first_distance = min(distance, self._first_distance)
        share = min(max(self._first_distance / _GLARING, 1 / 6), 1.0)
        return self._context.options.dead_reckoning * share

    @staticmethod
    def _moves(vote: Vote) -> Bools:
        """Return the states that the vote moves by more than one sensor's noise."""
        sensitivity = np.abs(vote.best.jacobian[vote.best.agree]).max(axis=(0, 1), initial=0.0)
        moved = np.abs(vote.best.state - vote.reference.state) * sensitivity
        return np.asarray(moved > min(2.0, moved.max() / 2))

    def _shift(self, prediction: Belief, vote: Vote) -> tuple[Floats, Floats | None]:
        """Return the move to the vote, and the same along the covariance if that allows it."""
        heading, moves = self._context.network.model.heading, self._moves(vote)
        shift = (vote.best.state - prediction.state) * moves
        if heading is not None:
            shift[heading] = wrap(shift[heading])
        pull = _solve(prediction.covariance[np.ix_(moves, moves)], shift[moves])
        plausible = pull @ shift[moves] < chi2.table(_JUMP_LEVEL, len(shift) + 1)[moves.sum()]
        return shift, prediction.covariance[:, moves] @ pull if plausible else None

    def _relocate(
        self, prediction: Belief, now: int, voters: Ints, vote: Vote, cause: str
    ) -> Relocation:
        """Move the prediction to the vote. A move that it gave no chance is a jump, and a reset."""
        model, reset = self._context.network.model, None
        shift, plausible_shift = self._shift(prediction, vote)
        if plausible_shift is not None:
            moved = prediction.moved(model, prediction.state + plausible_shift)
        else:
            since, self._last_move = (now - self._last_move) // self._period, now
            self.cycles_between_jumps = min(max(since, 1), _LONGEST_EXCUSE)
            doubt = shift**2 + self._excuses(prediction, shift, now) ** 2
            moved = prediction.moved(model, prediction.state + shift, doubt)
            reset, self._last_shift = Reset(now, cause, shift), shift
        self._winning_since = None
        after = vote.best.agree
        challengers = voters[after & ~self._incumbents(voters, vote)]
        self._mirrors.note_move(challengers)
        return Relocation(moved, voters[~after], challengers, reset)

    def _excuses(self, prediction: Belief, shift: Floats, now: int) -> Floats:
        """Return the error in each other state that would have built up to this shift."""
        network, moves = self._context.network, shift != 0
        cycles = self.cycles_between_jumps
        with np.errstate(all="ignore"):
            effect = np.linalg.matrix_power(network.model.step(prediction.state).jacobian, cycles)
            scale = network.resolution()[moves]
            reach = np.linalg.norm(effect[moves] / scale[:, None], axis=0)
            excuses = np.linalg.norm(shift[moves] / scale) / reach
        if cycles == _LONGEST_EXCUSE:  # a first jump says little about speeds; a second one does
            ceiling = 10 * np.sqrt(prediction.covariance.diagonal())
            if network.model.heading is not None:
                ceiling[network.model.heading] = np.inf
            excuses = np.minimum(excuses, ceiling)
        inferred = ~network.measures[self._context.recent.current(now)].any(axis=0)
        return np.where(inferred & np.isfinite(excuses), excuses, 0.0)


def _deciding(streaks: Ints, defenders: int) -> Ints:
    """Return the streaks of those who tip the scales: one outlier must not settle an old tie."""
    newcomers = streaks[streaks <= _STANDING]
    are_needed = len(streaks) - len(newcomers) <= defenders + len(newcomers)
    return newcomers if are_needed else streaks


def _solve(covariance: Floats, shift: Floats) -> Floats:
    """Return P⁻¹·shift; huge where P is singular."""
    floor = 1e-12 * (covariance.diagonal() + shift**2) + 1e-300
    return np.asarray(np.linalg.solve(covariance + np.diag(floor), shift))
