"""Healthy vehicles: how it starts, how honest its covariance is, and what it learns."""

import numpy as np
import pytest

from jgt_ros import Estimator, InertialModel, JgtError, Network, Sensor
from jgt_ros.core.models.inertial import IMU
from support.flying import Trip, car, drone, felt

DRONE = ("imu", "gps", "baro", "mag")
CORNERS = [[-25, -25, 8], [25, -25, -5], [25, 25, 8], [-25, 25, -5], [0, 30, 10]]
ANCHORS = {f"anchor{i}": {"anchor": place} for i, place in enumerate(CORNERS)}


@pytest.mark.parametrize(
    "trip",
    [
        lambda seed: Trip(drone(seed), DRONE, 40.0, seed),
        lambda seed: Trip(drone(seed, loops=True), DRONE, 40.0, seed),
        lambda seed: Trip(car(seed, rest=0), ("imu", "gps", "wheels"), 40.0, seed),
    ],
    ids=["drone", "loops through a pitch of 90°", "car that starts moving"],
)
def test_the_covariance_is_consistent(trip):
    runs = [trip(seed).run() for seed in range(8)]
    assert not any(run.troubles for run in runs)
    for states in ([0, 1, 2], [3, 4, 5], [6, 7, 8]):
        nees = np.array([run.nees(states, 15.0) for run in runs])
        assert 0.15 < nees.mean() < 2.0
        assert np.mean(3 * nees > 16.3) < 0.08  # χ² at 0.001; one run of the eight may start badly
    assert all((run.distance < run.bound)[run.between(2.0)].all() for run in runs)


def test_the_loops_do_pass_the_vertical():
    run = Trip(drone(0, loops=True), ("imu", "pose"), 20.0).run()
    assert np.abs(run.state[:, 4]).max() > 1.5
    assert np.abs(run.error[run.between(2.0), 3:6]).max() < 0.03


@pytest.mark.parametrize("rest", [0.0, 5.0])
@pytest.mark.parametrize(
    "aids",
    [("gps",), ("gps", "course"), ("gps", "compass", "lidar"), ("pose",), tuple(ANCHORS)],
    ids="+".join,
)
def test_it_starts_by_itself_at_rest_or_moving(aids, rest):
    run = Trip(drone(2, rest=rest), ("imu", *aids), 45.0, 2, ANCHORS).run()
    assert not run.troubles
    assert run.steps[10].initialised
    assert run.distance[run.between(20.0)].max() < 2.0
    assert np.abs(run.error[-1, 3:6]).max() < 0.15


def test_an_unknown_heading_is_published_as_unknown():
    run = Trip(drone(0, rest=100.0), ("imu", "gps"), 15.0).run()
    assert run.covariance[run.between(1.0), 5, 5].min() > 1.0


def test_an_imu_alone_gives_the_tilt_and_its_gyros_bias():
    trip = Trip(drone(3, rest=10.0), ("imu",), 60.0, 3)
    run = trip.run()
    assert run.steps[5].initialised
    assert run.tilt[run.between(1.0)].max() < 0.1
    assert run.learnt("imu", "bias", "vyaw").value == pytest.approx(trip.biases["imu"][2], abs=2e-3)


def test_wheels_and_an_imu_reckon_the_distance_and_the_height():
    trip = Trip(car(1), ("imu", "wheels"), 60.0, 1)
    run, end = trip.run(), felt(trip.path, np.array([60.0]), np.zeros(3))[0][0]
    assert np.linalg.norm(run.state[-1, :3]) == pytest.approx(np.linalg.norm(end), rel=0.01)
    assert abs(run.error[-1, 2]) < 3 * run.covariance[-1, 2, 2] ** 0.5


def test_a_car_is_found_not_to_slide_and_a_drone_is_not():
    def drift(path, slides):
        run = Trip(path, ("imu", "gps"), 80.0).silence("gps", 50.0).run(slides=slides)
        assert not run.troubles
        assert run.nees([0, 1], 50.0).max() < 6
        return run.covariance[-1, :2, :2].trace() ** 0.5

    assert drift(car(0), None) < drift(car(0), True) / 2
    assert drift(drone(0), None) == pytest.approx(drift(drone(0), True))


@pytest.mark.parametrize("gap", [0.3, 2.0, 15.0])
def test_it_coasts_through_a_gap_in_the_imu(gap):
    run = Trip(drone(1), DRONE, 70.0, 1).silence("imu", 25.0, 25.0 + gap).run()
    assert not run.troubles
    assert run.distance[run.between(10.0)].max() < 2.5
    assert run.tilt[-1] < 0.05


def test_a_gap_of_days_is_a_new_start():
    trip = Trip(drone(1), DRONE, 20.0)
    estimator, days = trip.estimator(), 10**15
    trip.run(estimator)
    for end, readings in trip.cycles():
        readings.stamp[:] += days
        step = estimator.step(end + days, readings)
    assert (
        np.abs(step.state[:2] - felt(trip.path, np.array([20.0]), np.zeros(3))[0][0, :2]).max() < 2
    )
    assert not estimator.episodes()


def test_lever_arms_are_heeded():
    arms = {"imu0": [0.5, 0.2, 0.1], "imu1": [-0.4, 0.0, 0.3], "pose": [-1.0, 0.5, 1.0]}
    settings = {name: {"offset": arm} for name, arm in arms.items()}
    run = Trip(drone(0, loops=True), tuple(arms), 30.0, settings=settings).run()
    assert not run.troubles
    assert np.abs(run.error[run.between(5.0), :3]).max() < 0.2


def test_lever_arms_that_a_transform_brings_later_count_as_those_of_the_config():
    arms = {"imu0": [0.5, 0.2, 0.1], "imu1": [-0.4, 0.0, 0.3]}
    settings = {name: {"offset": arm} for name, arm in arms.items()}
    trip = Trip(drone(0, rest=0, loops=True), (*arms, "pose"), 5.0, settings=settings)
    late = Trip(trip.path, trip.names, 1.0).estimator()
    late.network.mount(slice(2), list(arms.values()))
    assert trip.run(late).state[-1] == pytest.approx(trip.run().state[-1], abs=1e-3)


def test_a_latency_and_the_imus_tilt_in_the_vehicle_are_learnt():
    trip = Trip(car(2), ("imu", "gps", "wheels"), 90.0, 2)
    trip.streams["gps"][0][:] += 0.15
    tilt = np.array([[np.cos(0.06), 0, np.sin(0.06)], [0, 1, 0], [-np.sin(0.06), 0, np.cos(0.06)]])
    trip.streams["imu"][1][:] = (trip.streams["imu"][1].reshape(-1, 3) @ tilt).reshape(-1, 6)
    run = trip.run()
    assert not run.troubles
    assert run.learnt("gps", "latency", "x").value == pytest.approx(0.15, abs=0.05)
    assert run.learnt("imu", "tilt", "pitch").value == pytest.approx(0.06, abs=0.015)


def test_the_noise_is_measured_beneath_vibration():
    def shake(value, age):
        value[:, 3:] += 5 * np.sin(2 * np.pi * 71 * age)[:, None]

    run = Trip(drone(0), DRONE, 20.0).alter("imu", 0.0, 20.0, shake).run()
    assert run.learnt("imu", "noise", "az").value == pytest.approx(0.1 / 200**0.5, rel=0.4)
    assert [each.kind.label for each in run.episodes] == ["vibration"]


@pytest.mark.parametrize("period", [0.02, 1.0])
def test_the_period_hardly_matters(period):
    usual, other = (Trip(drone(0), DRONE, 30.0, period=each).run() for each in (0.1, period))
    assert other.state[-1, :6] == pytest.approx(usual.state[-1, :6], abs=0.3)


def test_a_copy_goes_on_alike_and_leaves_the_original_alone():
    trip = Trip(drone(0), ("imu0", "imu1", *DRONE[1:]), 36.0).add("gps", 0, 20.0, 30.0)
    plain, estimator = trip.run(), trip.estimator()
    for index, cycle in enumerate(cycles := trip.cycles()):
        if index % 7 == 0:
            estimator, old = estimator.copy(), estimator
            for later in cycles[index : index + 12]:
                old.step(*later)
        assert np.array_equal(estimator.step(*cycle).state, plain.state[index])


def test_the_bound_covers_a_move_on_the_word_of_a_lone_gps_at_once():
    start = np.array([200.0] + [0] * 14), np.full(15, 0.01)
    run = Trip(car(0), ("imu", "gps"), 2.0).run(initial=start)
    (moved,) = [step for step in run.steps if step.reset]
    assert moved.reset.cause == "lone sensor"
    assert moved.position_bound > 190


def test_a_wrong_pose_from_the_operator_is_overruled_and_blames_nobody():
    trip = Trip(drone(0), DRONE, 50.0)
    estimator = trip.estimator()
    for index, cycle in enumerate(trip.cycles()):
        step = estimator.step(*cycle)
        if index == 200:
            estimator.reset(step.state + np.array([30, 0, 0, 0, 0, 2] + [0] * 9))
    place, attitude, *_ = felt(trip.path, np.array([50.0]), np.zeros(3))
    assert step.state[:2] == pytest.approx(place[0, :2], abs=2)
    assert np.cos(step.state[5] - attitude.as_euler("ZYX")[0, 0]) > 0.98
    assert not estimator.episodes()


def test_an_initial_state_places_a_vehicle_that_nothing_else_does():
    state, variance = [5.0, 6.0, 7.0, 0, 0, 1.0] + [0.0] * 9, [0.01] * 3 + [10, 10] + [0.01] * 10
    run = Trip(car(0, rest=100.0), ("imu", "wheels"), 5.0).run(initial=(state, variance))
    assert run.state[-1, [0, 1, 2, 5]] == pytest.approx([5, 6, 7, 1], abs=0.05)


@pytest.mark.parametrize(
    ("sensors", "message"),
    [
        ([Sensor("gps", ["x", "y"], 1.0)], "needs an IMU"),
        ([Sensor("imu", IMU), Sensor("half", ["ax", "ay"], 1.0)], "half: an accelerometer"),
        ([Sensor("imu", IMU), Sensor("gps", ["x", "y", "z"], 1.0, count=60)], "leave some out"),
    ],
)
def test_what_it_cannot_take_is_refused_with_the_reason(sensors, message):
    with pytest.raises(JgtError, match=message):
        Estimator(Network(InertialModel(period=0.1), sensors))
