"""A scenario, played to one or more methods in this process."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from jgt_ros.config.build import build_estimator
from jgt_ros.config.settings import Config
from jgt_ros.core.arrays import Bools, Floats
from jgt_ros.core.decoder import decode
from jgt_ros.core.errors import SetupError
from jgt_ros.core.options import MethodName
from jgt_ros.sim.clairvoyant import clairvoyant_for
from jgt_ros.sim.scenario import Scenario, Tick
from jgt_ros.sim.score import Score, Scorer


@dataclass(frozen=True, slots=True)
class Attempt:
    """What one method made of a scenario."""

    score: Score
    estimates: Floats
    """(cycles, states)."""
    scored: Bools
    """The cycles whose error counts: those with readings, once the estimate is initialised."""
    variances: Floats
    """(cycles, states): those that it published."""


@dataclass(frozen=True, slots=True)
class Trial:
    """Several methods on the same readings."""

    truth: Floats
    """(cycles, states)."""
    clairvoyant: Floats
    attempts: dict[MethodName, Attempt]


class _Contender:
    def __init__(self, scenario: Scenario, method: MethodName) -> None:
        config = scenario.config
        seed = config.simulation.seed if config.seed is None else config.seed
        self._estimator = build_estimator(
            replace(config, method=method, seed=seed), scenario.network
        )
        self._scorer = Scorer(scenario.network)
        self._scorer.expect(scenario.spans())
        self._estimates: list[Floats] = []
        self._variances: list[Floats] = []
        self._scored: list[bool] = []

    def step(self, tick: Tick) -> None:
        readings = tick.readings
        self._scorer.add_corrupted(readings.sensor[tick.corrupted], readings.stamp[tick.corrupted])
        step = self._estimator.step(tick.end, readings)
        self._estimates.append(step.state)
        self._variances.append(step.covariance.diagonal().copy())
        self._scored.append(step.initialised and len(readings) > 0)
        if step.window:
            self._scorer.add_report(decode(step.window))

    def finish(self) -> Attempt:
        if window := self._estimator.flush():
            self._scorer.add_report(decode(window))
        estimates, variances = np.array(self._estimates), np.array(self._variances)
        return Attempt(self._scorer.score(), estimates, np.array(self._scored), variances)


def run_trial(config: Config, methods: Sequence[MethodName] = ()) -> Trial:
    """Play `simulation.duration` to each method, or to the config's.

    Without a `seed` in the config the pools take the simulation's, so that a trial repeats.
    """
    if config.simulation.duration is None:
        raise SetupError("a trial must end; set simulation.duration")
    scenario = Scenario(config)
    clairvoyant = clairvoyant_for(scenario)
    contenders = {method: _Contender(scenario, method) for method in methods or [config.method]}
    truth, best = [], []
    for tick in scenario:
        truth.append(tick.state)
        best.append(clairvoyant.step(tick))
        for contender in contenders.values():
            contender.step(tick)
    attempts = {method: contender.finish() for method, contender in contenders.items()}
    return Trial(np.array(truth), np.array(best), attempts)
