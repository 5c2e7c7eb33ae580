"""The arithmetic: Jacobians against numerical ones, and the kernels against their twins."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from jgt_ros.core import compiled
from jgt_ros.core.inertial.anatomy import Anatomy
from jgt_ros.core.inertial.engine import output, propagation
from jgt_ros.core.inertial.engine.observation import level_axes, look_back, observe
from jgt_ros.core.inertial.engine.tables import AID, ANGLE, ARM, GYRO, MOTION, SUPPOSED, Role
from jgt_ros.core.inertial.start import first_account
from jgt_ros.core.models.rotations import exp, from_angles, to_angles
from support.flying import Trip, car, drone

EVERY_KIND = (
    "imu0",
    "imu1",
    "gps",
    "course",
    "wheels",
    "pose",
    "compass",
    "baro",
    "mag",
    "lidar",
    "anchor",
)
MOUNTED = {name: {"offset": [0.1 * i, -0.2, 0.3]} for i, name in enumerate(EVERY_KIND)}
MOUNTED["anchor"]["anchor"] = [20.0, -5.0, 3.0]
ATTITUDES = {
    "tilted": (0.3, -0.4, 2.0),
    "nose up": (0.2, -np.pi / 2, 1.0),
    "inverted": (3.0, 0.2, -1.0),
}
NUDGE = 1e-6


@pytest.fixture(scope="module")
def anatomy():
    return Anatomy(Trip(drone(0), EVERY_KIND, 1.0, settings=MOUNTED).estimator().network, 1e-3)


def somewhere(anatomy, angles):
    rng, account = np.random.default_rng(1), first_account(anatomy)
    account.state[:] = rng.normal(0, 0.1, len(account.state))
    account.state[:GYRO] = 3.0, -2.0, 5.0, 4.0, 1.0, -0.5, 0.0, 0.0, 0.0
    account.body["rotation"] = from_angles(*angles)
    account.body["rate"], account.body["acceleration"] = rng.normal(size=(2, 3))
    return account


def nudged(account, index, by):
    """The rate is the gyro's less its bias; elsewhere the filter takes it as given."""
    other = account.copy()
    other.state[index] += by
    other.body["rotation"] = exp(other.state[ANGLE:GYRO]) @ other.body["rotation"]
    other.state[ANGLE:GYRO] = 0.0
    return other


def numerical(function, account, size=None):
    columns = range(size or len(account.state))
    pairs = [[function(nudged(account, i, by)) for by in (NUDGE, -NUDGE)] for i in columns]
    return np.transpose([(up - down) / (2 * NUDGE) for up, down in pairs])


@pytest.mark.parametrize("attitude", ATTITUDES)
@pytest.mark.parametrize("role", Role, ids=lambda role: role.name)
def test_each_aids_jacobian_is_the_numerical_one(anatomy, role, attitude):
    account = somewhere(anatomy, ATTITUDES[attitude])
    for part in anatomy.having(role):
        is_yaw_alone = role is Role.HEADING and not part.is_pose
        if (attitude != "tilted" and role is Role.GROUND) or (
            attitude == "nose up" and is_yaw_alone
        ):
            continue  # neither has a meaning there
        record, aid = anatomy.design.parts[part.index], np.zeros(1, AID)[0]
        aid["age"] = 0.004
        then = look_back(account, record["arm"], aid["age"] + account.state[record["latency"]])
        if role in {Role.TILT, Role.HEADING}:
            aid["value"] = np.where([is_yaw_alone] * 2 + [False], np.nan, to_angles(then.rotation))
        rate = account.body["rate"] + account.state[GYRO : GYRO + 3]

        def met(one, record=record, aid=aid, rate=rate):
            turning = rate - (one if role is Role.TURN else account).state[GYRO : GYRO + 3]
            return observe(one, record, aid, turning)

        slopes = -numerical(lambda one, met=met: met(one)[0], account)
        assert met(account)[1][part.axes] == pytest.approx(slopes[part.axes], abs=1e-6)
    assert part.index >= SUPPOSED


@pytest.mark.parametrize("attitude", ATTITUDES)
def test_the_transition_is_the_numerical_one(anatomy, attitude):
    account, motion, seconds = somewhere(anatomy, ATTITUDES[attitude]), np.zeros(1, MOTION)[0], 0.01
    motion["turn"], motion["kick"], motion["covered"] = [0.004, -0.01, 0.006], [0.02, 0.01, 0.1], 1
    after = account.copy()
    carry = propagation.propagate(after, motion, seconds)

    def error(one):
        propagation.propagate(one, motion, seconds)
        turn = Rotation.from_matrix(one.body["rotation"] @ after.body["rotation"].T).as_rotvec()
        return np.concatenate([one.state[:ANGLE], turn, one.state[GYRO:ARM]])

    assert carry == pytest.approx(numerical(error, account, ARM), abs=3e-6)


@pytest.mark.parametrize("attitude", ATTITUDES)
def test_the_published_pose_and_velocity_have_their_numerical_jacobian(anatomy, attitude):
    account = somewhere(anatomy, ATTITUDES[attitude])
    account.state[anatomy.design.tuning["clock"]] = -0.05
    state, jacobian = output.linearised(account)

    def published(one):
        other = output.linearised(one)[0]
        turn = Rotation.from_matrix(from_angles(*other[3:6]) @ from_angles(*state[3:6]).T)
        return np.concatenate([other[:3], level_axes(state[5]) @ turn.as_rotvec(), other[6:9]])

    assert jacobian[:9] == pytest.approx(numerical(published, account), abs=1e-6)


@pytest.mark.parametrize(
    "trip",
    [
        lambda: Trip(drone(1, rest=0), EVERY_KIND, 0.9, settings=MOUNTED),
        lambda: Trip(drone(2), ("imu",), 4.0).silence("imu", 3.2, 3.6),
        lambda: Trip(car(3, rest=0), ("imu", "gps"), 3.0, period=0.25).add(
            "imu", 3, 80.0, 2.0, 2.01
        ),
    ],
    ids=["every kind", "standing, then a gap", "a shock"],
)
def test_numpy_gives_the_results_of_the_kernels(trip, monkeypatch):
    if compiled.kernels is None:
        pytest.skip("the kernels are not built")
    fast = trip().run()
    monkeypatch.setattr(compiled, "kernels", None)
    plain = trip().run()
    assert plain.state == pytest.approx(fast.state, abs=1e-6)
    assert plain.covariance == pytest.approx(fast.covariance, rel=1e-4, abs=1e-7)
    assert plain.bound == pytest.approx(fast.bound, rel=1e-5)


def test_numpy_follows_a_fault_as_the_kernels_do(monkeypatch):
    if compiled.kernels is None:
        pytest.skip("the kernels are not built")
    trip = Trip(drone(1), ("imu", "gps"), 23.0).add("gps", 0, 20.0, 20.0)
    estimator, cycles = trip.estimator(), trip.cycles()
    for cycle in cycles[:-10]:
        estimator.step(*cycle)
    twin = estimator.copy()
    fast = [estimator.step(*cycle) for cycle in cycles[-10:]][-1]
    monkeypatch.setattr(compiled, "kernels", None)
    plain = [twin.step(*cycle) for cycle in cycles[-10:]][-1]
    assert twin._method._navigator.best.faults
    assert plain.state == pytest.approx(fast.state, abs=1e-6)
