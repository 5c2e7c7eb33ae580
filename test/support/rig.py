"""Runs the core on readings made here, independently of the package's own simulator."""

import os
from dataclasses import dataclass

import numpy as np

from jgt_ros.core.decoder import decode
from jgt_ros.core.estimator import Estimator
from jgt_ros.core.findings import Kind, Verdict
from jgt_ros.core.models import constant_velocity
from jgt_ros.core.network import Network
from jgt_ros.core.options import Options
from jgt_ros.core.readings import Readings
from jgt_ros.core.sensors import Sensor

PERIOD = 0.1
TICK = 100_000_000
SEED = int(os.environ.get("JGT_TEST_SEED", "0"))
"""Set it to see that a test does not pass by luck."""


@dataclass
class Run:
    """Arrays are cycles by states, or cycles by sensors."""

    estimator: Estimator
    steps: list
    states: np.ndarray
    faulty: np.ndarray
    episodes: list

    @property
    def faults(self):
        """The episodes that are more than advice."""
        return [each for each in self.episodes if each.kind is not Kind.MISTUNED]

    @property
    def named(self):
        return {each.sensor for each in self.faults}

    @property
    def resets(self):
        return [step.reset for step in self.steps if step.reset]

    def ever(self, verdict: Verdict):
        return any((step.verdict == verdict).any() for step in self.steps)


def run(network, values, *, initial=None, lead=None, **options):
    """Feed values (cycles, sensors[, width]); NaN is no reading. `lead` is ns before each end."""
    estimator = Estimator(network, Options(**{"seed": SEED, **options}), initial=initial)
    values = values.reshape(*values.shape[:2], -1)
    lead = np.zeros(len(network), np.int64) if lead is None else lead
    steps = []
    for cycle, row in enumerate(values, 1):
        heard = np.flatnonzero(~np.isnan(row[:, 0]))
        readings = Readings(cycle * TICK - lead[heard], heard, row[heard])
        steps.append(estimator.step(cycle * TICK, readings))
    return collect(estimator, steps)


def collect(estimator, steps):
    faulty, episodes = np.zeros((len(steps), len(estimator.network)), bool), {}
    first = steps[0].end // TICK
    for window in [*(step.window for step in steps if step.window), estimator.flush()]:
        report = decode(window)
        index = np.array([estimator.network.index[name] for name in report.faults.names], int)
        cycles = report.cycle_ends[report.faults.cycle] // TICK - first
        faulty[cycles, index[report.faults.sensor]] = True
        episodes.update({each.id: each for each in report.episodes})
    states = np.array([step.state for step in steps])
    return Run(estimator, steps, states, faulty, list(episodes.values()))


def wander(rng, cycles, *, accel_std=0.1, speed=1.5, start=0.0):
    """Positions of a target that obeys the constant-velocity model."""
    accel = rng.normal(0, accel_std, (cycles, *np.shape(start)))
    velocity = speed + accel.cumsum(axis=0) * PERIOD
    return start + (velocity * PERIOD - accel * PERIOD**2 / 2).cumsum(axis=0)


def line(count, *, std=1.0, accel_std=0.1, jitter=None):
    """The paper's network: like sensors of a position on one axis."""
    model = constant_velocity(["x"], period=PERIOD, accel_std=accel_std)
    return Network(model, [Sensor("s", ["x"], std, count=count, jitter=jitter)])


def watch(rng, truth, count, std=1.0):
    return truth[:, None] + rng.normal(0, std, (len(truth), count))


def names(indices):
    return {f"s{i}" for i in indices}


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))
