"""`--model`, and the inertial model: when it is chosen, and which sensors it gets."""

import math

import numpy as np
import pytest

from jgt_ros.cli.main import main
from jgt_ros.core.models.inertial import IMU
from jgt_ros.inputs.recordings import RecordingError
from support.bags import write_mcap
from support.flight_logs import DATUM, Flight, in_order
from support.inputs import quaternion, transforms

WHOLE = " ".join(IMU)


@pytest.fixture
def bag(tmp_path):
    return lambda *logs: write_mcap(tmp_path / "flight.mcap", in_order(*logs))


def static(*links):
    return [(99.0, "/tf_static", transforms(*links))]


def measures(suggestion):
    return {name: " ".join(sensor.measures) for name, sensor in suggestion.sensors.items()}


def test_a_drone_gets_each_of_its_sensors_once(init, bag):
    flight = Flight(climb=4.0)
    first = flight.imu("/fcu/imu/data_raw")
    down = "base_link", "lidar", (0, 0, 0), quaternion(pitch=math.pi / 2)
    ahead = "base_link", "sonar", (0.2, 0, 0), quaternion()
    drone = init(
        bag(
            static(down, ahead),
            first,
            flight.imu("/fcu/imu/data"),
            [(time, "/relay", each) for time, _, each in first if time > 100.5],
            flight.imu("/imu2"),
            flight.fix("/fcu/global_position/raw/fix"),
            flight.fix("/fcu/global_position/global"),
            flight.pose("/fcu/local_position/pose"),
            flight.fix_velocity("/vel"),
            flight.barometer(),
            flight.barometer("/diff_pressure", unit=1e3),
            flight.compass(),
            flight.range("/lidar", "lidar"),
            flight.range("/sonar", "sonar"),
        )
    )
    assert measures(drone) == {
        "fcu_imu_data_raw": WHOLE,
        "imu2": WHOLE,
        "fcu_global_position_raw_fix": "x y z",
        "vel": "vx vy vz",
        "baro": "pressure",
        "mag": "mx my mz",
        "lidar": "ground",
    }
    assert drone.sensors["vel"].world_velocity
    assert not any(drone.sensors[name].std for name in ("imu2", "baro", "mag", "lidar"))
    assert (drone.config.model.type, drone.config.period) == ("inertial", 0.1)
    assert "The model is inertial, since" in drone.caveats[0]
    assert "--truth" in drone.left_out["/fcu/local_position/pose"]


@pytest.mark.parametrize(
    ("motion", "more", "model"),
    [
        ({"tilt": 0.02}, Flight.compass, "planar"),
        ({"tilt": 0.2}, Flight.compass, "inertial"),
        ({"tilt": 0.2}, Flight.wheels, "planar"),
        ({"tilt": 0.0, "climb": 6.0, "speed": 0.5}, Flight.barometer, "inertial"),
        ({"tilt": 0.0, "climb": 6.0, "speed": 15.0}, Flight.barometer, "planar"),
        ({"tilt": 0.0, "climb": 6.0, "speed": 0.5}, Flight.compass, "planar"),
    ],
    ids=["level", "tilting", "rough ground", "climbing", "a hill", "only the fixes climb"],
)
def test_only_what_clearly_leaves_the_plane_is_inertial(init, bag, motion, more, model):
    flight = Flight(**motion)
    assert init(bag(flight.imu(), flight.fix(), more(flight))).config.model.type == model


@pytest.mark.parametrize(("variance", "taken"), [(0.0, "vx vyaw"), (0.01, "vx vy vz vyaw")])
def test_odometry_gives_what_it_fills_in_and_the_zeros_that_it_states(init, bag, variance, taken):
    car = Flight(tilt=0.0)
    path = bag(car.imu(), car.wheels(variance=variance), car.pose("/amcl", axes=(1, 1, 0)))
    assert measures(init(path, model="inertial")) == {
        "imu": WHOLE,
        "odom": taken,
        "amcl": "x y yaw",
    }


def test_a_pose_that_drifts_is_differenced_in_all_six(init, bag):
    flight = Flight(climb=2.0)
    vio = init(bag(flight.imu(), flight.fix(), flight.pose("/vio", "odom"))).sensors["vio"]
    assert vio.differential
    assert vio.measures == ("x", "y", "z", "roll", "pitch", "yaw")


def test_poses_that_are_laid_on_the_fixes_share_their_height(init, bag):
    flight = Flight(climb=2.0)
    both = init(bag(flight.imu(), flight.fix(), flight.pose("/a"), flight.pose("/b")))
    assert both.config.frames.datum[2] == pytest.approx(DATUM[2], abs=0.2)


def test_units_and_mounts_that_the_bag_does_not_state_are_found(init, bag):
    flight, mount = Flight(), (math.pi, 0.0, 0.8)
    drone = init(
        bag(
            flight.imu(),
            flight.imu("/lidar/imu", "livox", mount, unit=9.80665),
            flight.barometer(unit=100),
            flight.compass(frame="livox", unit=1e-4),
        )
    )
    other = drone.sensors["lidar_imu"]
    assert other.scale == pytest.approx([1] * 3 + [1 / 9.80665] * 3, rel=1e-4)
    assert np.abs(other.rotation) == pytest.approx(mount, abs=0.02)
    assert drone.sensors["mag"].rotation == other.rotation
    assert (drone.sensors["baro"].scale, drone.sensors["mag"].scale) == ((0.01,), (1e4,))


def test_ranges_to_anchors_aid_an_imu_if_that_is_asked_for(init, bag):
    flight, anchors = Flight(), {"a": (0, 0, 3), "b": (12, 0, 0), "c": (0, 20, 3)}
    path = bag(
        static(*(("world", name, place, quaternion()) for name, place in anchors.items())),
        flight.imu(),
        *(flight.range("/uwb", name, place) for name, place in anchors.items()),
    )
    tag = init(path, model="inertial")
    assert measures(tag) == {"imu": WHOLE} | dict.fromkeys(anchors, "range")
    assert (tag.config.frames.world, tag.sensors["c"].anchor) == ("world", (0, 20, 3))


def test_a_tables_columns_are_sorted_into_sensors(init, tmp_path):
    flight = Flight(climb=2.0)
    gps = np.hstack([flight.noisy(flight.place, 0.1), flight.noisy(flight.velocity, 0.05)])
    rows = np.column_stack([flight.time, flight.rate, flight.force, flight.pressure(), gps])
    header = ["time", *IMU, "pressure", *(f"gps.{n}" for n in ("x", "y", "z", "vx", "vy", "vz"))]
    np.savetxt(
        path := tmp_path / "log.csv", rows, "%.6f", ",", header=",".join(header), comments=""
    )
    log = init(path)
    assert measures(log) == {
        "imu": WHOLE,
        "baro": "pressure",
        "gps_pose": "x y z",
        "gps_twist": "vx vy vz",
    }
    assert log.sensors["gps_twist"].world_velocity
    assert log.replay().summary["readings"] == 4 * len(rows)


@pytest.mark.parametrize("model", ["planar", "random_walk", "constant_acceleration"])
def test_any_stock_model_can_be_asked_for(init, bag, model):
    flight = Flight(6)
    assert init(bag(flight.imu(), flight.fix()), model=model).config.model.type == model


def test_a_model_that_the_recording_cannot_feed_is_refused_with_the_cause(init, bag):
    flight = Flight(2)
    with pytest.raises(RecordingError, match=r"inertial needs an IMU.*/imu \(.* hold no gravity"):
        init(bag(flight.imu(unit=100), flight.fix()), model="inertial")
    with pytest.raises(RecordingError, match="constant_velocity needs a position"):
        init(bag(flight.imu()), model="constant_velocity")


def test_a_model_and_a_config_exclude_each_other(tmp_path, capsys):
    words = ["replay", "bag", "--model", "inertial", "--config", "a.yaml", "--out", str(tmp_path)]
    assert main(words) != 0
    assert "set model.type in the config" in capsys.readouterr().err


def test_a_fault_can_be_injected_into_one_axis_of_one_imu(init, bag):
    flight = Flight(16)
    drone = init(bag(*(flight.imu(f"/imu{i}") for i in range(3)), flight.fix()))
    summary = drone.replay("--inject", "imu1:offset=0.3,components=vpitch,start=9").summary
    assert [trouble["sensor"] for trouble in summary["troubles"]] == ["imu1"]
    assert "vpitch" in str(summary["troubles"])
