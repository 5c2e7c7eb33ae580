"""The compiled kernels equal their numpy twins."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jgt_ros import Network, PlanarModel, Sensor
from jgt_ros.core import compiled
from jgt_ros.core.filtering.kalman import Innovations
from jgt_ros.core.models.noise import Noise
from jgt_ros.core.models.ranges import SharedErrors
from support.driving import COMPASS, GYRO, WHEELS, drive, fixes
from support.rig import line, run, wander, watch

pytestmark = pytest.mark.skipif(compiled.kernels is None, reason="the kernels are not built")


def both_ways(compute):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiled, "kernels", None)
        in_numpy = compute()
    return compute(), in_numpy


@given(st.integers(0, 2**32), st.integers(1, 4), st.integers(1, 9), st.sampled_from([1e-3, 1, 1e5]))
def test_tests_and_fits(seed, width, size, scale):
    def compute():
        rng = np.random.default_rng(seed)
        noise = Noise.of(np.eye(width) * rng.random((12, 1, 1)), rng.random((12, width)) < 0.8)
        innovations = Innovations.of(
            rng.normal(size=(12, width)),
            rng.normal(size=(12, width, size)),
            rng.normal(size=(size, size)) * scale,
            noise,
        )
        fit = innovations.fit(np.arange(12) > 0)
        every, some = innovations.compare(fit), innovations.compare(fit, np.array([7, 0]))
        pools = innovations.pool_statistics(rng.integers(13, size=(5, 4)))
        failed = innovations.in_failed_pools(np.arange(1, 12), rng.random(3), np.arange(13.0) * 2)
        covariance = fit.root @ fit.root.T
        return pools, failed, fit.mean, covariance, every.residual, every.spread, some.statistic

    for ours, twin in zip(*both_ways(compute), strict=True):
        np.testing.assert_allclose(ours, twin, rtol=1e-4, atol=1e-7)


def test_a_whole_run(rng):
    values = watch(rng, wander(rng, 250), 60)
    values[80:, 1] += 2
    values[80:, 2] = values[80, 2]
    values[80:, 3] += rng.normal(0, 4, 170)
    values[rng.random(values.shape) < 0.002] = np.nan
    ours, twin = both_ways(lambda: run(line(60), values))
    assert ours.named == twin.named == {"s1", "s2", "s3"}
    assert (ours.faulty == twin.faulty).all()
    np.testing.assert_allclose(ours.states, twin.states, atol=1e-8)


def test_a_robot_with_faults(rng):
    network, _, values = drive(rng, [WHEELS, GYRO, COMPASS, fixes(1)], 130)
    values[:10, 0] = 0.0
    values[50:, 2, 0] += 1.5
    values[90:, 3] = values[90, 3]
    values[rng.random(values.shape[:2]) < 0.1] = np.nan
    lead = np.array([0, 20_000_000, 50_000_000, 70_000_000])
    ours, twin = both_ways(lambda: run(network, values, lead=lead))
    assert ours.named == twin.named >= {"compass", "s0"}
    assert (ours.faulty == twin.faulty).all()
    np.testing.assert_allclose(ours.states, twin.states, atol=1e-6)


@pytest.mark.parametrize("states", [(6,), (3, 6)], ids=["one state", "a state each"])
def test_ranges(rng, states):
    model = PlanarModel(period=0.1, accel_std=1.0, yaw_accel_std=1.0)
    tags = Sensor("a", ["range"], 1.0, anchor=rng.normal(size=(2, 3)), count=2, offset=[1, 2, 3])
    network, state = Network(model, [Sensor("p", ["x", "y"], 1.0), tags]), rng.normal(size=states)
    shared = SharedErrors(0.3, 0.05, 1.0)
    both = both_ways(lambda: network.expect(state, slice(None), shared=shared))
    for ours, twin in zip(*both, strict=True):
        np.testing.assert_allclose(ours, twin)


@pytest.mark.parametrize("pools", [[[0, 4]], [[-1, 0]], [[0.0, 1.0]], [0, 1]])
def test_bad_indices_are_refused_not_followed(pools):
    with pytest.raises(ValueError, match=r"wrong type or shape|do not fit"):
        compiled.kernels.pool_statistics(np.zeros((4, 1, 3)), np.array(pools), np.empty(1))
