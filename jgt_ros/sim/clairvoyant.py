"""The yardstick for the error of an estimate."""

from __future__ import annotations

from dataclasses import replace
from typing import TypeAlias

import numpy as np

from jgt_ros.core.arrays import Floats
from jgt_ros.core.filtering import Belief, Cycle, Innovations
from jgt_ros.core.matrices import as_covariance, square_root
from jgt_ros.core.models.planar import wrap
from jgt_ros.sim.inertial import InertialClairvoyant
from jgt_ros.sim.scenario import Scenario, Tick

_VAGUE = 1e4  # the variance of each state where the config gives none


class Clairvoyant:
    """A Kalman filter that is told everything but the noise.

    It knows which readings are corrupted, how noisy each sensor and the target really are, how
    each is miscalibrated, what error the ranges share, and what the target's events do. It takes
    all noise for white, and linearises about the truth. Make it before the first cycle.
    """

    def __init__(self, scenario: Scenario) -> None:
        config, self._network = scenario.config, scenario.network
        self._agility = np.array(config.simulation.motion_noise**2)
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
            readings = tick.readings
            if tick.shared_error is not None:
                readings = replace(readings, value=readings.value - tick.shared_error)
            cycle = Cycle.of(self._network, tick.end, readings)
            if tick.noise_factor is not None:
                cycle = cycle.widened(tick.noise_factor)
            innovations = _about_truth(cycle, belief, tick.state)
            belief = belief.updated(model, innovations, innovations.fit(good))
        self._belief = belief
        return belief.state


Yardstick: TypeAlias = Clairvoyant | InertialClairvoyant


def clairvoyant_for(scenario: Scenario) -> Yardstick:
    """Return the one for a scenario's model."""
    return (InertialClairvoyant if scenario.network.observations else Clairvoyant)(scenario)


def _about_truth(cycle: Cycle, prediction: Belief, truth: Floats) -> Innovations:
    """Return ν = z - h(x) + H(x - x⁻), with H taken at the true state x."""
    residual, jacobian = cycle.linearise(truth)
    error, size = truth - prediction.state, len(truth)
    if (heading := cycle.network.model.heading) is not None:
        error[heading] = wrap(error[heading])
    within_cycle = jacobian.shape[2] > size
    root = square_root(prediction.joint_covariance() if within_cycle else prediction.covariance)
    return Innovations.of(residual + jacobian[:, :, :size].dot(error), jacobian, root, cycle.noise)
