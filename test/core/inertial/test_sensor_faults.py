"""Each sensor of an inertial network can be named, and the estimate stays right."""

import numpy as np
import pytest

from jgt_ros import Verdict
from support.flying import Trip, car, drone

AIDS = ("gps", "baro", "mag")
DRONE, CAR = ("imu", *AIDS), ("imu", "gps", "wheels")


def flight(*names, seconds=50.0):
    return Trip(drone(0), names or DRONE, seconds)


def drive():
    return Trip(car(0), CAR, 70.0)


def times(columns, factor):
    def change(value, _):
        value[:, columns] *= factor

    return change


def scatter(columns, std):
    def change(value, _):
        value[:, columns] += np.random.default_rng(1).normal(0, std, value[:, columns].shape)

    return change


def clip(value, age):
    value[:, 5] = np.clip(value[:, 5] + 15 * np.sin(300 * age), -19.6, 19.6)


FAULTS = {
    "a GPS that glitches": (lambda: flight().add("gps", 0, 20.0, 30, 40), "gps", "offset", "x"),
    "a GPS that is led away": (
        lambda: drive().add("gps", 0, 2.0, 30, 50, growing=True),
        "gps",
        "drift",
        "x",
    ),
    "a GPS height that runs away": (
        lambda: flight().add("gps", 2, 2.0, 30, growing=True),
        "gps",
        "drift",
        "z",
    ),
    "a frozen GPS": (lambda: drive().freeze("gps", 30, 50), "gps", "stuck", None),
    "a wild GPS": (
        lambda: flight().alter("gps", 30, 45, scatter(slice(3), 10)),
        "gps",
        "noisy",
        None,
    ),
    "one of two receivers": (
        lambda: flight("imu", "gps0", "gps1").add("gps1", 0, 10.0, 30),
        "gps1",
        "offset",
        "x",
    ),
    "a GPS velocity": (
        lambda: flight("imu", "gps", "course").add("course", 1, 3.0, 30),
        "course",
        "offset",
        "vy",
    ),
    "a barometer that steps": (
        lambda: flight().add("baro", 0, 200.0, 30),
        "baro",
        "offset",
        "pressure",
    ),
    "a disturbed magnetometer": (
        lambda: flight().add("mag", 0, 3e-5, 30, 45),
        "mag",
        "offset",
        "mx",
    ),
    "a disturbed compass": (
        lambda: flight("imu", "gps", "compass").add("compass", 0, 1.0, 30, 45),
        "compass",
        "offset",
        "yaw",
    ),
    "wheels that spin": (
        lambda: drive().alter("wheels", 30, 40, times(0, 1.5)),
        "wheels",
        "offset",
        "vx",
    ),
    "dead wheels": (
        lambda: drive().alter("wheels", 30, 70, times(slice(2), 0.0)),
        "wheels",
        "stuck",
        None,
    ),
    "the only gyro": (lambda: flight().add("imu", 0, 0.2, 30), "imu", "offset", "vroll"),
    "the only accelerometer": (lambda: flight().add("imu", 5, 3.0, 30), "imu", "offset", "az"),
    "the only IMU, frozen": (lambda: flight().freeze("imu", 30, 40), "imu", "stuck", None),
    "the only IMU, clipping": (
        lambda: flight().alter("imu", 30, 40, clip),
        "imu",
        "clipping",
        "az",
    ),
    "one of two IMUs": (
        lambda: flight("imu0", "imu1", *AIDS).add("imu1", 1, 0.2, 30),
        "imu1",
        "offset",
        "vpitch",
    ),
}


@pytest.mark.parametrize("case", FAULTS)
def test_the_faulty_sensor_is_named_and_dated(case):
    trip, sensor, kind, component = FAULTS[case]
    run = trip().run()
    assert run.named == {sensor}
    episode = next(
        each for each in run.episodes if each.sensor == sensor and each.kind.label == kind
    )
    assert episode.component == (component or episode.component)
    assert episode.start / 1e9 == pytest.approx(30, abs=2.5)
    assert run.listed(sensor)[0] == pytest.approx(30, abs=3.0)
    assert len(set(run.listed(sensor))) == len(run.listed(sensor))
    assert run.distance[-1] < 2.5
    assert abs(run.error[-1, 2]) < 3.5
    assert (run.distance < run.bound)[run.between(2.0)].all()


@pytest.mark.parametrize(
    ("change", "component"),
    [
        (lambda trip: trip.add("imu1", 2, 0.2, 30), "vyaw"),
        (lambda trip: trip.add("imu1", 4, 2.0, 30), "ay"),
        (lambda trip: trip.add("imu1", 0, 0.3, 0), "vroll"),
        (lambda trip: trip.alter("imu1", 0, 50, times(2, -1.0)), "vyaw"),
        (lambda trip: trip.alter("imu1", 30, 50, times(slice(3), 1e30)), None),
        (lambda trip: trip.freeze("imu1", 30), None),
        (lambda trip: trip.alter("imu1", 30, 50, clip), "az"),
    ],
)
def test_one_of_three_imus_is_named_by_axis_and_the_estimate_has_no_step(change, component):
    names = ("imu0", "imu1", "imu2", *AIDS)
    healthy, run = flight(*names).run(), change(flight(*names)).run()
    assert run.troubles.keys() == {"imu1"}
    episode = next(each for each in run.episodes if not each.kind.is_advice)
    assert episode.component == (component or episode.component)
    apart = (run.error - healthy.error)[run.between(25.0), :6]
    assert np.abs(np.diff(apart, axis=0)).max() < 0.1


def test_an_imu_whose_clock_is_a_little_off_is_not_blamed_for_a_flick():
    trip = flight("imu0", "imu1", "imu2", "gps", seconds=30.0)
    for name, (t, value) in list(trip.streams.items())[:3]:
        for peak in 10 + 2.1 * np.arange(10) + 0.06 * (name == "imu1"):
            value[:, 2] += 6 * np.sin(10 * (t - peak)) * np.exp(-np.square(5 * (t - peak)))
    assert not trip.run().troubles


@pytest.mark.parametrize("bad", ["imu0", "imu1"])
def test_of_two_imus_the_other_is_not_named_for_a_bias_that_the_aids_are_slow_to_show(bad):
    run = flight("imu0", "imu1", "gps", seconds=60.0).add(bad, 2, 0.2, 30).run()
    assert run.named == {bad}


def test_a_small_lasting_offset_of_an_imu_is_not_learnt_as_its_bias():
    run = flight("imu0", "imu1", "imu2", "gps", seconds=120.0).add("imu2", 0, 0.04, 30).run()
    (episode,) = run.episodes
    assert (episode.sensor, episode.end) == ("imu2", None)
    assert episode.size == pytest.approx(0.04, abs=0.01)


def test_a_bad_imu_that_is_left_alone_gets_no_aid_named():
    run = (
        flight("imu0", "imu1", *AIDS, seconds=70.0)
        .add("imu0", 0, 0.3, 10)
        .silence("imu1", 20)
        .run()
    )
    assert run.named == {"imu0"}
    assert run.distance[-1] < 3


@pytest.mark.parametrize("drift", [("baro", 0, 12.0), ("gps", 2, 0.7)])
def test_a_barometer_and_a_receiver_that_drift_slowly_apart_are_a_conflict(drift):
    run = flight(seconds=70.0).add(*drift, 25, growing=True).run()
    assert run.troubles == {"baro": {"conflict"}, "gps": {"conflict"}}


def test_each_imu_has_its_own_bias():
    trip = flight("imu0", "imu1", "imu2", *AIDS)
    run = trip.run()
    for name, biases in trip.biases.items():
        assert run.learnt(name, "bias", "vpitch").value == pytest.approx(biases[1], abs=2e-3)
        assert run.learnt(name, "bias", "az").value == pytest.approx(biases[5], abs=0.05)


def test_a_lone_gps_that_jumps_for_good_is_a_conflict_and_then_followed():
    run = flight(seconds=80.0).add("gps", 0, 20.0, 30).run()
    assert run.troubles == {"gps": {"conflict"}}
    assert run.distance[run.between(30.0, 38.0)].max() < 5
    assert run.error[-1, 0] == pytest.approx(20, abs=2)
    assert run.steps[-1].resets == 1
    assert run.bound[-1] > 15


def test_a_loop_closure_is_followed_within_two_seconds():
    run = flight("imu", "pose", seconds=35.0).add("pose", 0, 3.0, 30).run()
    assert not run.troubles
    assert run.error[run.between(32.0), 0] == pytest.approx(3, abs=0.3)


def test_a_pose_in_odom_takes_that_closure_without_a_step():
    trip = flight("imu", "pose", seconds=40.0).add("pose", 0, 3.0, 30)
    run = trip.run(continuous=True)
    assert np.abs(np.diff(run.error[run.between(5.0), :3], axis=0)).max() < 0.2
    assert run.error[-1, 0] == pytest.approx(3, abs=0.3)


def test_a_step_in_the_ground_blames_nobody():
    run = flight("imu", "gps", "lidar").add("lidar", 0, -2.0, 30).run()
    assert not run.troubles
    assert np.abs(run.error[run.between(10.0), 2]).max() < 1.5


@pytest.mark.parametrize(
    ("change", "cause"),
    [(times(slice(3, 6), 1 / 9.81), "reports g"), (times(slice(3), 57.3), "degrees")],
)
def test_an_imu_in_the_wrong_units_is_told_so(change, cause):
    run = flight().alter("imu", 0, 50, change).run()
    assert run.named == {"imu"}
    assert any(each.cause and cause in each.cause.text for each in run.episodes)
    assert run.distance[run.between(20.0)].max() < 5


@pytest.mark.parametrize("method", ["adaptive", "paper", "one_by_one", "none"])
def test_every_method_runs_and_all_but_none_refuse_outliers(method):
    trip = flight(seconds=30.0)
    for time in (20.0, 23.0, 26.0):
        trip.add("gps", 0, 30.0, time, time + 0.2)
    run = trip.run(method=method)
    assert (run.distance[run.between(15.0)].max() > 5) == (method == "none")
    assert not len(run.listed("imu"))
    if method != "none":
        assert 0 < len(run.listed("gps")) < 10


def test_an_excluded_sensor_is_not_used():
    trip = flight("imu0", "imu1", "gps").add("imu1", 0, 1.0, 0)
    estimator = trip.estimator()
    estimator.exclude(np.array([1]))
    run = trip.run(estimator)
    assert not run.troubles
    assert Verdict.EXCLUDED in run.steps[-1].verdict
    assert run.tilt[-1] < 0.05
