"""The estimate without exclusion: when it parts from the estimate, and what it is meanwhile."""

import numpy as np
import pytest

from jgt_ros import Estimator, Options, Readings
from jgt_ros.analysis.run.unfiltered import Twin, Unfiltered
from jgt_ros.config import parse_config
from jgt_ros.config.build import build_estimator
from jgt_ros.core import compiled
from jgt_ros.core.filtering.belief import Belief
from jgt_ros.core.isolation.plain import PlainFilter
from jgt_ros.core.models.inertial import IMU
from jgt_ros.core.models.planar import wrap
from jgt_ros.core.records import Cycles
from support.driving import GYRO, WHEELS, drive, fixes
from support.flying import Trip, car
from support.rig import SEED, TICK, line, wander, watch


def cycles_of(values):
    count, sensors = values.shape[:2]
    ends = np.arange(1, count + 1) * TICK
    stamps, sensor = ends.repeat(sensors), np.tile(np.arange(sensors), count)
    return Cycles.of(ends, Readings.of(stamps, sensor, values.reshape(count * sensors, -1)))


def followed(follower, estimator, cycles, size, *, offered=False):
    """Return the estimate, and the one without exclusion."""
    ours, plain = [], []
    for first in range(0, len(cycles), size):
        steps = estimator.run(cycles.part(first, min(first + size, len(cycles))))
        ours.append(steps.state)
        plain.append(follower.follow(steps))
        if offered:
            follower.offer(estimator)
    return np.concatenate(ours), np.concatenate(plain)


def like_sensors(rng):
    values = watch(rng, wander(rng, 600), 5)
    values[100:160, 2] += 50.0
    return line(5), values


def robot(rng):
    network, _, values = drive(rng, [WHEELS, GYRO, fixes(1)], 600)
    values[100:160, 2, 0] += 50.0
    return network, values


@pytest.mark.parametrize("make", [like_sensors, robot])
def test_it_follows_a_fault_whatever_the_size_of_a_block(make):
    network, values = make(np.random.default_rng(SEED))
    (ours, plain), (_, in_small_blocks) = (
        followed(Unfiltered(network), Estimator(network, Options(seed=1)), cycles_of(values), size)
        for size in (600, 7)
    )
    apart = np.abs(plain - ours)[:, 0]
    assert apart[159] > 5
    assert max(apart[30:100].max(), apart[-50:].max()) < 1
    np.testing.assert_allclose(in_small_blocks, plain, atol=1e-9)


def test_a_robots_plain_filter_is_the_method_none(monkeypatch):
    network, truth, values = drive(np.random.default_rng(SEED), [WHEELS, GYRO, fixes(1)], 60)
    start, cycles = Belief(truth[0], np.eye(6) / 100), cycles_of(values[1:])
    states, _ = PlainFilter(network).run(start, 0, cycles)
    none = Estimator(network, Options(method="none"), initial=(start.state, start.covariance))
    assert np.abs(wrap(states - none.run(cycles).state)).max() < 0.01
    monkeypatch.setattr(compiled, "kernels", None)
    np.testing.assert_allclose(PlainFilter(network).run(start, 0, cycles)[0], states, atol=1e-9)


def test_an_inertial_twin_that_has_rested_gives_what_one_gives_that_ran_all_along():
    trip = Trip(car(1), ("imu", "gps"), 80.0).add("gps", 0, 30.0, 60.0, 70.0)
    sensors = {"imu": {"measures": list(IMU)}, "gps": {"measures": list("xyz"), "std": 0.5}}
    config = parse_config({"model": {"type": "inertial"}, "sensors": sensors, "seed": 1})
    ends, parts = zip(*trip.cycles(), strict=True)
    cycles, network = Cycles.of(ends, Readings.join(parts)), build_estimator(config).network
    (ours, rested), (_, restless) = (
        followed(Twin(config, network), build_estimator(config), cycles, 50, offered=offered)
        for offered in (True, False)
    )
    np.testing.assert_array_equal(rested[:600], ours[:600])
    assert rested[690, 0] - ours[690, 0] > 20
    assert 0 < np.abs(rested - restless)[:, :3].max() < 1.0
