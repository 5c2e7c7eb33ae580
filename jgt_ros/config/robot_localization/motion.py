"""The model that stands in for robot_localization's fifteen states, its noise and its start."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from jgt_ros.config.robot_localization.inputs import POSE, Input
from jgt_ros.config.robot_localization.values import STATES, Values
from jgt_ros.wording import rounded

_NOISE, _START, _SPREAD = "process_noise_covariance", "initial_state", "initial_estimate_covariance"
_PLANAR = ("x", "y", "yaw", "vx", "vy", "vyaw")
# robot_localization's defaults, per second. Its users go lower to smooth the output, which costs
# them only lag. Here a model that is too stiff would blame the sensors.
_LEAST_NOISE = {"vx": 0.025, "vy": 0.025, "vz": 0.04, "vyaw": 0.02}
# The errors of a pose's differences cancel in their sum, unless the filter smooths them and lags.
_FOR_DIFFERENCES = 100
_DRIFTING_ANGLE, _DRIFTING_SPEED = 0.25, 2.0  # per √s
_DEFAULT_VARIANCE, _VAGUE, _VAGUE_ANGLE = 1e-9, 1e6, math.pi**2


class Motion(NamedTuple):
    """A model of ours."""

    settings: dict[str, object]
    states: tuple[str, ...]
    why: str

    @property
    def is_inertial(self) -> bool:
        """Whether an IMU drives it, so that it has all fifteen states."""
        return self.states == STATES


def choose_motion(values: Values, inputs: Sequence[Input]) -> Motion:
    """Choose the model. No other place knows what `two_d_mode: false` becomes."""
    is_flat = values.flag("two_d_mode")
    if not is_flat and any(each.kind == "imu" for each in inputs):
        return Motion({"type": "inertial"}, STATES, "two_d_mode is off, and there is an IMU")
    picked = {state for each in inputs for state in each.states}
    # Twists are along the body's axes, which only a model with a heading has.
    has_heading = not picked.isdisjoint(_PLANAR[2:])
    drifts = any(each.mode == "differential" and "x" in each.states for each in inputs)
    has_heading |= drifts and (is_flat or "z" not in picked)
    if has_heading:
        motion = Motion({"type": "planar"}, _PLANAR, "a robot on the ground, with a heading")
        lacks = "the robot is taken to stay level, at a height of 0"
    else:
        axes = [axis for axis in ("xy" if is_flat else "xyz") if axis in picked] or ["x", "y"]
        states = (*axes, *(f"v{axis}" for axis in axes))
        motion = Motion({"type": "constant_velocity", "axes": axes}, states, "only positions")
        lacks = "only the position and its velocity are estimated"
    if not is_flat:
        values.dismissed["two_d_mode"] = f"it is off, but roll and pitch need an IMU, so {lacks}"
    return motion


def process_noise(
    values: Values, motion: Motion, inputs: Sequence[Input], period: float
) -> dict[str, object]:
    """Return the accelerations that spread the velocities as fast: a²·T² = q·T in a cycle."""
    given, least = values.variances(_NOISE), dict(_LEAST_NOISE)
    if motion.is_inertial:
        values.dismiss(_NOISE, "the IMU drives the estimate, and its noise is measured")
        noise = _imu_noise(inputs)
        return {"imu_noise": noise} if any(noise) else {}
    differenced = {f"v{n}" for each in inputs if each.mode == "differential" for n in each.states}
    for rate in differenced.intersection(least).difference(*(each.states for each in inputs)):
        least[rate] *= _FOR_DIFFERENCES

    def std(*rates: str) -> float:
        noise = max(max(given.get(rate, 0.0), least[rate]) for rate in rates)
        return rounded(math.sqrt(noise / period), 3)

    if motion.states == _PLANAR:
        return {
            "accel_std": std("vx"),
            "lateral_accel_std": std("vy"),
            "yaw_accel_std": std("vyaw"),
        }
    return {"accel_std": std(*(state for state in motion.states if state in _LEAST_NOISE))}


def _imu_noise(inputs: Sequence[Input]) -> list[float]:
    """Return noises that let an IMU's rates and forces count as little as they do there.

    An angle that is fused without its rate is followed. So is a velocity, whatever the
    accelerometer says; that is needed only where nothing else gives the tilt.
    """
    of_imus = {state for each in inputs if each.kind == "imu" for state in each.states}
    picked = {state for each in inputs for state in each.states}
    rates = [_DRIFTING_ANGLE * (name in of_imus and f"v{name}" not in of_imus) for name in POSE[3:]]
    has_speed = "vx" in picked or any(
        each.mode == "differential" and "x" in each.states for each in inputs
    )
    return [*rates, *[_DRIFTING_SPEED * (has_speed and {"roll", "pitch"} <= picked)] * 3]


def initial(
    values: Values, motion: Motion, inputs: Sequence[Input], *, faces_east: bool
) -> dict[str, list[float]]:
    """Return the start, if it matters: first readings replace whatever they measure."""
    state = dict(zip(STATES, values.numbers(_START, (len(STATES),)), strict=False))
    variance = values.variances(_SPREAD)
    placed = {name for each in inputs if each.mode != "differential" for name in each.states}
    placed |= {"roll", "pitch"}  # by gravity
    kept = {name for name in motion.states if name in POSE and name not in placed}
    if faces_east or not any(state.get(name) for name in kept):
        for key in (_START, _SPREAD):
            values.dismiss(key, "the first readings give the start; what none measures starts at 0")
        return {}
    vague = {name: _VAGUE_ANGLE if name in POSE[3:] else _VAGUE for name in motion.states}
    return {
        "state": [state[name] for name in motion.states],
        "variance": [
            variance.get(name, _DEFAULT_VARIANCE) if name in kept else vague[name]
            for name in motion.states
        ],
    }
