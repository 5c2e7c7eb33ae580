"""What every entry of `MEASUREMENTS` must do."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from jgt_ros import JgtError, Network, PlanarModel, Sensor, constant_velocity, random_walk
from jgt_ros.core.models import MEASUREMENTS
from support.extensions import entries, extended
from support.rig import PERIOD, rms, run

pytestmark = pytest.mark.parametrize("name", entries(MEASUREMENTS))

COUNT = 8
AROUND = np.linspace(0, 2 * np.pi, COUNT, endpoint=False)
ANCHORS = np.column_stack([30 * np.cos(AROUND), 30 * np.sin(AROUND), np.arange(COUNT) % 3])
POINT = constant_velocity(["x", "y"], period=PERIOD, accel_std=0.1)
ROBOT = PlanarModel(period=PERIOD, accel_std=0.1, yaw_accel_std=0.1)
ALL = slice(0, COUNT)


@pytest.fixture(autouse=True)
def additions():
    with extended():
        yield


def network_of(name, model, *others, std=1.0, **more):
    anchor = ANCHORS if MEASUREMENTS[name].needs_anchor else None
    return Network(model, [Sensor("s", [name], std, anchor=anchor, count=COUNT, **more), *others])


def test_the_network_expects_what_it_defines_at_the_mount(name):
    network = network_of(name, ROBOT, offset=[0.5, 0.0, 1.0])
    state = np.array([3.0, -2.0, np.pi / 2, 1.0, 0.0, 0.0])
    named = dict(zip(ROBOT.states, state, strict=True)) | {"y": -1.5, "z": 1.0}
    kind = MEASUREMENTS[name](ROBOT.states, np.ones(COUNT, bool), ANCHORS)
    values = np.tile([named.get(each, 0.0) for each in kind.of], (COUNT, 1))
    assert_allclose(network.expect(state, ALL)[0][:, 0], kind.expect(values, ANCHORS), atol=1e-12)
    assert network.layout(0).units == (kind.unit,)


@pytest.mark.parametrize("model", [POINT, ROBOT], ids=["point", "robot"])
def test_the_jacobian_is_the_numerical_one(name, model, rng):
    network = network_of(name, model, offset=[0.5, -0.3, 1.0], scale=1.1)
    states = rng.uniform(-3, 3, (COUNT, len(model.states)))
    rises = [
        network.difference(*(network.expect(states + e, ALL)[0] for e in (by, -by)), ALL)
        for by in 1e-5 * np.eye(len(model.states))
    ]
    assert_allclose(network.expect(states, ALL)[1], np.stack(rises, axis=2) / 2e-5, atol=1e-6)


def test_it_leaves_other_sensors_alone(name):
    network = network_of(name, POINT, Sensor("fix", ["y", "x"], 1.0))
    expected, jacobian = network.expect(np.array([1.0, 2.0, 3.0, 4.0]), np.array([0, COUNT]))
    assert expected[1].tolist() == [2, 1]
    assert jacobian[1].tolist() == [[0, 1, 0, 0], [1, 0, 0, 0]]
    assert not jacobian[0, 1].any()


def test_it_is_finite_at_its_own_anchor(name):
    expected, jacobian = network_of(name, POINT).expect(np.array([*ANCHORS[0, :2], 0, 0]), ALL)
    assert np.isfinite(expected).all()
    assert np.isfinite(jacobian).all()


def test_a_model_without_its_states_is_refused(name):
    with pytest.raises(JgtError, match=f"sensors.s: a {name} needs a model with a state named"):
        network_of(name, random_walk(["unrelated"], period=PERIOD, velocity_std=1.0))


def test_a_target_is_found_and_followed_and_the_bad_sensor_named(name, rng):
    network = network_of(name, POINT)
    truth = np.array([[4.0, 3.0 - 0.05 * cycle, 0.0, -0.5] for cycle in range(120)])
    exact = np.array([network.expect(state, ALL)[0] for state in truth])
    std = 0.1 * np.linalg.norm(network.expect(truth[0], ALL)[1], axis=2).mean()
    values = rng.normal(exact, std)
    values[60:, 5] += 20 * std
    result = run(network_of(name, POINT, std=std), values)
    assert result.named == {"s5"}
    assert rms((result.states - truth)[10:, :2]) < 0.1
