"""What a kind of measurement is: one number z = h(x, anchor) that is not linear in the state."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from jgt_ros.core.arrays import Bools, Floats, Selection
from jgt_ros.core.models.planar import wrap

if TYPE_CHECKING:
    from jgt_ros.core.models.ranges import SharedErrors

AXES = ("x", "y", "z")

_LEAST_STEP = 1e-6
_STEP_IN_ULPS = 1e5  # so that a step still shows in a coordinate of millions


class Measurement(ABC):
    """One kind in one network. Arrays have a row for every sensor, of this kind or not.

    A kind states its `unit` and writes `expect`. The rest has defaults that follow from that.
    """

    unit: ClassVar[str]
    of: ClassVar[tuple[str, ...]] = AXES
    """The states that it depends on. Those that a model lacks are 0."""
    is_angle: ClassVar[bool] = False
    """Whether residuals are taken the short way round."""
    needs_anchor: ClassVar[bool] = True

    def __init__(self, states: Sequence[str], members: Bools, anchor: Floats) -> None:
        self.members, self._anchor = members, anchor
        self.observed = [states.index(name) for name in self.of if name in states]
        """The indices of the states that it depends on."""
        self._from_state, self._from_arm = (
            np.array([[float(name == each) for each in self.of] for name in names])
            for names in (states, AXES)
        )

    @abstractmethod
    def expect(self, values: Floats, anchor: Floats) -> Floats:
        """Return h for (n, len(of)) values and (n, 3) anchors. x, y and z are the sensor's own."""

    def gradient(self, values: Floats, anchor: Floats) -> Floats:
        """Return ∂h/∂values, by central differences."""
        steps = np.maximum(_LEAST_STEP, _STEP_IN_ULPS * np.spacing(np.abs(values)))
        nudges = (steps * axis for axis in np.eye(len(self.of)))
        rise = np.column_stack(
            [self.expect(values + by, anchor) - self.expect(values - by, anchor) for by in nudges]
        )
        return np.asarray((wrap(rise) if self.is_angle else rise) / (2 * steps))

    def add(
        self,
        state: Floats,
        sensors: Selection,
        arm: Floats,
        shared: SharedErrors | None,  # noqa: ARG002
        into: tuple[Floats, Floats],
    ) -> None:
        """Add h and its Jacobian to those of some sensors, which are at `arm` from the body."""
        own = self.members[sensors]
        values = (state @ self._from_state + arm @ self._from_arm)[own]
        anchor = self._anchor[sensors][own]
        into[0][own, 0] += self.expect(values, anchor)
        into[1][own, 0] += self.gradient(values, anchor) @ self._from_state.T

    def sensitivity(self) -> Floats | float:
        """Return roughly how far each member's reading moves with a unit of the state."""
        anchor = self._anchor[self.members]
        slope = np.linalg.norm(self.gradient(np.ones((len(anchor), len(self.of))), anchor), axis=1)
        return np.where(slope > 0, slope, 1.0)

    def satisfying(
        self,
        state: Floats,
        sensor: int,  # noqa: ARG002
        value: float,  # noqa: ARG002
        rng: np.random.Generator,  # noqa: ARG002
    ) -> Floats:
        """Return a state to search from. Where h has several solutions, draw one that reads so."""
        return state
