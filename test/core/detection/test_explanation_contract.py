"""What every entry of `EXPLANATIONS` must do, in each scene to which it applies."""

import copy
import pickle
from collections import defaultdict

import numpy as np
import pytest

from jgt_ros import Estimator, Network, Options, PlanarModel, Readings, Sensor, constant_velocity
from jgt_ros.core.detection import State
from jgt_ros.core.detection.explanations import EXPLANATIONS, Account
from jgt_ros.core.models import MEASUREMENTS
from support.extensions import entries, extended
from support.rig import PERIOD, SEED, TICK

pytestmark = pytest.mark.parametrize("kind", entries(EXPLANATIONS), ids=lambda kind: kind.__name__)

BAD, CYCLES = 2, 120
POINT = constant_velocity(["x", "y"], period=PERIOD, accel_std=0.1)


def scenes():
    """Yield networks. Sensor `BAD` of each is to fail."""
    yield Network(POINT, [Sensor("s", ["x", "y"], 0.1, count=8)])
    yield Network(POINT, [Sensor("s", ["x", "y"], 0.1, count=5), Sensor("v", ["vx", "vy"], 0.1)])
    robot = PlanarModel(period=PERIOD, accel_std=0.1, yaw_accel_std=0.1)
    yield Network(robot, [Sensor("s", matrix=np.eye(6), std=0.1, count=5)])
    around = np.arange(8) * np.pi / 4
    ring = np.column_stack([9 * np.cos(around), 9 * np.sin(around), 0 * around])
    for name, kind in MEASUREMENTS.items():
        anchor = ring if kind.needs_anchor else None
        yield Network(POINT, [Sensor("s", [name], 0.02, anchor=anchor, count=8)])


def shared(setting, situation):
    """Return the bytes of what only the method may change."""
    beliefs = situation.prediction, situation.estimate
    parts = [
        *(each for belief in beliefs for each in (belief.state, belief.covariance)),
        *(situation.cycle.readings.value, situation.eligible),
        *(setting.health.state, setting.health.since, setting.evidence.monitors.of),
    ]
    return pickle.dumps(parts)


def watched(kind, calls):
    """Return an explanation that notes each answer, and whether it left all else as it was."""

    class Watched(kind):
        def explain(self, situation):
            before = shared(self._setting, situation)
            account = super().explain(situation)
            is_pure = shared(self._setting, situation) == before
            calls.append((account, is_pure, situation.now))
            return account

    return Watched


def play(network, rng):
    """Run a scene. Halfway through its fault a copy is taken, which must then do the same."""
    everyone, truth = np.arange(len(network)), np.full(len(network.model.states), 0.1)
    std = network.stated_noise(Readings.empty(network.width), everyone).std.clip(0, 1)
    estimators = [Estimator(network, Options(seed=SEED))]
    for cycle in range(1, CYCLES):
        truth = network.model.step(truth).state
        values = rng.normal(network.expect(truth, everyone)[0], std)
        values[BAD, 0] += np.pi * (cycle > CYCLES // 3)
        readings = Readings.of(cycle * TICK, everyone, values)
        steps = [each.step(cycle * TICK, readings) for each in estimators]
        assert (steps[0].state == steps[-1].state).all()
        if cycle == 2 * CYCLES // 3:
            estimators.append(copy.deepcopy(estimators[0]))
    assert estimators[0].episodes() == estimators[1].episodes()


@pytest.fixture(scope="module")
def calls():
    noted = defaultdict(list)
    with extended():
        EXPLANATIONS[:] = [watched(kind, noted[kind]) for kind in EXPLANATIONS]
        for network in scenes():
            play(network, np.random.default_rng(SEED))
    return noted


def claims_of(calls):
    return [(claim, now) for account, _, now in calls if account for claim in account.claims]


def test_it_answers_with_an_account_or_with_none(kind, calls):
    assert calls[kind], "it applies to no scene; add one"
    assert all(isinstance(account, Account | None) for account, _, _ in calls[kind])


def test_it_changes_nothing_but_its_own_memory(kind, calls):
    assert all(is_pure for _, is_pure, _ in calls[kind])


def test_its_claims_are_whole_and_blame_no_healthy_sensor(kind, calls):
    for claim, now in claims_of(calls[kind]):
        assert len(claim.findings) in {0, len(claim.sensors)}
        assert np.shape(claim.since) in {(), claim.sensors.shape}
        if claim.state >= State.INTERMITTENT and len(claim.sensors):
            assert claim.sensors.tolist() == [BAD]
            assert now > CYCLES // 3 * TICK
