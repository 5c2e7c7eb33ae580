"""A planar robot with wheels, a gyro, a compass and position sources, and its readings."""

import numpy as np

from jgt_ros.core.models.planar import PlanarModel
from jgt_ros.core.network import Network
from jgt_ros.core.readings import Readings
from jgt_ros.core.sensors import Sensor
from support.rig import PERIOD

MODEL = PlanarModel(period=PERIOD, accel_std=0.5, yaw_accel_std=0.5)
WHEELS = Sensor("wheels", ["vx", "vy", "vyaw"], [0.03, 0.03, 0.05])
GYRO = Sensor("gyro", ["vyaw"], 0.01)
LOCALISER = Sensor("localiser", ["x", "y", "yaw"], [0.1, 0.1, 0.03])
COMPASS = Sensor("compass", ["yaw"], 0.05)


def fixes(count):
    return Sensor("s", ["x", "y"], 0.3, count=count, offset=[0.5, 0.2, 0.0])


def weaving(seconds):
    return 1 + 0.3 * np.sin(seconds / 4), 0.2 + 0.3 * np.sin(seconds / 2.5)


def drive(rng, sensors, cycles, yaw=1.0, motion=weaving):
    """Return the network, the true states and noisy readings. `motion` gives vx and vyaw."""
    network, state, truth = Network(MODEL, sensors), np.array([30, -20, yaw, 1, 0, 0.0]), []
    for cycle in range(cycles):
        state[3], state[5] = motion(cycle * PERIOD)
        state = MODEL.step(state).state
        truth.append(state.copy())
    std = np.nan_to_num(network.noise(Readings.empty(1), slice(None)).std, posinf=0)
    values = rng.normal([network.expect(each, slice(None))[0] for each in truth], std)
    return network, np.array(truth), values


def position_error(result, truth):
    return np.linalg.norm(result.states[:, :2] - truth[:, :2], axis=1)
