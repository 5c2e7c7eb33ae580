"""What a configuration can observe, and how many faulty sensors it can cope with."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import Bools
from jgt_ros.core.findings import Redundancy
from jgt_ros.core.models import InertialModel, Model
from jgt_ros.core.models.inertial import IMU
from jgt_ros.core.network import Network
from jgt_ros.core.sensors import AXES


def influence(model: Model) -> Bools:
    """Return a matrix whose entry [i, j] says whether state j ever moves state i."""
    size = len(model.states)
    # At a state with no zeros in it, no coupling of a nonlinear model vanishes by chance.
    reach = (model.step(np.linspace(0.3, 0.7, size)).jacobian != 0) | np.eye(size, dtype=np.bool_)
    for _ in range(size.bit_length()):
        reach = reach @ reach
    return np.asarray(reach)


def couplings(network: Network) -> Bools:
    """Return [i, j]: whether a measured state i changes at a rate set by a measured state j."""
    size = len(network.model.states)
    jacobians = network.model.motion(np.linspace(0.3, 0.7, size)).jacobians
    coupled = jacobians[0, :, :size] != 0 if len(jacobians) else np.zeros((size, size), np.bool_)
    return np.asarray(
        coupled & np.outer(network.measured, network.measured) & ~np.eye(size, dtype=np.bool_)
    )


def imus(network: Network) -> Bools:
    """Mark the sensors that can drive an inertial model."""
    if not isinstance(network.model, InertialModel):
        return np.zeros(len(network), np.bool_)
    return np.array([set(IMU) <= set(each.components) for each in network.layouts])[network.entry]


def sources_of(network: Network) -> Bools:
    """Return (sensors, states): what each sensor fixes by itself. Gravity gives an IMU the tilt."""
    if not isinstance(network.model, InertialModel):
        return network.measures
    is_tilt = np.isin(network.model.states, ("roll", "pitch"))
    return np.asarray(network.measures | np.outer(imus(network), is_tilt))


def _observers(network: Network) -> Bools:
    """Return (sensors, states): who measures each state or checks it, or else who shows it."""
    measured = network.measures
    through_model = measured @ influence(network.model)
    return np.where(network.measured, measured | measured @ couplings(network), through_model)


def _inertial_observers(network: Network, model: InertialModel) -> Bools:
    """Count only the checks that hold however the body moves, at rest too.

    An IMU checks no position or velocity, since its biases would take in a slow drift. Nor does a
    position check the tilt, which it cannot tell from an accelerometer's bias.
    """
    of = dict(zip(model.states, sources_of(network).T, strict=True))
    in_world = np.array([each.world_velocity for each in network.entries])[network.entry]
    track = of["x"] | of["y"] | in_world & (of["vx"] | of["vy"])
    # A track shows the heading of a body whose own way of moving is known. That of any other it
    # shows only while it accelerates, which is no check on a compass.
    has_course = model.slides is False or (of["vx"] & ~in_world).any()
    if has_course or not of["yaw"].any():
        of["yaw"] = of["yaw"] | track
    for axis in AXES:
        of[f"v{axis}"] = of[f"v{axis}"] | of[axis]
        of[f"a{axis}"] = of[f"a{axis}"] | of[f"v{axis}"]
    # A gyro that drifts tips gravity into the level velocities.
    of["vroll"] = of["vroll"] | of["roll"] | of["vy"] & imus(network).any()
    of["vpitch"] = of["vpitch"] | of["pitch"] | of["vx"] & imus(network).any()
    of["vyaw"] = of["vyaw"] | (
        of["yaw"] if has_course else of["yaw"] & network.measures[:, model.heading]
    )
    return np.column_stack([of[state] for state in model.states])


def redundancy(network: Network) -> list[Redundancy]:
    """Return the limits for each state.

    Let n sensors observe a state, and let it take k of them to fix it: one that measures it, or
    d + 1 ranges in d dimensions, as d ranges leave a mirror image. Two states that agree with
    different sensors then differ on at least n - k + 1 of them. As in a code of that distance,
    n - k faults can be detected and half as many named. The geometry is taken to be generic.
    A measured rate is also checked by the sensors of what it drives.
    """
    model = network.model
    seen = (
        _inertial_observers(network, model)
        if isinstance(model, InertialModel)
        else _observers(network)
    )
    dimensions = len(set(AXES) & set(model.states))
    limits = []
    for state, observers, direct in zip(
        model.states, seen.T, network.measured.tolist(), strict=True
    ):
        count, ranges = int(observers.sum()), int((observers & network.is_nonlinear).sum())
        spare = max(count - 1 - min(ranges, dimensions), 0)
        limits.append(Redundancy(state, count, direct, detect=spare, name=spare // 2))
    return limits
