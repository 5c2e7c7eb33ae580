"""The true motion: the config's model, its noise, and events that the model does not foresee."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from jgt_ros.config.settings import Config
from jgt_ros.config.settings.simulation import EventSettings
from jgt_ros.core.arrays import SECOND, Floats, Ints, nanoseconds
from jgt_ros.core.errors import SetupError, within
from jgt_ros.core.matrices import as_covariance, square_root
from jgt_ros.core.models import Model
from jgt_ros.core.models.planar import wrap
from jgt_ros.sim.selection import bounds, one_each, positions

_STEERING_TIME = 1.0  # seconds in which `steer` closes 63% of the gap
_LARGEST_STATE = 1e60


@dataclass(frozen=True, slots=True)
class Event:
    """Something that the target does, from `start` to `end` in nanoseconds."""

    kind: str
    states: list[int]
    size: Floats
    start: int
    end: int

    @classmethod
    def of(cls, name: str, settings: EventSettings, model: Model) -> Event:
        """Resolve its states, or say what does not fit."""
        with within(f"simulation.events.{name}"):
            states = positions("state", settings.states, model.states)
            size = one_each("size", settings.size, settings.states)
            start, end = bounds(settings)
        if settings.kind == "jump":
            end = start + nanoseconds(model.period)
        return cls(settings.kind, states, size, start, end)

    def change(self, state: Floats, period: float) -> Floats:
        """Return what it adds to its states in one cycle."""
        if self.kind == "steer":
            return np.asarray((state[self.states] - self.size) * np.expm1(-period / _STEERING_TIME))
        return self.size if self.kind == "jump" else self.size * period


class Target:
    """x' = f(x) + Γ(v + u), where v is the model's noise and u is what the events command."""

    def __init__(self, config: Config, model: Model, rng: np.random.Generator) -> None:
        settings = config.simulation
        self._model, self._rng, self._motion_noise = model, rng, settings.motion_noise
        self._events = [Event.of(name, each, model) for name, each in settings.events.items()]
        for name, event in zip(settings.events, self._events, strict=True):
            gain = model.step(np.zeros(len(model.states))).noise_gain[event.states]
            if event.kind != "jump" and not gain.any(axis=1).all():
                raise SetupError(
                    f"simulation.events.{name}: the model's noise does not reach all of "
                    f"{', '.join(settings.events[name].states)}; name states that it drives, "
                    "such as velocities"
                )
        self._elapsed = 0
        self._input = np.zeros(0)
        self.state = first_state(config, model, rng)
        self.commanded = np.zeros(len(self.state))
        """How far the events moved the state in the last cycle."""

    def advance(self) -> None:
        """Move on by one cycle."""
        model = self._model
        coasted, _, gain = model.step(self.state)
        command, jump = np.zeros(gain.shape[1]), np.zeros(len(coasted))
        for event in self._events:
            if not event.start <= self._elapsed < event.end:
                continue
            change = event.change(coasted, model.period)
            if event.kind == "jump":
                jump[event.states] += change
            else:
                command += np.linalg.lstsq(gain[event.states], change, rcond=None)[0]
        self._input = command + self._motion_noise * self._rng.standard_normal(len(command))
        self.commanded = gain @ command + jump
        self.state = coasted + gain @ self._input + jump
        if model.heading is not None:
            self.state[model.heading] = wrap(self.state[model.heading])
        self._elapsed += nanoseconds(model.period)
        if not np.abs(self.state).max() < _LARGEST_STATE:
            raise SetupError(
                f"the simulated state overflows after {self._elapsed / SECOND:g} s; "
                "make the model stable, or simulation.duration shorter"
            )

    def state_at(self, lead: Ints) -> Floats:
        """Return the state at each of these nanoseconds (≤ 0) from the end of the last cycle."""
        if not lead.any():
            return self.state
        motion, size = self._model.motion(self.state), len(self.state)
        derivatives = motion.derivatives + motion.jacobians[:, :, size:] @ self._input
        orders = np.arange(1, len(derivatives) + 1)
        taylor = np.multiply.outer(lead, 1 / (orders * SECOND)).cumprod(axis=1)
        return np.asarray(self.state + taylor @ derivatives)


def first_state(config: Config, model: Model, rng: np.random.Generator) -> Floats:
    """Return `simulation.state`, or else a draw from `initial`, or else zero."""
    size, given, initial = len(model.states), config.simulation.state, config.initial
    key, mean = "simulation.state", given or (0.0,) * size
    if initial and not given:
        key, mean = "initial.state", initial.state
    if len(mean) != size:
        raise SetupError(f"{key} needs {size} numbers ({', '.join(model.states)}), not {len(mean)}")
    state = np.array(mean, np.float64)
    if initial and not given:
        root = square_root(as_covariance("initial.variance", initial.variance, size))
        state += root @ rng.standard_normal(size)
    return state
