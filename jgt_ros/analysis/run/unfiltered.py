"""What the estimate would have been, had no reading been refused."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np

from jgt_ros.config import Config
from jgt_ros.config.build import build_estimator
from jgt_ros.core.arrays import Bools, Floats, nanoseconds
from jgt_ros.core.estimator import Estimator
from jgt_ros.core.filtering.belief import Belief, Cycle
from jgt_ros.core.findings import Verdict
from jgt_ros.core.isolation.anatomy import Anatomy
from jgt_ros.core.isolation.plain import PlainFilter
from jgt_ros.core.models import InertialModel
from jgt_ros.core.models.inertial import POSITION
from jgt_ros.core.network import Network
from jgt_ros.core.records.cycles import Steps

_SAME = 0.2  # standard deviations within which two estimates look alike in any plot
_ABSURD = 1e30
_BACKLOG = 1000  # cycles, after which a new copy costs less than keeping them
_TOLD = {"operator", "initialpose"}  # the causes of resets that no reading brought about


class Unfiltered:
    """A plain Kalman filter that runs only while it would differ from the estimate.

    It branches off at a cycle in which a reading is left out, fuses every reading from there on,
    and rests again once it has come back to the estimate.
    """

    def __init__(self, network: Network) -> None:
        self._network, self._period = network, nanoseconds(network.model.period)
        self._robot = PlainFilter(network) if Anatomy.fits(network) else None
        self._belief: Belief | None = None
        self._last: tuple[int, Belief, bool] | None = None
        """The estimate before these cycles: when, what, and whether it was initialised."""

    def follow(self, steps: Steps) -> Floats:
        """Return the state at the end of each cycle."""
        ends, state, index = steps.cycles.ends, steps.state.copy(), 0
        last = self._last if self._last and self._last[0] < ends[0] else None
        self._last = (
            ends.item(-1),
            Belief(state[-1].copy(), steps.covariance[-1]),
            steps.initialised.item(-1),
        )
        # Readings that are merely held until the state is known are not left out.
        was_known = np.append(bool(last and last[2]), steps.initialised[:-1])
        branches = _any(steps, steps.verdict >= Verdict.OUTLIER.value)
        branches |= _any(steps, steps.verdict > 0) & was_known
        if last is None:
            self._belief, branches[0] = None, False
        while index < len(steps):
            if self._belief is None:
                if not branches[index:].any():
                    break
                index += int(branches[index:].argmax())
                earlier = Belief(steps.state[index - 1], steps.covariance[index - 1])
                self._belief = last[1] if last and not index else earlier
            since = last[0] if last and not index else ends.item(index - 1)
            index = self._run(self._belief, since, steps, index, state)
        return state

    def _run(self, belief: Belief, since: int, steps: Steps, first: int, state: Floats) -> int:
        """Fill in the states of some cycles, and return the next."""
        self._belief = None
        try:
            with np.errstate(all="ignore"):
                own, belief = self._advance(belief, since, steps, first)
                which = slice(first, first + len(own))
                apart = _apart(own, steps, which)
        except np.linalg.LinAlgError:
            return first + 1
        # Absurd readings can wreck a filter that trusts them. It then starts again.
        goes_on = (apart > 0) & (apart < _ABSURD)
        if goes_on.all():
            self._belief, state[which] = belief, own
            return which.stop
        count = int(goes_on.argmin())
        shown = count + bool(np.isfinite(apart[count]))
        state[first : first + shown] = own[:shown]
        return first + count + 1

    def _advance(
        self, belief: Belief, since: int, steps: Steps, first: int
    ) -> tuple[Floats, Belief]:
        """Run a robot's filter to the last cycle, which costs little, and others through one."""
        cycles, network = steps.cycles, self._network
        if self._robot:
            return self._robot.run(belief, since, cycles.part(first, len(cycles)))
        end, readings = cycles.ends.item(first), cycles.readings[cycles.rows(first, first + 1)]
        belief = belief.predicted(network.model, (end - since) // self._period)
        if len(readings):
            innovations = Cycle.of(network, end, readings).against(belief)
            fit = innovations.fit(np.ones(len(readings), np.bool_))
            belief = belief.updated(network.model, innovations, fit)
        return belief.state[None], belief


class Twin:
    """A second inertial estimator, with the method `none`. It is shown from the first refusal on.

    An inertial filter holds more than a step shows, such as its biases. So this one runs all along,
    unless it is offered the estimator itself: then it rests, and branches off a recent copy.
    """

    def __init__(self, config: Config, network: Network) -> None:
        self._config, self._network = replace(config, method="none"), network
        self._is_needed, self._period = config.method != "none", nanoseconds(config.period)
        self._estimator: Estimator | None = None
        self._backlog: list[Steps] | None = None
        """While it rests: what has been run since the copy."""
        self._end, self._has_parted, self._may_rest = 0, False, False

    def offer(self, estimator: Estimator) -> None:
        """Take the estimator, as it is after the cycles that have been followed."""
        if self._may_rest and (self._backlog is None or sum(map(len, self._backlog)) >= _BACKLOG):
            self._estimator, self._backlog, self._has_parted = estimator.copy(), [], False

    def follow(self, steps: Steps) -> Floats:
        """Return the state at the end of each cycle."""
        if not self._is_needed:
            return steps.state
        ends, refuses = steps.cycles.ends, _any(steps, steps.verdict >= Verdict.OUTLIER.value)
        is_new, self._end = self._estimator is None or ends[0] <= self._end, ends.item(-1)
        if self._estimator is None or is_new:
            self._estimator, self._has_parted = build_estimator(self._config, self._network), False
        elif self._backlog is not None:
            if not refuses.any():
                self._backlog.append(steps)
                return steps.state
            self._estimator.trust_all()
            for each in self._backlog:
                self._run(self._estimator, each, is_new=False)
        own, self._backlog = self._run(self._estimator, steps, is_new=is_new), None
        has_parted = (refuses.cumsum() > 0) | self._has_parted
        self._has_parted = has_parted.item(-1)
        is_back = not self._has_parted or bool((_apart(own, steps, slice(None)) <= 0).all())
        self._may_rest = is_back and not refuses.any()
        is_shown = has_parted & (np.abs(own).max(axis=1) < _ABSURD)
        return np.where(is_shown[:, None], own, steps.state)

    def _run(self, estimator: Estimator, steps: Steps, *, is_new: bool) -> Floats:
        """Return its states, or NaN while it has none."""
        cycles, states = steps.cycles, np.empty_like(steps.state)
        is_told = np.isin(cycles.ends, [each.stamp for each in steps.moves if each.cause in _TOLD])
        is_last = is_told | (np.diff(cycles.ends, append=0) != self._period)
        is_last[0] |= is_new
        is_last[-1] = True
        for first, stop in pairwise([0, *(is_last.nonzero()[0] + 1).tolist()]):
            with np.errstate(all="ignore"):
                own = estimator.run(cycles.part(first, stop))
            states[first:stop] = np.where(own.initialised[:, None], own.state, np.nan)
            # A part of a live run begins under way, where the readings alone may not tell the pose.
            last, place = stop - 1, own.state[-1, POSITION]
            is_elsewhere = is_new and not (
                last or np.allclose(place, steps.state[0, POSITION], atol=1)
            )
            if steps.initialised[last] and (is_elsewhere or is_told[last]):
                estimator.reset(steps.state[last], steps.covariance[last])
                states[last] = np.nan
        return states


def unfiltered_for(config: Config, network: Network) -> Unfiltered | Twin:
    """Return the one that suits a model."""
    return (
        Twin(config, network) if isinstance(network.model, InertialModel) else Unfiltered(network)
    )


@np.errstate(all="ignore")
def _apart(states: Floats, steps: Steps, which: slice) -> Floats:
    """Return for some cycles a number that is positive where two estimates do not look alike."""
    variance = steps.covariance[which].diagonal(axis1=1, axis2=2)
    return np.asarray((np.square(states - steps.state[which]) - _SAME**2 * variance).max(axis=1))


def _any(steps: Steps, which: Bools) -> Bools:
    """Return the cycles that have any of some readings."""
    return np.diff(which.nonzero()[0].searchsorted(steps.cycles.starts)) > 0
