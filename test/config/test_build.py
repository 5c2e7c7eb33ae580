"""Mistakes that only show when the settings are put together."""

import pytest

from jgt_ros import JgtError
from jgt_ros.config import parse_config
from jgt_ros.config.build import build_estimator

SENSOR = {"measures": ["x"], "std": 1.0}
LINEAR = {"type": "linear", "states": ["x", "v"], "F": [1, 0.1, 0, 1], "Q": [1, 0, 0, 1]}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"model": {**LINEAR, "F": [1, 0, 1]}}, "model: F must be 2×2, but has 3 numbers"),
        ({"model": {**LINEAR, "Q": [1, 2, 2, 1]}}, "Q must be positive semidefinite"),
        ({"model": {**LINEAR, "Q": [1, 0.5, 0, 1]}}, "Q must be symmetric"),
        ({"model": {"F": [1]}}, "set type: linear"),
        ({"model": {"axes": ["x", "x"]}}, "distinct names"),
        (
            {"initial": {"state": [0], "variance": [1, 1]}},
            r"initial.state needs 2 numbers \(x, vx\)",
        ),
        ({"sensors": {"a": {"measures": ["vxx"]}}}, "sensors.a: .*did you mean 'vx'"),
        ({"sensors": {"a": {"measures": ["ax"]}}}, r"{type: constant_acceleration, axes: \[x\]}"),
        (
            {"model": {"type": "planar"}, "sensors": {"a": {"measures": ["ax"]}}},
            r"'ax'; set model: {type: constant_acceleration, axes: \[x, y\]}",
        ),
        ({"sensors": {"a": {"measures": ["vyaw"]}}}, "set model: {type: planar}"),
        ({"sensors": {"a": {"measures": ["range"]}}}, "needs both measures"),
        ({"sensors": {"a": {**SENSOR, "std": [1, 2]}}}, "std must be one number"),
        ({"sensors": {"a": {"H": [1, 0, 0]}}}, "H must be n×2"),
        ({"sensors": {"a": {"H": [1, 0], "R": [0]}}}, "R must be positive definite"),
        ({"sensors": {"a": {**SENSOR, "count": 2}, "a1": SENSOR}}, "two sensors are named 'a1'"),
    ],
)
def test_the_error_names_the_key_and_the_cause(settings, message):
    with pytest.raises(JgtError, match=message):
        build_estimator(parse_config({"sensors": {"a": SENSOR}, **settings}))


@pytest.mark.parametrize(
    ("model", "states"),
    [
        ({"type": "random_walk", "axes": ["x"]}, "x"),
        ({"type": "constant_velocity", "axes": ["x", "y"]}, "x y vx vy"),
        ({"type": "constant_acceleration", "axes": ["x", "z"]}, "x z vx vz ax az"),
        ({"type": "planar"}, "x y yaw vx vy vyaw"),
        (LINEAR, "x v"),
    ],
)
def test_each_model_names_its_states(model, states):
    estimator = build_estimator(parse_config({"model": model, "sensors": {"a": SENSOR}}))
    assert estimator.model.states == tuple(states.split())
