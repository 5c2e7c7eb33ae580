"""The yardstick for the error of an estimate."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import Floats
from jgt_ros.core.belief import Belief, Cycle
from jgt_ros.core.matrices import as_covariance
from jgt_ros.sim.scenario import Scenario, Tick

_VAGUE = 1e4  # the variance of each state where the config gives none


class Clairvoyant:
    """A Kalman filter that is told everything but the noise.

    It knows which readings are corrupted, how noisy each sensor and the target really are, and
    what the target's events do. It linearises about the truth. Make it before the first cycle.
    """

    def __init__(self, scenario: Scenario) -> None:
        config, self._network = scenario.config, scenario.network
        self._agility = config.simulation.motion_noise**2
        truth = scenario.target.state
        self._belief = Belief(truth, _VAGUE * np.eye(len(truth)))
        if initial := config.initial:
            covariance = as_covariance("initial.variance", initial.variance, len(truth))
            self._belief = Belief(np.array(initial.state), covariance)

    def step(self, tick: Tick) -> Floats:
        """Return its estimate at the end of a cycle."""
        model = self._network.model
        belief = self._belief.predicted(model, 1, self._agility)
        belief.state = belief.state + tick.commanded
        good = ~tick.corrupted
        if good.any():
            cycle = Cycle.of(self._network, tick.end, tick.readings)
            if tick.noise_factor is not None:
                cycle = cycle.widened(tick.noise_factor)
            innovations = cycle.against(belief, None if self._network.is_linear else tick.state)
            belief = belief.updated(model, innovations, innovations.fit(good))
        self._belief = belief
        return belief.state
