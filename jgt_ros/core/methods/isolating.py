"""The default method on a robot with a few unlike sensors: the stages of `isolation` in turn."""

from __future__ import annotations

import math

import numpy as np

from jgt_ros.core.arrays import LONG_AGO, SECOND, Codes, Floats, Ints, Records, nanoseconds
from jgt_ros.core.detection.thresholds import Thresholds
from jgt_ros.core.filtering.belief import UNKNOWN_HEADING_VARIANCE, Belief, Cycle
from jgt_ros.core.filtering.protection import SIGMAS, major_std
from jgt_ros.core.findings import Health, Kind, Learnt, Reset, Verdict
from jgt_ros.core.isolation.anatomy import MOTION, NOTHING, Anatomy, Role, Term
from jgt_ros.core.isolation.bank import BEST, WIDEST
from jgt_ros.core.isolation.budgets import LEVER_ARM, SWING
from jgt_ros.core.isolation.feed import Batch, Feed
from jgt_ros.core.isolation.hypotheses import Shape
from jgt_ros.core.isolation.reports.diagnosis import Diagnosis
from jgt_ros.core.isolation.reports.learning import learnt
from jgt_ros.core.isolation.reports.noise import NoiseWatch
from jgt_ros.core.isolation.reports.residuals import Compared
from jgt_ros.core.isolation.reports.verdicts import Verdicts
from jgt_ros.core.isolation.reports.wander import WanderWatch
from jgt_ros.core.isolation.search import Search
from jgt_ros.core.methods.base import Context, Method, Outcome
from jgt_ros.core.models.planar import VX, VY, YAW, PlanarModel, X, Y, wrap

_LONGEST_GAP = 60 * SECOND
_DISPUTED = 300 * SECOND
_LOST = 0.5**2  # rad²
_AWAITED = 2 * SECOND  # for a heading that is listed
_APART = 2.0  # stds
_VAGUE = 1e2  # stds of a first reading
_PLACEHOLDER = 4  # first readings that are all alike, as before a receiver has its first fix
_STUCK = Shape.STUCK.value
_REVISED = 1.1  # times by which a stated std has to change


class Isolating(Method):
    """Keeps its own state, of which the estimator's belief is the motion part."""

    finds_heading = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        network, options, episodes = context.network, context.options, context.episodes
        outlier_rate = Thresholds.of(options.false_alarm_rate, network).outlier_rate
        self._anatomy = anatomy = Anatomy(network)
        self._feed = feed = Feed(anatomy)
        self._search = search = Search(anatomy, feed, outlier_rate, options.dead_reckoning)
        self._bank = search.bank
        self._diagnosis = Diagnosis(anatomy, feed, search, episodes)
        self._noise = NoiseWatch(anatomy, feed, episodes)
        self._wander = WanderWatch(anatomy, feed, self._bank, episodes)
        self._verdicts = Verdicts(len(network), outlier_rate)
        self._learnt = learnt(anatomy, feed, self._bank)
        self._budgets = [0.0] * len(anatomy.components)
        self._unvaried = {i for i, each in enumerate(anatomy.components) if each.state == X}
        places = anatomy.having(Role.POSITION)
        self._rivals = places if len(places) > 1 else []
        self._revised_at = self._moved_at = LONG_AGO
        self._bound = self._std = 0.0
        self.forget_state(0)

    def forget_state(self, end: int) -> None:  # noqa: ARG002
        """Start from the next prediction, with the calibration as it is."""
        self._time: int | None = None
        self._started_at, self._disputed = 0, (0j, LONG_AGO)
        is_told, measured = self._context.locator.was_told, self._context.network.measured
        self._unknown = set() if is_told else {each for each in (X, Y, YAW) if measured[each]}

    @property
    def awaited(self) -> list[int]:
        """What is not fixed of the pose. A heading that does not come is not waited for."""
        if self._time is None:
            return self._context.locator.awaited
        is_overdue = self._time - self._started_at > _AWAITED
        return sorted(self._unknown - {YAW} if is_overdue else self._unknown)

    def update(self, prediction: Belief, cycle: Cycle) -> Outcome:
        """Take a cycle that has at least one reading."""
        bank, search, end = self._bank, self._search, cycle.end
        since = self._resume(prediction, end)
        batch = self._feed.take(cycle, since)
        self._heed(batch, since)
        if is_reviewed := search.review(since):
            bank.remount()
        seen = bank.advance(batch, (end - since) / SECOND)
        before, tests = (
            bank.state[BEST, :MOTION].copy(),
            int(np.count_nonzero(bank.cost < math.inf)) * len(cycle),
        )
        winner = search.rank(min(end - since, SECOND) / SECOND)
        self._time = end
        if winner != BEST:
            self._verdicts.forget_bursts()
        if is_reviewed or winner != BEST:
            self._diagnosis.revise(end)
        self._learn(batch, seen[winner], end)
        belief = bank.belief()
        reset, self._std = self._reset(before, end), _position_std(belief.covariance)
        disputed = max(abs(self._dispute(end)), self._dissent(end))
        self._bound = max(self._farthest(), disputed + SIGMAS * self._std)
        return self._outcome(belief, batch, seen[winner], tests, reset)

    def _resume(self, prediction: Belief, end: int) -> int:
        """Return the time that the filters have reached, after restarting them if they are lost."""
        start = end - nanoseconds(self._context.network.model.period)
        if self._time is None:
            self._started_at = start
        elif start - self._time < SECOND or (
            start - self._time < _LONGEST_GAP and prediction.covariance[YAW, YAW] < _LOST
        ):
            return self._time
        self._bank.restart(self._tamed(prediction))
        self._search.note_location(start)
        return start

    def _tamed(self, prediction: Belief) -> Belief:
        """Return a prediction as of the start of its cycle, and no wider than the filters take."""
        model = self._context.network.model
        assert isinstance(model, PlanarModel)
        state, variance = model.coast(prediction.state, -1), prediction.covariance.diagonal().copy()
        if variance[YAW] < _LOST and (variance <= WIDEST).all():
            return Belief(state, prediction.covariance)
        if self._time is not None:
            variance[[X, Y]] = variance[[X, Y]].max()
        elif not self._context.locator.was_told:
            has_axes = self._unknown
            variance[:VX], variance[VX:] = 0.0, math.inf
            variance[YAW] = UNKNOWN_HEADING_VARIANCE * bool(has_axes)
            variance[[X, Y]] = prediction.covariance.diagonal()[[X, Y]] * bool(has_axes - {YAW})
        return Belief(state, np.diag(np.minimum(variance, WIDEST)))

    def _heed(self, batch: Batch, now: int) -> None:
        """Tell the filters what the readings show by themselves."""
        anatomy, bank, signals = self._anatomy, self._bank, self._feed.signals
        heard = set(batch.sensor.tolist())
        for index, each in enumerate(anatomy.components):
            if each.state >= VX or each.sensor not in heard or not (signal := signals[index]).count:
                continue
            if each.state in self._unknown:
                self._unknown.remove(each.state)
                is_heading = each.state == YAW
                vague = (
                    UNKNOWN_HEADING_VARIANCE if is_heading else (_VAGUE * signal.budget) ** 2 + 1
                )
                bank.redraw(each.state, 0.0, vague)
                bank.state[:, each.state] = signal.value
                self._search.note_location(now)
            if signal.has_varied and index in self._unvaried:
                self._unvaried.remove(index)
                if signal.count > _PLACEHOLDER and len(anatomy.having(Role.POSITION)) == 1:
                    self._search.note_location(now)
            if each.state == X and not self._budgets[index]:
                self._doubt_mount(each.sensor)
            wander, offset = each.term[Term.WANDER], each.term[Term.OFFSET]
            bank.unit[wander] = signal.slow**2
            bank.unit[offset] = bank.unit[each.state] = signal.budget**2
            ratio = self._budgets[index] / signal.budget
            if not 1 / _REVISED < ratio < _REVISED:  # a new mode has new errors
                common = min(ratio, 1 / ratio) if ratio else 0.0
                bank.redraw(wander, 1 / max(ratio, 1.0), signal.slow**2 * (1 - common**2))
                self._budgets[index] = signal.budget
        if _STUCK in bank.shape.tobytes():
            has_changed = np.array([signal.changed_at > now for signal in signals])
            self._search.release(has_changed.dot(anatomy.same_part) > 0, now, only=Shape.STUCK)

    def _doubt_mount(self, sensor: int) -> None:
        """Let the only antenna be well ahead of the axle, if nothing has said where it is.

        Without a compass that passes for a heading that leads in turns, so no misfit would tell.
        The filters follow the antenna, which swings sideways as no wheeled body does.
        """
        anatomy, network = self._anatomy, self._context.network
        if self._rivals or network.measured[YAW] or network.offset(sensor).any():
            return
        for index in (anatomy.state == VY).nonzero()[0].tolist():
            if (slip := anatomy.term.item(index, Term.GEOMETRY)) != NOTHING:
                self._bank.redraw(slip, 1.0, LEVER_ARM**2)
                self._feed.signals[index].calm = SWING

    def _learn(self, batch: Batch, seen: Records, now: int) -> None:
        anatomy, signals = self._anatomy, self._feed.signals
        self._feed.compare(batch, seen)
        if now - self._revised_at >= SECOND:
            seconds, self._revised_at = min((now - self._revised_at) / SECOND, 2.0), now
            seen_states = {
                c.state for c, s in zip(anatomy.components, signals, strict=True) if s.count
            }
            self._bank.confine_sideways(is_unseen=not seen_states & {VY, YAW})
            self._bank.loosen_gate(is_needed=X in seen_states and not seen_states & {VX, YAW})
            self._noise.revise(now, seconds, abs(self._bank.state.item(BEST, VX)))
            self._wander.revise(now, seconds)
            self._learnt = learnt(anatomy, self._feed, self._bank)

    def _reset(self, before: Floats, now: int) -> Reset | None:
        moved_at = self._bank.moved_at.item(BEST)
        if moved_at == self._moved_at:
            return None
        self._moved_at, shift = moved_at, self._bank.state[BEST, :MOTION] - before
        shift[YAW] = wrap(shift[YAW])
        heard = [self._feed.is_current(p.sensor, now) for p in self._anatomy.having(Role.POSITION)]
        if self._search.is_lone(now):
            self._disputed = complex(shift[X], shift[Y]) + self._dispute(now), now
        return Reset(now, "majority" if sum(heard) > 1 else "lone sensor", shift)

    def _dispute(self, now: int) -> complex:
        """Return by how much a lone receiver has moved the estimate of late, on its word alone."""
        shift, since = self._disputed
        return shift if now - since < _DISPUTED else 0j

    def _dissent(self, now: int) -> float:
        """Return how far off the truth may be, if a vaguer position that keeps apart is right."""
        farthest, bank = 0.0, self._bank
        for part in self._rivals:
            first = part.components[0]
            if bank.shape[BEST, first] < Shape.STUCK and self._feed.is_current(part.sensor, now):
                apart = math.hypot(*bank.track["error"][BEST, part.components].tolist())
                allowed = _APART * self._feed.signals[first].budget
                farthest = max(farthest, (apart + allowed) * (apart > allowed))
        return farthest

    def _outcome(
        self, belief: Belief, batch: Batch, seen: Records, tests: int, reset: Reset | None
    ) -> Outcome:
        faulty = {s: (Verdict.QUARANTINED, start) for s, start in self._noise.noisy.items()}
        faulty |= self._diagnosis.verdicts()
        ignored = np.logical_or.reduceat(
            self._bank.shape[BEST] > Shape.OUTGROWN, self._anatomy.first
        )
        while self._diagnosis.returned:
            self._verdicts.recall_later(*self._diagnosis.returned.pop())
        verdict, recall = self._verdicts.assign(batch, seen, ignored.tolist(), faulty)
        compared = Compared(batch, seen, verdict)
        return Outcome(belief, compared.in_cycle_order(verdict), tests, compared, reset, recall)

    def _farthest(self) -> float:
        """Return the farthest that the truth can be, by any filter that may be the right one."""
        bank, slots = self._bank, self._search.may_be_right().nonzero()[0]
        (x, y), block = bank.state[BEST, :YAW].tolist(), bank.covariance[slots, :YAW, :YAW]
        rows = zip(bank.state[slots, :YAW].tolist(), block.tolist(), strict=True)
        return max(
            (
                math.hypot(p[X] - x, p[Y] - y) + SIGMAS * major_std(c[X][X], c[X][Y], c[Y][Y])
                for p, c in rows
            ),
            default=math.inf,
        )

    def position_bound(self, covariance: Floats) -> float:
        """Return the bound as of the latest readings, with what coasting has added since."""
        return self._bound + SIGMAS * max(_position_std(covariance) - self._std, 0.0)

    def learnt(self) -> Learnt:
        """Return the budgets and the imperfections."""
        return self._learnt

    def standing(self) -> Codes:
        """Return each sensor's `Health`."""
        health = super().standing()
        failing = np.maximum.reduceat(self._bank.track["refusing"][BEST], self._anatomy.first) > 0
        health[failing] = Health.SUSPECT
        for sensor, alarm in self._diagnosis.standing().items():
            is_tie = alarm.finding.kind is Kind.CONFLICT
            health[sensor] = Health.SUSPECT if is_tie else Health.QUARANTINED
        health[list(self._noise.noisy)] = Health.QUARANTINED
        return health

    def forgive(self, sensors: Ints, end: int) -> None:
        """Forget all that is held against these sensors."""
        self._search.release(np.isin(self._anatomy.sensor, sensors), end)
        self._diagnosis.revise(end)


def _position_std(covariance: Floats) -> float:
    return major_std(covariance.item(X, X), covariance.item(X, Y), covariance.item(Y, Y))
