"""What a configuration can observe, and how many faulty sensors it can cope with."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import Bools
from jgt_ros.core.findings import Redundancy
from jgt_ros.core.models import Model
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


def redundancy(network: Network) -> list[Redundancy]:
    """Return the limits for each state.

    Let n sensors observe a state, and let it take k of them to fix it: one that measures it, or
    d + 1 ranges in d dimensions, as d ranges leave a mirror image. Two states that agree with
    different sensors then differ on at least n - k + 1 of them. As in a code of that distance,
    n - k faults can be detected and half as many named. The geometry is taken to be generic.
    A measured rate is also checked by the sensors of what it drives.
    """
    model, measured = network.model, network.measures
    through_model = measured @ influence(model)
    checks = couplings(network)
    dimensions = len(set(AXES) & set(model.states))
    limits = []
    for index, state in enumerate(model.states):
        direct = bool(measured[:, index].any())
        observers = (
            measured[:, index] | measured @ checks[:, index] if direct else through_model[:, index]
        )
        count, ranges = int(observers.sum()), int((observers & network.is_range).sum())
        spare = max(count - 1 - min(ranges, dimensions), 0)
        limits.append(Redundancy(state, count, direct, detect=spare, name=spare // 2))
    return limits
