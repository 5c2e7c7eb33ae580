"""The kernels of a review against their twins, on banks in any state."""

import copy

import numpy as np
import pytest

from jgt_ros import Network, Sensor
from jgt_ros.core import compiled
from jgt_ros.core.isolation import Anatomy, Feed
from jgt_ros.core.isolation.anatomy import NOTHING, Role
from jgt_ros.core.isolation.bank import Bank
from jgt_ros.core.isolation.confirmation import Confirmation
from jgt_ros.core.isolation.hypotheses import Shape
from jgt_ros.core.isolation.rents import Rents
from support.driving import COMPASS, GYRO, LOCALISER, MODEL, WHEELS, fixes

pytestmark = pytest.mark.skipif(compiled.kernels is None, reason="the kernels are not built")
CAMERA = Sensor("camera", ["vx"], 0.05)


def scrambled(rng, sensors, count=400):
    anatomy = Anatomy(Network(MODEL, sensors))
    bank, feed = Bank(anatomy, count, 1e-3), Feed(anatomy)

    def sizes(shape, usual):
        return usual * rng.normal(size=shape) * np.exp(1.5 * rng.normal(size=shape))

    bank.cost[:], bank.state[:] = rng.uniform(0, 9, count), sizes(bank.state.shape, 0.1)
    root = sizes(bank.state.shape, 0.01)[:, :, None] * rng.normal(size=bank.covariance.shape)
    bank.state[:, NOTHING] = root[:, NOTHING] = 0.0
    bank.covariance[:] = root @ root.transpose(0, 2, 1)
    bank.unit[:] = rng.uniform(0.001, 0.1, len(bank.unit))
    shape = bank.shape.shape
    bank.shape[:] = rng.integers(len(Shape), size=shape) * (rng.random(shape) < 0.7)
    bank.track["excess"], bank.track["error"] = sizes(shape, 0.2), sizes(shape, 1.0)
    bank.record["slack"], bank.record["confirmed"] = sizes(shape, 1.0), rng.random(shape) < 0.2
    for index, signal in enumerate(feed.signals):
        signal.budget, signal.value, signal.scatter.count = rng.uniform(0.01, 0.3), 1.0, 100
        signal.repeats = 9 * (index % 3 == 0)
    poses = anatomy.having(Role.POSITION) or anatomy.having(Role.HEADING)
    return bank, Confirmation(anatomy, feed, bank), Rents(anatomy, feed, bank, poses, 30.0), poses


@pytest.mark.parametrize(
    "sensors",
    [
        [WHEELS, GYRO, CAMERA, fixes(1)],
        [WHEELS, GYRO, COMPASS],
        [WHEELS, LOCALISER, fixes(2)],
    ],
    ids=["two speeds", "no position", "peers"],
)
def test_numpy_confirms_and_reckons_as_the_kernels_do(rng, sensors, monkeypatch):
    def review(bank, confirmation, rents, poses):
        shows = confirmation.revise(now=10**9, seconds=0.3)
        assert 0.1 < shows.mean() < 0.9
        records = [bank.record[name] for name in bank.record.dtype.names]
        return shows, rents.of_filters(shows, poses[0]), bank.cost, bank.shape, *records

    parts = scrambled(rng, sensors)
    fast = review(*copy.deepcopy(parts))
    monkeypatch.setattr(compiled, "kernels", None)
    for ours, twin in zip(fast, review(*parts), strict=True):
        np.testing.assert_allclose(ours, twin, rtol=1e-12)
