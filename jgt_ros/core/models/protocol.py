"""What a motion model is: x' = f(x) + Γv, with the noise v constant within a cycle."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from jgt_ros.core.arrays import Floats


class Transition(NamedTuple):
    """One cycle of a model, linearised."""

    state: Floats
    jacobian: Floats
    """F."""
    noise_gain: Floats
    """Γ√Q, so that the noise it multiplies has unit covariance."""


class Motion(NamedTuple):
    """The time derivatives of the state, which place a reading at its own stamp."""

    derivatives: Floats
    """(k, states): ẋ, ẍ, …"""
    jacobians: Floats
    """(k, states, states + noises): their Jacobians in the state and the unit noise."""


class Model(Protocol):
    """What the filter needs to know about how the state moves."""

    states: tuple[str, ...]
    units: tuple[str, ...]
    period: float
    heading: int | None
    """The index of the state that is the body's yaw, if any. Such states begin as `planar`'s do."""

    def step(self, state: Floats) -> Transition:
        """Move the state on by one cycle."""

    def coast(self, state: Floats, cycles: int) -> Floats:
        """Move the state on by many cycles, in less than linear time."""

    def motion(self, state: Floats) -> Motion:
        """Differentiate the state in time."""
