"""The simulator under the inertial model."""

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.spatial.transform import Rotation

from jgt_ros.config.settings.simulation import FaultSettings
from jgt_ros.core.arrays import SECOND
from jgt_ros.core.errors import SetupError
from jgt_ros.core.models.inertial import FIELD, GRAVITY, IMU, USUAL_STD
from jgt_ros.core.readings import Readings
from jgt_ros.sim.clairvoyant import clairvoyant_for
from jgt_ros.sim.faults import Injector
from jgt_ros.sim.faults.kinds import FAULTS
from jgt_ros.sim.scenario import Scenario
from support.scenarios import simulated

DRONE, CAR = {"type": "inertial"}, {"type": "inertial", "slides": False}
POSE = ["x", "y", "z", "roll", "pitch", "yaw", "vx", "vy", "vz"]
TURN = {"kind": "steer", "states": ["vx", "vyaw"], "size": [6.0, 0.5]}
LOOP = {"kind": "steer", "states": ["vpitch", "vroll"], "size": [-1.5, 0.2]}
SENSORS = {
    "imu": {"measures": list(IMU)},
    "gps": {"measures": [*POSE[:3], *POSE[6:]], "world_velocity": True, "std": 1.0},
    "compass": {"measures": list(FIELD)},
    "baro": {"measures": ["pressure"]},
}


def scenario(entries=SENSORS, model=DRONE, **simulation):
    return Scenario(simulated(entries, model, {"events": {"turn": TURN}, **simulation}))


def readings_of(played):
    return Readings.join([tick.readings for tick in played]).in_order()


@pytest.mark.parametrize("model", [DRONE, CAR], ids=["drone", "car"])
def test_an_off_centre_imu_integrates_to_the_path_of_its_mount_through_a_loop(model):
    names, habits = [*POSE, *IMU], {"all": {"rate": 1000.0}}
    sensor = {"measures": names, "std": 1e-12, "world_velocity": True, "offset": [0.4, -0.3, 0.2]}
    events = {"turn": TURN, "loop": LOOP}
    played = scenario({"all": sensor}, model, duration=4.0, sensors=habits, events=events)
    position, angles, velocity, rates, force = np.hsplit(readings_of(played).value, 5)
    attitude = Rotation.from_euler("xyz", angles)
    assert attitude.apply([0, 0, 1])[:, 2].min() < -0.5

    def integral(rate):
        return cumulative_trapezoid(rate, dx=1e-3, axis=0, initial=0)

    turned = (attitude[:-1].inv() * attitude[1:]).as_rotvec().cumsum(axis=0)
    assert np.abs(turned - integral(rates)[1:]).max() < 1e-4
    acceleration = attitude.apply(force) - [0, 0, GRAVITY]
    assert np.abs(velocity[0] + integral(acceleration) - velocity).max() < 0.01
    assert np.abs(position[0] + integral(velocity) - position).max() < 1e-4


def test_a_drone_leans_into_its_turn_and_a_car_does_not_slide():
    *_, last = scenario(duration=7.0, motion_noise=0.0)
    assert last.state[3] == pytest.approx(-np.arctan(6.0 * 0.5 / GRAVITY), abs=0.01)
    *_, last = scenario(model=CAR, duration=5.0)
    assert last.state[[2, 3, 4, 7, 8]] == pytest.approx(0, abs=1e-9)
    assert last.state[6] == pytest.approx(6, abs=1)


def test_a_jump_moves_the_pose_and_no_event_may_break_the_path():
    jump = {"kind": "jump", "states": ["z"], "size": 5.0, "start": 0.1}
    played = scenario(duration=0.3, motion_noise=0.0, events={"up": jump})
    assert [tick.state[2] for tick in played] == [0, 5, 5]
    with pytest.raises(SetupError, match="steer acts on vx, vy"):
        scenario(events={"up": {**jump, "kind": "steer"}})


@pytest.mark.parametrize(("given", "std"), [({}, USUAL_STD["vroll"]), ({"std": 0.003}, 0.003)])
def test_an_imu_has_a_noise_that_it_does_not_state(given, std):
    habits = {"imu": {"rate": 1000.0, **given}}
    played = scenario(
        {"imu": SENSORS["imu"]}, duration=0.5, sensors=habits, events={}, motion_noise=0
    )
    readings = readings_of(played)
    assert readings.covariance is None
    assert readings.value[:, :3].std() == pytest.approx(std, rel=0.1)


@pytest.mark.parametrize("kind", FAULTS)
def test_every_kind_of_fault_changes_its_sensors_and_no_other(kind):
    size = {"stuck": {}, "silent": {}, "late": {"size": 0.2}}.get(kind, {"size": 3.0})
    fault = {"kind": kind, "sensors": ["imu", "compass"], "probability": 1.0, "start": 0.25, **size}
    if kind == "ramp":
        fault["components"] = ["roll"]
    healthy, faulty = (
        list(scenario(duration=0.5, faults=faults))[-1].readings for faults in ({}, {"f": fault})
    )
    same = [row in faulty.value.tolist() for row in healthy.value.tolist()]
    assert same == [False, True, False, True]


def test_a_receiver_that_is_led_away_has_a_speed_to_match():
    ramp = {"kind": "ramp", "sensors": ["gps"], "components": ["y"], "size": 2.0}
    healthy, faulty = (readings_of(scenario(duration=0.3, faults=f)) for f in ({}, {"f": ramp}))
    lie, seconds = (faulty.value - healthy.value)[5], healthy.stamp[5] / SECOND
    assert lie == pytest.approx([0, 2 * seconds, 0, 0, 2, 0])


def test_a_recorded_compass_cannot_be_ramped():
    played = scenario()
    ramp = FaultSettings(kind="ramp", components=("yaw",), size=(0.1,))
    with pytest.raises(SetupError, match="needs the true attitude"):
        Injector(played.network, [ramp]).apply(played.step().readings)


def test_the_clairvoyant_filter_is_as_wrong_as_it_says():
    squares = []
    for seed in range(5):
        habits = {"imu": {"rate": 50.0, "bias": 0.3}}
        played = scenario(duration=2.0, seed=seed, sensors=habits)
        clairvoyant = clairvoyant_for(played)
        errors = [clairvoyant.step(tick) - tick.state for tick in played]
        assert np.linalg.norm(errors[-1][:3]) < 1  # one fix is 1.7 m off
        error = clairvoyant._error
        squares.append(error @ np.linalg.solve(clairvoyant._covariance, error) / len(error))
    assert np.mean(squares) == pytest.approx(1, abs=0.5)
