"""What every entry of `MODELS` must do."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from jgt_ros import Readings
from jgt_ros.config import parse_config
from jgt_ros.config.build import build_estimator, build_model, model_settings
from jgt_ros.config.settings.model import ModelSettings
from jgt_ros.core.models import InertialModel, PlanarModel
from jgt_ros.core.options import MODELS
from support.extensions import entries, extended
from support.rig import PERIOD, TICK, rms

pytestmark = pytest.mark.parametrize("name", entries(MODELS))

SWINGING = {"states": ["x", "v"], "F": [0.995, 0.1, -0.1, 0.995], "Q": [1e-4, 0, 0, 1e-2]}
"""For the settings that have no default."""


@pytest.fixture(autouse=True)
def additions():
    with extended():
        yield


def config_of(name, **more):
    given = {key: value for key, value in SWINGING.items() if key in model_settings(name)}
    usual = {"period": PERIOD, "seed": 0, "sensors": {"s": {"measures": ["x"]}}}
    return parse_config(usual | {"model": {"type": name, **given}} | more)


@pytest.fixture
def model(name):
    return build_model(config_of(name))


@pytest.fixture
def state(model, rng):
    return rng.uniform(-0.7, 0.7, len(model.states))


def slopes(function, state):
    nudges = 1e-6 * np.eye(len(state))
    return np.transpose([function(state + by) - function(state - by) for by in nudges]) / 2e-6


def test_it_takes_only_declared_settings(name):
    assert model_settings(name).keys() <= ModelSettings.__dataclass_fields__.keys()


def test_its_states_have_names_and_units(model):
    assert len(set(model.states)) == len(model.states) == len(model.units) > 0
    assert model.period == PERIOD


def test_a_heading_is_where_lever_arms_look_for_it(model):
    if model.heading is not None:
        assert model.states[model.heading] == "yaw"
        assert model.states[:6] in {PlanarModel.states, InertialModel.states[:6]}


def test_a_step_has_its_own_jacobian_and_leaves_its_argument(model, state):
    before = state.copy()
    step = model.step(state)
    assert_allclose(step.jacobian, slopes(lambda x: model.step(x).state, state), atol=1e-5)
    assert len(step.noise_gain) == len(state)
    assert step.noise_gain.any()
    assert (state == before).all()


def test_coasting_is_stepping(model, state):
    stepped = state
    for _ in range(7):
        stepped = model.step(stepped).state
    assert_allclose(model.coast(state, 7), stepped, atol=1e-9)


def test_the_motion_within_a_cycle_leads_to_its_end(model, state):
    step, motion = model.step(state), model.motion(state)
    taylor = np.cumprod(PERIOD / np.arange(1, len(motion.derivatives) + 1))
    change = step.state - state
    assert_allclose(taylor @ motion.derivatives, change, atol=0.1 * np.abs(change).max())
    assert motion.jacobians.shape == (len(taylor), len(state), sum(step.noise_gain.shape))


def test_the_filter_follows_it_and_blames_nobody(name, model, rng):
    sensors = {"s": {"count": 5, "measures": list(model.states[:2]), "std": 0.3}}
    if isinstance(model, InertialModel):
        at_rest = [0, 0, 0, 0, 0, 9.81]
        sensors["imu"] = {"measures": list(model.states[-6:])}
    estimator = build_estimator(config_of(name, sensors=sensors))
    truth, errors, network = np.zeros(len(model.states)), [], estimator.network
    for end in range(TICK, 60 * TICK, TICK):
        values = np.zeros((len(network), network.width))
        if "imu" in sensors:
            values[5] = at_rest + rng.normal(0, 0.01, 6)
        else:
            step = model.step(truth)
            truth = step.state + step.noise_gain @ rng.normal(size=step.noise_gain.shape[1])
        values[:5, :2] = rng.normal(truth[:2], 0.3, (5, len(truth[:2])))
        readings = Readings.of(end, np.arange(len(network)), values)
        errors.append(estimator.step(end, readings).state[0] - truth[0])
    assert rms(errors) < 0.2
    assert not estimator.episodes()
