"""Methods that keep a state of their own, and so can take many cycles in one call.

In most cycles of a robot nothing happens but arithmetic. A kernel skims through those, and stops at
the first that needs a decision. The results do not depend on how many cycles come together.
"""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from jgt_ros.core.arrays import Floats
from jgt_ros.core.filtering.belief import Belief, Cycle
from jgt_ros.core.methods.base import Method, Outcome, Residuals
from jgt_ros.core.models.noise import Noise
from jgt_ros.core.records.cycles import Course, Cycles

_Tables = TypeVar("_Tables")


class Itemised(Residuals, Protocol):
    """Residuals that can be summed over any part of the readings."""

    def consistencies(self) -> tuple[Floats, Floats]:
        """Return each reading's share of what `consistency` gives."""


@dataclass(slots=True)
class Passage(Generic[_Tables]):
    """A method's way through some cycles."""

    cycles: Cycles
    tables: _Tables
    """The readings as the method takes them, and what it has made of them so far."""
    course: Course
    eventful: int | None = None
    """The latest cycle at which skimming has stopped."""


class Tracking(Method, Generic[_Tables]):
    """The estimator's belief is only the published part of its state."""

    finds_heading = True

    def begin(self, cycles: Cycles, noise: Noise) -> Passage[_Tables]:
        """Prepare for the cycles that come next."""
        course = Course.blank(cycles, len(self._context.network.model.states))
        return Passage(cycles, self._lay_out(cycles, noise), course)

    def update(self, prediction: Belief, cycle: Cycle) -> Outcome:
        """Take a cycle by itself."""
        passage = self.begin(Cycles.one(cycle.end, cycle.readings), cycle.noise)
        return self.take(passage, 0, prediction)

    def take(self, passage: Passage[_Tables], index: int, prediction: Belief) -> Outcome:
        """Take the next cycle of a passage, whatever happens in it."""
        if index == passage.eventful or self.skim(passage, index, index + 1) == index:
            return self._attend(passage, index, prediction)
        state, covariance, _, tests, verdict = passage.course
        return Outcome(
            Belief(state[index], covariance[index]),
            verdict[passage.cycles.rows(index, index + 1)],
            tests.item(index),
            self.compared(passage, index, index + 1),
        )

    def skim(self, passage: Passage[_Tables], first: int, stop: int) -> int:
        """Fill in the course of cycles that have readings, while nothing happens in them.

        Returns the first that is left. In those before it the estimate is settled and finite, and
        there is no reset, no recall, no change of an episode and none of what has been learnt.
        """
        done = self._skim(passage, first, stop)
        passage.eventful = done if done < stop else None
        return done

    @abstractmethod
    def _skim(self, passage: Passage[_Tables], first: int, stop: int) -> int: ...

    @abstractmethod
    def compared(self, passage: Passage[_Tables], first: int, stop: int) -> Itemised:
        """Return the residuals of cycles that have been taken."""

    @abstractmethod
    def _lay_out(self, cycles: Cycles, noise: Noise) -> _Tables:
        """Work out all that depends on the readings alone."""

    @abstractmethod
    def _attend(self, passage: Passage[_Tables], index: int, prediction: Belief) -> Outcome:
        """Take a cycle at which skimming has stopped."""
