"""The default method on a robot with a few unlike sensors: the stages of `isolation` in turn."""

from __future__ import annotations

import math

import numpy as np

from jgt_ros.core.arrays import LONG_AGO, SECOND, Codes, Floats, Ints, nanoseconds
from jgt_ros.core.detection.thresholds import Thresholds
from jgt_ros.core.filtering.belief import UNKNOWN_HEADING_VARIANCE, Belief
from jgt_ros.core.findings import Health, Kind, Learnt, Reset, Verdict
from jgt_ros.core.isolation.anatomy import MOTION, NOTHING, Anatomy, Role, Term
from jgt_ros.core.isolation.bank import BEST, WIDEST
from jgt_ros.core.isolation.budgets import LEVER_ARM, SWING
from jgt_ros.core.isolation.feed import Batch, Feed
from jgt_ros.core.isolation.hypotheses import Shape
from jgt_ros.core.isolation.reports.bound import Bound
from jgt_ros.core.isolation.reports.diagnosis import Diagnosis
from jgt_ros.core.isolation.reports.learning import Learning
from jgt_ros.core.isolation.reports.noise import NoiseWatch
from jgt_ros.core.isolation.reports.residuals import Compared
from jgt_ros.core.isolation.reports.verdicts import Verdicts
from jgt_ros.core.isolation.reports.wander import WanderWatch
from jgt_ros.core.isolation.search import Search
from jgt_ros.core.isolation.skim import Skimmer, Stage, Tables
from jgt_ros.core.methods.base import Context, Outcome
from jgt_ros.core.methods.tracking import Passage, Tracking
from jgt_ros.core.models.noise import Noise
from jgt_ros.core.models.planar import VX, VY, YAW, PlanarModel, X, Y, wrap
from jgt_ros.core.records.cycles import Cycles
from jgt_ros.core.windows import Recall

_LONGEST_GAP = 60 * SECOND
_LOST = 0.5**2  # rad²
_FARTHEST = 1e5**2  # m² after a gap. From a larger variance, a fix would leave only rounding.
_AWAITED = 2 * SECOND  # for a heading that is listed
_VAGUE = 1e2  # stds of a first reading
_PLACEHOLDER = 4  # first readings that are all alike, as before a receiver has its first fix
_STUCK = Shape.STUCK.value
_REVISED = 1.1  # times by which a stated std has to change


class Isolating(Tracking[Tables]):
    """`_attend` is a whole cycle. `Skimmer` is its compiled twin where nothing happens."""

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
        self._bound = Bound(anatomy, feed, search)
        self._learning = Learning(anatomy)
        self._learnt = self._learning.learnt(feed, self._bank)
        self._budgets = np.zeros(len(anatomy.components))
        self._skimmer = Skimmer(
            anatomy, feed, search, self._verdicts, self._bound, self._budgets, _REVISED
        )
        self._unvaried = {i for i, each in enumerate(anatomy.components) if each.state == X}
        self._period, self._cycles_ahead = nanoseconds(network.model.period), 1
        self._revised_at = self._moved_at = LONG_AGO
        self.forget_state(0)

    def forget_state(self, end: int) -> None:  # noqa: ARG002
        """Start from the next prediction, with the calibration as it is."""
        self._time: int | None = None
        self._started_at = 0
        self._bound.forget_disputes()
        is_told, measured = self._context.locator.was_told, self._context.network.measured
        self._unknown = set() if is_told else {each for each in (X, Y, YAW) if measured[each]}

    @property
    def awaited(self) -> list[int]:
        """What is not fixed of the pose. A heading that does not come is not waited for."""
        if self._time is None:
            return self._context.locator.awaited
        is_overdue = self._time - self._started_at > _AWAITED
        return sorted(self._unknown - {YAW} if is_overdue else self._unknown)

    def predict(self, belief: Belief, cycles: int) -> Belief:
        """Put it off, since the filters need no prediction while readings come."""
        self._cycles_ahead = cycles
        return belief

    def coast(self, prediction: Belief, end: int) -> Belief:  # noqa: ARG002
        """Return the prediction that was put off."""
        return super().predict(prediction, self._cycles_ahead)

    def _lay_out(self, cycles: Cycles, noise: Noise) -> Tables:
        return Tables.of(self._feed.lay_out(cycles, noise), cycles, len(self._bank.cost))

    def _skim(self, passage: Passage[Tables], first: int, stop: int) -> int:
        """Run cycles in the kernel, until one is due for a review or brings a surprise."""
        cycles, tables, since = passage.cycles, passage.tables, self._time
        if since is None or (self._unknown and self.awaited):
            return first
        if cycles.ends.item(first) - self._period - since >= SECOND:
            return first
        due = self._revised_at + SECOND
        done = self._skimmer.skim(cycles, tables, passage.course, range(first, stop), since, due)
        if done > first:
            self._time = cycles.ends.item(done - 1)
            self._bound.note(passage.course.covariance[done - 1])
        return done

    def compared(self, passage: Passage[Tables], first: int, stop: int) -> Compared:
        """Return the residuals against the best filter."""
        rows = passage.cycles.rows(first, stop)
        return Compared(passage.tables.batch.part(rows), passage.course.verdict[rows])

    def _attend(self, passage: Passage[Tables], index: int, prediction: Belief) -> Outcome:
        bank, search, tables = self._bank, self._search, passage.tables
        end, rows = passage.cycles.ends.item(index), passage.cycles.rows(index, index + 1)
        batch, stage, tables.stage = tables.batch.part(rows), tables.stage, Stage.NEW
        since, is_reviewed = self._resume(prediction, end), False
        if stage < Stage.READ:
            self._feed.read(batch, since, end)
        if stage < Stage.ADVANCED:
            self._heed(batch, since)
            if is_reviewed := search.review(since):
                bank.remount()
            bank.advance(batch, self._feed.agility, (end - since) / SECOND, tables.seen)
        before = bank.state[BEST, :MOTION].copy()
        tests = int(np.count_nonzero(bank.cost < math.inf)) * len(batch.stamp)
        winner = search.rank(min(end - since, SECOND) / SECOND)
        self._time, batch.seen[:] = end, tables.seen[winner, : len(batch.stamp)]
        if winner != BEST:
            self._verdicts.forget_bursts()
        if is_reviewed or winner != BEST:
            self._diagnosis.revise(end)
        self._learn(batch, end)
        belief, reset = bank.belief(), self._reset(before, end)
        self._bound.revise(belief.covariance, end)
        verdict = passage.course.verdict[rows]
        verdict[batch.order], recall = self._assign_verdicts(batch)
        return Outcome(belief, verdict, tests, Compared(batch, verdict), reset, recall)

    def _resume(self, latest: Belief, end: int) -> int:
        """Return the time that the filters have reached, after restarting them if they are lost."""
        start, network = end - self._period, self._context.network
        if self._time is not None and start - self._time < SECOND:
            return self._time
        prediction = self.coast(latest, end)
        if network.measured[VX]:
            prediction = prediction.unlinked(network.model)
        if self._time is None:
            self._started_at = start
        elif start - self._time < _LONGEST_GAP and prediction.covariance[YAW, YAW] < _LOST:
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
            variance[[X, Y]] = min(variance[[X, Y]].max(), _FARTHEST)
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
            ratio = self._budgets.item(index) / signal.budget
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
        if len(self._bound.rivals) or network.measured[YAW] or network.offset(sensor).any():
            return
        for index in (anatomy.state == VY).nonzero()[0].tolist():
            if (slip := anatomy.term.item(index, Term.GEOMETRY)) != NOTHING:
                self._bank.redraw(slip, 1.0, LEVER_ARM**2)
                self._feed.signals[index].calm = SWING

    def _learn(self, batch: Batch, now: int) -> None:
        anatomy, signals = self._anatomy, self._feed.signals
        self._feed.compare(batch)
        if now - self._revised_at >= SECOND:
            seconds, self._revised_at = min((now - self._revised_at) / SECOND, 2.0), now
            seen_states = {
                c.state for c, s in zip(anatomy.components, signals, strict=True) if s.count
            }
            self._bank.confine_sideways(is_unseen=not seen_states & {VY, YAW})
            self._bank.loosen_gate(is_needed=X in seen_states and not seen_states & {VX, YAW})
            self._noise.revise(now, seconds, abs(self._bank.state.item(BEST, VX)))
            self._wander.revise(now, seconds)
            self._learnt = self._learning.learnt(self._feed, self._bank)

    def _reset(self, before: Floats, now: int) -> Reset | None:
        moved_at = self._bank.moved_at.item(BEST)
        if moved_at == self._moved_at:
            return None
        self._moved_at, shift = moved_at, self._bank.state[BEST, :MOTION] - before
        shift[YAW] = wrap(shift[YAW])
        heard = [self._feed.is_current(p.sensor, now) for p in self._anatomy.having(Role.POSITION)]
        if self._search.is_lone(now):
            self._bound.dispute(complex(shift[X], shift[Y]), now)
        return Reset(now, "majority" if sum(heard) > 1 else "lone sensor", shift)

    def _assign_verdicts(self, batch: Batch) -> tuple[Codes, Recall | None]:
        """Return the verdicts on a cycle, and tell the skimmer those that are to be expected."""
        anatomy, verdicts = self._anatomy, self._verdicts
        faulty = {s: (Verdict.QUARANTINED, start) for s, start in self._noise.noisy.items()}
        faulty |= self._diagnosis.verdicts()
        is_ignored = self._bank.shape[BEST] > Shape.OUTGROWN.value
        ignored = np.logical_or.reduceat(is_ignored, anatomy.first).tolist()
        while self._diagnosis.returned:
            verdicts.recall_later(*self._diagnosis.returned.pop())
        assigned = verdicts.assign(batch, ignored, faulty)
        watched = self._diagnosis.borderline()
        if self._unknown or self._unvaried:
            watched |= {
                each.sensor
                for index, each in enumerate(anatomy.components)
                if each.state in self._unknown or index in self._unvaried
            }
        self._skimmer.expect(verdicts.foresee(ignored, faulty), watched)
        return assigned

    def position_bound(self, covariance: Floats) -> float:
        """Return the bound as of the latest readings, with what coasting has added since."""
        return self._bound.radius(covariance)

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
        self._skimmer.expect_anything()
