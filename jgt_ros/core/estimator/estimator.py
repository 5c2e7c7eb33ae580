"""One cycle in, one estimate out; every K cycles, a window for the decoder."""

from __future__ import annotations

import copy
import math
import secrets
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jgt_ros.core import chi2
from jgt_ros.core.arrays import Codes, Floats, Ints, nanoseconds
from jgt_ros.core.errors import SetupError
from jgt_ros.core.estimator.step import Step
from jgt_ros.core.filtering.belief import Belief, Cycle
from jgt_ros.core.filtering.glide import Glide
from jgt_ros.core.filtering.heading import HeadingFinder
from jgt_ros.core.filtering.locating import Locator
from jgt_ros.core.filtering.recent import RecentReadings
from jgt_ros.core.findings import Episode, Health, HealthTable, Reset, Verdict
from jgt_ros.core.matrices import as_covariance, as_matrix
from jgt_ros.core.methods import Context, Outcome, method_for, trusting
from jgt_ros.core.methods.tracking import Tracking
from jgt_ros.core.models.planar import VX, YAW
from jgt_ros.core.network import Network
from jgt_ros.core.options import Options
from jgt_ros.core.readings import Readings
from jgt_ros.core.records.attendance import Attendance
from jgt_ros.core.records.cycles import Course, Cycles, Steps
from jgt_ros.core.records.episodes import EpisodeLog
from jgt_ros.core.windows import Window, WindowBuilder

_OVERFLOWING = 1e120
_NO_VERDICTS = np.empty(0, np.uint8)


class Estimator:
    """Fuses a network's readings, cycle by cycle. It never waits for the decoder.

    `initial` is a state with its variances or covariance, at the start of the first cycle that
    has a reading. Without it, the estimator starts from the first readings that agree.
    With `continuous`, a robot's pose never steps, as REP 105 asks of one in `odom`.
    """

    def __init__(
        self,
        network: Network,
        options: Options | None = None,
        *,
        initial: tuple[ArrayLike, ArrayLike] | None = None,
        continuous: bool = False,
    ) -> None:
        self.network, self.model = network, network.model
        self.options = options = options or Options()
        self.seed = secrets.randbits(63) if options.seed is None else options.seed
        self._period = nanoseconds(self.model.period)
        self._initial = None if initial is None else self._checked(*initial)
        self._gate = chi2.upper(options.false_alarm_rate, network.dimension)
        self._rng = np.random.default_rng(self.seed)
        self._episodes = EpisodeLog(network)
        self._windows = WindowBuilder(network.names, options.method, self.seed)
        self._excluded = np.zeros(len(network), np.bool_)
        self._any_excluded = False
        self._is_continuous = continuous and Glide.fits(self.model)
        self._resets = 0
        self._pending_reset: tuple[str, Floats] | None = None
        self._begin()

    def _begin(self) -> None:
        network = self.network
        self._attendance = attendance = Attendance(network, self._episodes)
        self._recent = recent = RecentReadings(network, attendance)
        self._locator = locator = Locator(network, recent, self._rng)
        locator.forget(known=self._initial is not None)
        self._context = Context(
            network, self.options, self._rng, self._episodes, attendance, recent, locator
        )
        self._method = method_for(self._context)
        has_wheels = self.model.heading == YAW and bool(network.measured[VX])
        self._dead_reckons = has_wheels and not self._method.finds_heading
        needs_heading = HeadingFinder.is_needed(network) and not self._method.finds_heading
        self._heading = HeadingFinder() if needs_heading else None
        self._glide = Glide(self.model) if self._is_continuous else None
        self._statistic = np.zeros(len(network))
        self._windows.faults[:] = 0
        self._belief = self._initial or self._locator.ignorance()
        self._end: int | None = None
        self._started = False

    def _checked(self, state: ArrayLike, covariance: ArrayLike) -> Belief:
        size, order = len(self.model.states), ", ".join(self.model.states)
        for name, values in (("state", state), ("variance", covariance)):
            if np.size(values) not in {size, size * size if name == "variance" else size}:
                raise SetupError(
                    f"initial.{name} needs {size} numbers ({order}), not {np.size(values)}"
                )
        mean = as_matrix("initial.state", state, rows=1)[0]
        return Belief(mean, as_covariance("initial.variance", covariance, size))

    def step(self, end: int, readings: Readings | None = None) -> Step:
        """Run the cycle that ends at `end`, a whole number of periods after the one before.

        Readings may come in any order. Their values must be finite.
        """
        readings = Readings.empty(self.network.width) if readings is None else readings.in_order()
        any_read = len(readings.stamp) > 0
        belief = self._predict(end) if self._started or any_read else self._belief
        self._end = end
        outcome, verdict = None, _NO_VERDICTS
        if any_read:
            self._started = True
            outcome, verdict = self._update(belief, Cycle.of(self.network, end, readings))
        return self._conclude(end, readings, belief, outcome, verdict)

    def _conclude(
        self, end: int, readings: Readings, belief: Belief, outcome: Outcome | None, verdict: Codes
    ) -> Step:
        if outcome is None:
            belief = self._method.coast(belief, end) if self._started else belief
            belief, tests, reset = Belief(belief.state, _symmetric(belief.covariance)), 0, None
        else:
            belief, tests, reset = outcome.belief, outcome.tests, outcome.reset
        self._belief = belief
        if not math.isfinite(belief.magnitude()):
            self.reset(cause="overflow")
        if self._pending_reset:
            reset, self._pending_reset = Reset(end, *self._pending_reset), None
        if reset:
            self._resets += 1
            if self._heading:
                self._heading.restart()
        self._attendance.check(end)
        self._windows.add(end, readings, verdict, tests, list_all=self._method.needs_decoding)
        if outcome and outcome.recall:
            self._windows.recall(outcome.recall)
        state, covariance = self._belief.state, self._method.covariance(self._belief)
        bound = self._method.position_bound(covariance)
        if self._glide and self._method.is_settled and bound is not None:
            state, covariance, behind = self._glide.follow(end, state, covariance)
            bound += behind
        return Step(
            end,
            state,
            covariance,
            self._method.is_settled,
            readings,
            verdict,
            tests,
            reset,
            self._resets,
            self._close_window() if len(self._windows) == self.options.window else None,
            outcome,
            self._method.learnt(),
            bound,
        )

    @property
    def runs_in_bulk(self) -> bool:
        """Whether `run` costs less than a `step` for each cycle, as it does on a robot."""
        is_plain = not (self._any_excluded or self.network.has_relative_noise)
        return is_plain and isinstance(self._method, Tracking)

    def run(self, cycles: Cycles) -> Steps:
        """Run consecutive cycles, with the same results as `step` gives for each."""
        if (np.diff(cycles.ends) != self._period).any():
            raise ValueError("each cycle must end one period after the last")
        steps, method = Steps.blank(cycles, len(self.model.states)), self._method
        if self.runs_in_bulk and isinstance(method, Tracking):
            self._run_in_bulk(method, steps)
            return steps
        for index, end in enumerate(cycles.ends.tolist()):
            rows = cycles.rows(index, index + 1)
            step = self.step(end, cycles.readings[rows])
            step.enter(steps, index)
            steps.residual[rows], steps.std[rows] = step.residuals()
            steps.consistency[index] = step.consistency()
        return steps

    def _run_in_bulk(self, method: Tracking[Any], steps: Steps) -> None:
        cycles, readings, index = steps.cycles, steps.cycles.readings, 0
        passage = method.begin(cycles, self.network.noise(readings, readings.sensor))
        while index < len(cycles):
            end, heard = cycles.ends.item(index), readings[cycles.rows(index, index + 1)]
            if len(heard):
                prediction, self._end, self._started = self._predict(end), end, True
                self._attendance.note(heard, heard.sensor)
                outcome = method.take(passage, index, prediction)
                step = self._conclude(end, heard, prediction, outcome, outcome.verdict)
            else:
                step = self.step(end)
            step.enter(steps, index)
            first = index = index + 1
            stop = self._attendance.calm_until(cycles, first)
            if stop > first and (index := method.skim(passage, first, stop)) > first:
                self._enter_skimmed(passage.course, steps, first, index)
        compared, cycle = method.compared(passage, 0, len(cycles)), cycles.of_rows()
        self._statistic[readings.sensor] = compared.statistic
        steps.residual, steps.std = compared.residuals()
        for column, terms in enumerate(compared.consistencies()):
            steps.consistency[:, column] = np.bincount(cycle, terms, len(cycles))

    def _enter_skimmed(self, course: Course, steps: Steps, first: int, stop: int) -> None:
        """Do for many uneventful cycles what `_conclude` does for one."""
        cycles, which = steps.cycles, slice(first, stop)
        rows, ends = cycles.rows(first, stop), cycles.ends[which].tolist()
        heard = cycles.readings[rows]
        self._attendance.note(heard, heard.sensor)
        self._belief = Belief(course.state[stop - 1], course.covariance[stop - 1])
        steps.state[which], steps.covariance[which] = course.state[which], course.covariance[which]
        steps.position_bound[which], steps.tests[which] = course.bound[which], course.tests[which]
        steps.verdict[rows], steps.resets[which] = course.verdict[rows], self._resets
        is_clean = course.verdict[rows].max() < Verdict.OUTLIER.value
        starts, tests = cycles.starts[first : stop + 1].tolist(), course.tests[which].tolist()
        for index, end, (start, last), count in zip(
            range(first, stop), ends, pairwise(starts), tests, strict=True
        ):
            self._end = end
            if is_clean:
                self._windows.add_clean(end, last - start, count)
            else:
                own, verdict = cycles.readings[start:last], course.verdict[start:last]
                self._windows.add(end, own, verdict, count)
            if len(self._windows) == self.options.window:
                steps.windows.append(self._close_window())
            if self._glide:
                shown = self._glide.follow(end, course.state[index], course.covariance[index])
                steps.state[index], steps.covariance[index], behind = shown
                steps.position_bound[index] += behind

    def _predict(self, end: int) -> Belief:
        cycles = 1
        if self._started and self._end is not None:
            cycles, rest = divmod(end - self._end, self._period)
            if cycles < 1 or rest:
                raise ValueError("a cycle must end a whole number of periods after the last")
        prediction = self._method.predict(self._belief, cycles)
        # An unstable model, left unobserved, outgrows floating point.
        if not prediction.magnitude() < _OVERFLOWING:
            self.reset(cause="overflow")
            return self._belief.predicted(self.model)
        return self._heading.guide(self._belief, prediction) if self._heading else prediction

    def _update(self, prediction: Belief, cycle: Cycle) -> tuple[Outcome | None, Codes]:
        everything = cycle.readings
        if self._dead_reckons:
            prediction = prediction.unlinked(self.model)
        self._attendance.note(everything, cycle.sensors)
        if self._any_excluded:
            judged = ~self._excluded[cycle.sensors]
            verdict = np.full(len(cycle), Verdict.EXCLUDED, np.uint8)
            if not judged.any():
                return None, verdict
            cycle = Cycle.of(self.network, cycle.end, everything[judged])
            outcome = self._method.update(prediction, cycle)
            verdict[judged] = outcome.verdict
        else:
            outcome = self._method.update(prediction, cycle)
            verdict = outcome.verdict
        self._statistic[cycle.sensors] = outcome.compared.statistic
        return outcome, verdict

    def _close_window(self) -> Window:
        assert self._end is not None
        group_tests = self._method.close_window(self._end)
        return self._windows.close(group_tests, self._episodes.drain())

    def flush(self) -> Window | None:
        """End a run: return the window so far, with the last word on each lasting episode."""
        if self._end is None:
            return None
        self._attendance.revise_silences(self._end)
        return self._close_window()

    def restart(self, cause: str) -> Window | None:
        """Start afresh on a new time line, as one counted reset. Returns the last window."""
        if self._end is not None:
            self._attendance.revise_silences(self._end)
            self._episodes.close_all(self._end)
        window, before = self.flush(), self._belief.state
        self._begin()
        self._pending_reset = cause, self._belief.state - before
        return window

    def reset(
        self,
        state: ArrayLike | None = None,
        covariance: ArrayLike | None = None,
        *,
        cause: str = "operator",
    ) -> None:
        """Replace the state, or with none find it anew from the readings."""
        before = self._belief.state
        if state is None:
            self._belief = self._locator.ignorance()
        else:
            kept = self._belief.covariance
            self._belief = self._checked(state, kept if covariance is None else covariance)
        self._locator.forget(known=state is not None)
        if self._glide and cause == "operator":
            if state is None:  # a pose that no sensor measures goes on from where it was
                self._belief.state[self._glide.pose] = before[self._glide.pose]
            else:
                self._glide = Glide(self.model)
        self._method.forget_state(self._end or 0)
        self._pending_reset = cause, np.nan_to_num(self._belief.state - before, posinf=0, neginf=0)

    def exclude(self, sensors: Ints) -> None:
        """Keep sensors out of the estimate and out of every vote, until they are restored."""
        self._set_excluded(sensors, excluded=True)

    def restore(self, sensors: Ints) -> None:
        """Trust sensors again, whether they were excluded or quarantined."""
        self._set_excluded(sensors, excluded=False)

    def _set_excluded(self, sensors: Ints, *, excluded: bool) -> None:
        self._excluded[sensors] = excluded
        self._any_excluded = bool(self._excluded.any())
        self._recent.dismiss(sensors)
        self._method.forgive(sensors, self._end or 0)

    def allow_silence(self, sensors: Ints, until: int) -> None:
        """Do not count it as silence if these sensors give no reading until then."""
        self._attendance.allow_silence(sensors, until)

    def awaited(self) -> list[int]:
        """Return the states that keep the estimate from being initialised."""
        return self._method.awaited

    def health(self) -> HealthTable:
        """Return the standing of every sensor."""
        attendance, state = self._attendance, self._method.standing()
        state[attendance.silent] = Health.SILENT
        state[self._excluded] = Health.EXCLUDED
        heard = (attendance.interval > 0) & ~attendance.silent
        return HealthTable(
            state,
            self._statistic / self._gate,
            np.divide(1, attendance.interval, out=np.zeros(len(state)), where=heard),
            attendance.last_heard.copy(),
            attendance.readings.copy(),
            self._windows.faults.copy(),
        )

    def episodes(self) -> tuple[Episode, ...]:
        """Return the episodes that last."""
        return self._episodes.lasting()

    def trust_all(self) -> None:
        """On the inertial model: fuse every reading from now on, to see what becomes of that."""
        self._method = trusting(self._method, self._context)

    def copy(self) -> Estimator:
        """Return a twin that shares only the network, so that cycles can be run again."""
        shared = (self.network, self.network.names, self.model, self.options, self._gate)
        return copy.deepcopy(self, {id(each): each for each in shared})


def _symmetric(matrix: Floats) -> Floats:
    return (matrix + matrix.T) / 2
