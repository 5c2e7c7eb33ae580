"""The true motion under the inertial model: a drone, or with `slides: false` a car."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from jgt_ros.config.settings import Config
from jgt_ros.core.arrays import SECOND, Floats, Ints, nanoseconds
from jgt_ros.core.errors import SetupError
from jgt_ros.core.models.inertial import ANGLES, POSITION, RATES, VELOCITY, InertialModel
from jgt_ros.sim.inertial.leg import LAGS, Leg
from jgt_ros.sim.target import Event, first_state

_LAG = 0.3  # seconds, or a period if that is longer
_POSE, _TWIST = slice(0, ANGLES.stop), slice(VELOCITY.start, RATES.stop)
# Noise in the rates of roll and pitch would sooner or later turn the body over.
_SHAKEN_IN_FLIGHT, _SHAKEN_ON_WHEELS = (1, 1, 1, 0, 0, 1), (1, 0, 0, 0, 0, 1)


class Flight:
    """The events and the model's noise command a twist, which the body follows smoothly."""

    def __init__(self, config: Config, model: InertialModel, rng: np.random.Generator) -> None:
        settings, flies = config.simulation, model.slides is not False
        self._model, self._rng, self._elapsed = model, rng, 0
        self._events = [Event.of(name, each, model) for name, each in settings.events.items()]
        for name, each in settings.events.items():
            allowed = model.states[_POSE if each.kind == "jump" else _TWIST]
            if not set(each.states) <= set(allowed):
                raise SetupError(
                    f"simulation.events.{name}: under the inertial model, {each.kind} acts on "
                    f"{', '.join(allowed)}; name some of those"
                )
        shaken = _SHAKEN_IN_FLIGHT if flies else _SHAKEN_ON_WHEELS
        self._noise = model.noise_std * shaken * settings.motion_noise * model.period
        first = first_state(config, model, rng)
        lags, lag = np.tile(first[_TWIST], (LAGS, 1)), max(_LAG, model.period)
        self._leg = self._next = Leg(first[POSITION], first[ANGLES], lags, lags[0], lag, flies)
        self.state: Floats = self._leg.states(np.zeros(1))[0]
        self.commanded = np.zeros(len(first))
        """How far the events made the state jump in the last cycle."""

    def advance(self) -> None:
        """Move on by one cycle."""
        leg, period = self._next, self._model.period
        wanted, jump = np.zeros((2, len(self.state)))
        wanted[_TWIST] = leg.command + self._noise * self._rng.standard_normal(len(self._noise))
        for event in self._events:
            if event.start <= self._elapsed < event.end:
                changed = jump if event.kind == "jump" else wanted
                changed[event.states] += event.change(wanted, period)
        position, angles = leg.position + jump[POSITION], leg.angles + jump[ANGLES]
        self._leg = replace(leg, position=position, angles=angles, command=wanted[_TWIST])
        self._next = self._leg.after(period)
        self.state, self.commanded = self._next.states(np.zeros(1))[0], jump
        self._elapsed += nanoseconds(period)

    def state_at(self, lead: Ints) -> Floats:
        """Return the state at each of these nanoseconds (≤ 0) from the end of the last cycle."""
        return self._leg.states(self._model.period + lead / SECOND)

    def tangential(self, lead: Ints, offset: Floats) -> Floats:
        """Return ω̇ × r, the part of a mount's acceleration that the state does not hold."""
        spin = self._leg.angular_acceleration(self._model.period + lead / SECOND)
        return np.asarray(np.cross(spin, offset))
