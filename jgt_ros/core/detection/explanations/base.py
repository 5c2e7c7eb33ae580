"""What an explanation is given, and what it answers. It changes nothing but its own memory."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jgt_ros.core.arrays import Bools, Floats, Ints, nanoseconds
from jgt_ros.core.detection.evidence import Evidence
from jgt_ros.core.detection.health import Advice, Claim, HealthMachine
from jgt_ros.core.detection.screen import Screening
from jgt_ros.core.detection.thresholds import HISTORY, RARE, Thresholds
from jgt_ros.core.filtering.belief import Belief, Cycle
from jgt_ros.core.filtering.calibration import Solution
from jgt_ros.core.filtering.kalman import Innovations
from jgt_ros.core.filtering.recent import RecentReadings
from jgt_ros.core.findings import Reset
from jgt_ros.core.models.planar import wrap
from jgt_ros.core.network import Network
from jgt_ros.core.options import Options

if TYPE_CHECKING:
    from jgt_ros.core.detection.explanations.poll import Poll


@dataclass(frozen=True)
class Setting:
    """What every explanation may read, at any time."""

    network: Network
    options: Options
    thresholds: Thresholds
    rng: np.random.Generator
    recent: RecentReadings
    evidence: Evidence
    health: HealthMachine

    def onset(self, sensors: Ints) -> Ints:
        """Return when the present trouble of some sensors began."""
        return np.maximum(self.evidence.monitors.onset(sensors), self.recent.first_heard(sensors))

    def voters(self, now: int) -> Bools:
        """Return who has a say in what the state is.

        A quarantined sensor has one, in case the estimate was captured; but not for long after it
        left the others, and not if it is frozen, or sensors that fail one by one in the same way
        would take over.
        """
        current, health, monitors = self.recent.credible(now), self.health, self.evidence.monitors
        if health.any_faulty:
            out = np.flatnonzero(current & health.quarantined & (monitors.streak > 0))
            had_agreed = health.since[out] > self.recent.first_heard(out)
            is_alive = monitors.of["changed_at"][out].max(axis=1) > health.since[out]
            current[out] = ~had_agreed | is_alive & (self.evidence.history.count(out) <= HISTORY)
        return current


@dataclass(slots=True)
class Situation:
    """One cycle, screened and fused."""

    now: int
    cycle: Cycle
    prediction: Belief
    estimate: Belief
    innovations: Innovations
    screening: Screening
    eligible: Bools
    moved_at: int
    """When the estimate was last moved by a vote; `now` if it has just been."""
    reset: Reset | None = None
    poll: Poll | None = None
    """The vote on the latest readings, if it left a sensor that nobody can check."""
    undecided: Ints | None = None
    first_prediction: Belief | None = None
    """If the estimate has just been moved, the prediction before that."""
    cycles_between_moves: int = RARE

    def correction(self) -> Floats:
        """Return what this cycle's readings have done to the state."""
        change = self.estimate.state - (self.first_prediction or self.prediction).state
        if (heading := self.cycle.network.model.heading) is not None:
            change[heading] = wrap(change[heading])
        return change


class Relocation(NamedTuple):
    """A prediction that the sensors have corrected."""

    prediction: Belief
    dissenters: Ints
    """Sensors whose latest reading disagrees with it."""
    challengers: Ints
    """Sensors that agree with it, and did not with the estimate."""
    reset: Reset | None
    cycles_since_move: int


@dataclass(frozen=True, slots=True)
class Account:
    """What an explanation makes of a situation: whom to trust, and how to correct them."""

    claims: Sequence[Claim] = ()
    advice: Sequence[Advice] = ()
    undecided: Ints | None = None
    """Sensors that may yet prove right, and are not blamed for this cycle's readings."""
    poll: Poll | None = None
    relocation: Relocation | None = None
    boost: Floats | None = None
    """A factor on the variance of each process noise."""
    slip: Floats | None = None
    """A variance per cycle for each state that is dead-reckoned."""
    widening: tuple[Ints, Floats] | None = None
    """Sensors, and a factor on the std in use for each component."""
    calibration: Solution | None = None
    ambiguity: Floats | None = None
    """From the estimate to another state that is as likely; zeros once there is none."""


class Explanation(ABC):
    """One reason why readings may disagree with the estimate."""

    def __init__(self, setting: Setting) -> None:
        self._setting, self._network, self._recent = setting, setting.network, setting.recent
        self._evidence, self._monitors = setting.evidence, setting.evidence.monitors
        self._health, self._period = setting.health, nanoseconds(setting.network.model.period)

    @staticmethod
    def applies(network: Network) -> bool:  # noqa: ARG004
        """Return whether it can happen to a network at all."""
        return True

    @abstractmethod
    def explain(self, situation: Situation) -> Account | None:
        """Return an account if it fits. Most cycles need none, and must cost next to nothing."""

    def restart(self, *, known: bool) -> None:  # noqa: B027
        """Drop what refers to the estimate, which starts anew from a `known` state or from none."""
