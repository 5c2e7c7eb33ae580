"""Which of a robot's topics init takes, and how."""

import numpy as np
import pytest

from support.bags import write_ros2
from support.inputs import message, quaternion, transforms
from support.recordings import read
from support.replays import run_replay
from support.robot_logs import Drive


def test_a_robot_with_no_covariances_and_no_transforms(init, tmp_path):
    drive = Drive().pose("/mocap").odometry().imu(on_its_side=True)
    robot = init(drive.save(tmp_path))
    assert (robot.config.model.type, robot.config.period) == ("planar", 0.1)
    assert {name: each.measures for name, each in robot.sensors.items()} == {
        "imu_data": ("yaw", "vyaw"),
        "mocap": ("x", "y", "yaw"),
        "odom": ("vx", "vy", "vyaw"),
    }
    assert robot.sensors["mocap"].std == pytest.approx([0.15, 0.15, 0.01], rel=0.25)
    assert robot.sensors["imu_data"].rotation == pytest.approx([np.pi / 2, 0, 0], abs=1e-3)
    outcome = robot.replay()
    assert (outcome.troubles, outcome.summary["skipped"]) == ({}, {})
    assert drive.error(outcome) < 0.15


def test_an_imu_with_no_orientation_and_no_covariance_gives_its_rate(init, tmp_path):
    drive = Drive(10).imu()
    for _, _, each in drive.log:
        each.orientation_covariance[0] = -1
    robot = init(drive.odometry().save(tmp_path))
    assert robot.sensors["imu_data"].measures == ("vyaw",)
    assert robot.sensors["imu_data"].std == pytest.approx([0.01], rel=0.3)
    assert robot.replay().summary["skipped"] == {}


@pytest.mark.parametrize("stated", [(0.04, 0, 0, 0, 0, 0), (0.04, 0.04, 0, 0, 0, 0)])
def test_only_the_variances_that_are_zero_are_learnt(init, tmp_path, stated):
    path = Drive(10).odometry(twist__covariance=np.diag(stated).ravel()).save(tmp_path)
    result = read(path, init(path).text)
    assert (len(result.rows), result.said) == (100, "")
    stds = np.sqrt(result.readings.covariance[0].diagonal())
    assert stds[[0, 2]] == pytest.approx([0.2, 0.01], rel=0.3)


@pytest.mark.parametrize("gravity", [-9.8, 0])
def test_an_imu_that_goes_by_north_east_and_down_gives_the_heading(init, tmp_path, gravity):
    drive = Drive(10).pose("/mocap").odometry()
    drive.add(
        "/imu",
        "sensor_msgs/msg/Imu",
        frame="imu_link_ned",
        orientation=np.array([quaternion(yaw=np.pi / 2 - yaw) for yaw in drive.yaw]),
        angular_velocity=drive.along(2, drive.noisy(-drive.turn, 0.01)),
        linear_acceleration=(0, 0, gravity),
    )
    imu = init(drive.save(tmp_path)).sensors["imu"]
    assert imu.measures == ("yaw", "vyaw")
    assert np.abs(imu.rotation) == pytest.approx([np.pi, 0, 0], abs=1e-3)


def test_of_two_robots_with_the_same_frame_names_one_is_taken(init, tmp_path):
    drive = Drive(10).odometry("/a/odom").odometry("/b/odom").imu("/b/imu")
    for robot, roll in (("b", 0), ("a", np.pi)):
        mount = transforms(("base_link", "imu_link", (0, 0, 0), quaternion(roll)))
        drive.log.append((105, f"/{robot}/tf_static", mount))
    robot = init(drive.save(tmp_path))
    assert list(robot.sensors) == ["b_imu", "b_odom"]
    assert robot.left_out == {"/a/odom": "it is of another robot than '/b'"}


def test_what_is_no_sensor_is_left_out_with_its_reason(init, tmp_path):
    drive = Drive(10).pose("/mocap").odometry().imu().imu("/imu/data_raw")
    drive.log += [
        (time, "/mocap_relay", each) for time, topic, each in drive.log if topic == "/mocap"
    ]
    coupled = np.outer(1 + drive.time, (np.eye(6) + 0.1).ravel())
    drive.odometry("/odometry/local", pose__covariance=coupled, twist__covariance=coupled)
    drive.odometry("/odometry/filtered").odometry("/r2/odom", child="r2/base_link").imu("/r2/imu")
    drive.pose("/goal_pose").pose("/ground_truth").pose("/once", rows=slice(1))
    drive.add("/wanted", "geometry_msgs/msg/Twist").add("/camera", "sensor_msgs/msg/Image")
    drive.add("/battery", "std_msgs/msg/Float32", data=drive.time)
    drive.add("/marker", "geometry_msgs/msg/PointStamped", frame="camera", point=drive.points())
    robot = init(drive.save(tmp_path))
    assert list(robot.sensors) == ["imu_data", "mocap", "odom"]
    reasons = {
        "/battery": "no state of this model",
        "/camera": "Image is not read",
        "/goal_pose": "a command or a goal",
        "/ground_truth": "--truth",
        "/imu/data_raw": "the same device as /imu/data",
        "/marker": "nothing ties its frame 'camera' to 'map'",
        "/mocap_relay": "the same values as /mocap",
        "/odometry/filtered": "another filter's output",
        "/odometry/local": "evolves as a filter's does",
        "/once": "too few messages",
        "/r2/imu": "another robot",
        "/r2/odom": "another robot",
        "/wanted": "usually a command",
    }
    assert list(robot.left_out) == list(reasons)
    assert [topic for topic, why in reasons.items() if why not in robot.left_out[topic]] == []


@pytest.mark.parametrize("frame", ["slam", "map"], ids=["another name", "the same name"])
def test_a_pose_in_an_unrelated_frame_is_differenced(init, tmp_path, frame):
    drive = Drive().pose("/a").pose("/b").pose("/slam", frame, turned=1.0)
    robot = init(drive.save(tmp_path))
    assert [each.differential for each in robot.sensors.values()] == [False, False, True]
    outcome = robot.replay()
    assert outcome.troubles == {}
    assert drive.error(outcome) < 0.2


def test_a_static_transform_relates_two_frames(init, tmp_path):
    drive = Drive(10).pose("/a").pose("/b", "lab", turned=-1.0)
    drive.log.append((105, "/tf_static", transforms(("map", "lab", (0, 0, 0), quaternion(yaw=1)))))
    robot = init(drive.save(tmp_path, write_ros2))
    assert [each.measures for each in robot.sensors.values()] == [("x", "y")] * 2
    assert robot.config.model.type == "constant_velocity"
    assert drive.error(robot.replay()) < 0.2


def test_a_turned_compass_and_a_converted_fix_are_not_fused_and_skidding_is_named(init, tmp_path):
    drive = Drive().odometry(slip=1.5).imu(turned=1.2)
    points = drive.points(std=0.2)
    robot = init(
        drive.gps(points)
        .pose(
            "/utm", "utm", points=points[:, [1, 0, 2]] * [1, -1, 0] + 5e5, rows=slice(None, None, 2)
        )
        .save(tmp_path)
    )
    assert robot.sensors["odom"].measures == ("vx", "vy", "vyaw")
    assert robot.sensors["imu_data"].measures == ("vyaw",)
    assert robot.left_out == {"/utm": "it is /fix in other coordinates"}
    assert list(robot.replay().troubles) == ["odom"]


def test_a_rate_that_odometry_copies_from_the_gyro_counts_once(init, tmp_path):
    drive = Drive(10)
    turn = drive.noisy(drive.turn, 0.01)
    robot = init(drive.imu(turn=turn).odometry(turn=turn).save(tmp_path))
    assert robot.sensors["odom"].measures == ("vx", "vy")


def test_odometry_alone_starts_at_its_first_pose(init, tmp_path):
    drive = Drive(10).odometry()
    drive.place *= np.exp(2j)
    assert drive.error(init(drive.save(tmp_path)).replay()) < 0.3


def test_poses_that_keep_together_are_absolute_even_in_an_odom_frame(init, tmp_path):
    drive = Drive().odometry().pose("/a", "odom").pose("/b", "odom")
    points = drive.points()
    points[100:, 0] += 2
    robot = init(drive.pose("/c", "odom", points=points).save(tmp_path))
    assert robot.sensors["odom"].measures == ("vx", "vy", "vyaw")
    outcome = robot.replay()
    assert outcome.troubles == {"c": "faulty"}
    assert drive.error(outcome) < 0.2


def test_poses_in_an_odom_frame_that_part_are_differenced(init, tmp_path):
    drive = Drive().pose("/a", "odom")
    robot = init(drive.pose("/b", "odom", points=1.05 * drive.points()).save(tmp_path))
    assert [each.differential for each in robot.sensors.values()] == [True, True]


@pytest.mark.parametrize("liar", ["fix", "c"])
def test_poses_that_agree_are_laid_on_the_fixes(init, tmp_path, liar):
    drive = Drive().pose("/a", turned=-1.0).pose("/b", turned=-1.0)
    points = {"fix": drive.points(std=0.3), "c": drive.points(-1.0)}
    points[liar][120:220, 0] += 10
    robot = init(drive.gps(points["fix"]).pose("/c", points=points["c"]).save(tmp_path))
    assert robot.config.frames.static["map"].rotation[2] == pytest.approx(1.0, abs=0.02)
    assert robot.replay().troubles == {liar: "faulty"}


def test_a_receiver_that_never_has_a_fix_does_not_unseat_the_poses(init, tmp_path):
    drive = Drive(10).odometry().pose("/amcl_pose")
    robot = init(drive.add("/fix", "sensor_msgs/msg/NavSatFix", status__status=-1).save(tmp_path))
    assert list(robot.left_out) == ["/fix"]
    assert drive.error(robot.replay()) < 0.2


def test_with_no_config_the_verdict_tells_what_goes_unchecked(tmp_path):
    drive = Drive(10).pose("/a").pose("/b").pose("/c", clock=3600).pose("/slam", "slam")
    drive.pose("/fused").imu(turned=1.0).add("/camera", "sensor_msgs/msg/Image")
    outcome = run_replay(tmp_path / "out", drive.save(tmp_path))
    compass, clock, differential, left_out = outcome.summary["warnings"]
    assert compass.startswith("imu_data: its yaw is not checked: it is +57°")
    assert clock.startswith("c: its stamps are +3600 s off")
    assert differential.startswith("slam is differential")
    assert left_out.startswith("Not checked: /fused (another filter's")


def test_a_constant_component_gets_no_advice(init, tmp_path):
    robot = init(Drive().odometry().imu().pose("/a").save(tmp_path))
    assert "vy" not in [each["component"] for each in robot.replay().summary["advice"]]


def test_a_topic_that_reports_on_events_gets_a_timeout(init, tmp_path):
    events = np.cumsum([2, 7, 3, 4, 40, 5, 9, 2, 6, 11, 3, 8, 50, 4, 13, 7, 5, 30, 6, 9, 3])
    robot = init(Drive().odometry().pose("/landmarks", rows=events).save(tmp_path))
    assert robot.sensors["landmarks"].timeout >= 7
    assert robot.sensors["odom"].timeout is None
    assert robot.replay().troubles == {}


def test_a_topic_on_another_clock_uses_the_receive_time(init, tmp_path):
    drive = Drive(10).pose("/a").pose("/b").pose("/c", clock=3600)
    robot = init(drive.save(tmp_path))
    assert [each.use_receive_time for each in robot.sensors.values()] == [False, False, True]
    assert "+3600 s off" in robot.text
    assert robot.replay().summary["skipped"] == {}


def test_a_marker_that_comes_into_view_now_and_then_gets_a_timeout(init, tmp_path):
    in_view = np.flatnonzero(np.arange(400) % 100 < 30)
    robot = init(Drive(40).odometry().pose("/marker", rows=in_view).save(tmp_path))
    assert "silent" not in robot.replay().troubles.values()


def test_a_bag_with_only_transforms_tracks_the_body(init, tmp_path):
    drive = Drive(10)
    for time, (x, y, _) in zip(drive.time, drive.points(std=0.01), strict=True):
        sent = transforms(
            ("base_link", "wheel", (0, 0.2, 0), quaternion(pitch=time)),
            ("odom", "base_footprint", (x, y, 0), quaternion()),
            ("map", "odom", (50 * time, 0, 0), quaternion()),
        )
        for link in sent.transforms:
            link.header.stamp = message(
                "geometry_msgs/msg/PointStamped", stamp=100 + time
            ).header.stamp
        drive.log.append((100 + time, "/tf", sent))
    robot = init(drive.save(tmp_path))
    assert list(robot.sensors) == ["base_footprint"]
    assert list(robot.left_out) == ["/tf from map to odom"]
    outcome = robot.replay()
    assert (outcome.summary["readings"], outcome.summary["skipped"]) == (100, {})
    assert drive.error(outcome) < 0.1


@pytest.mark.parametrize(("topic", "differential"), [("/pose2D", False), ("/odom2D", True)])
def test_a_pose_in_the_plane(init, tmp_path, topic, differential):
    drive = Drive(10).odometry().pose("/mocap")
    x, y, _ = drive.points(std=0.01).T
    drive.add(topic, "geometry_msgs/msg/Pose2D", x=x, y=y, theta=drive.noisy(drive.yaw, 0.01))
    robot = init(drive.save(tmp_path))
    sensor = robot.sensors[topic[1:]]
    assert (sensor.measures, sensor.differential) == (("x", "y", "yaw"), differential)
    outcome = robot.replay()
    assert (outcome.troubles, outcome.summary["skipped"]) == ({}, {})


def receiver(drive, topic="/ublox/fix_velocity"):
    east_north = drive.speed * np.exp(1j * drive.yaw)
    linear = np.column_stack([east_north.real, east_north.imag, 0 * drive.time])
    return drive.gps(drive.points(std=0.2)).add(
        topic,
        "geometry_msgs/msg/TwistWithCovarianceStamped",
        frame="gps",
        twist__twist__linear=drive.noisy(linear, 0.03),
        twist__covariance=np.diag([0.03**2] * 3 + [-1, 0, 0]).ravel(),
    )


@pytest.mark.parametrize("topic", ["/ublox/fix_velocity", "/gps/vel"])
def test_a_receivers_velocity_is_the_robots_speed(init, tmp_path, topic):
    robot = init(receiver(Drive().odometry().imu(), topic).save(tmp_path))
    sensor = robot.sensors[topic[1:].replace("/", "_")]
    assert (sensor.measures, sensor.world_velocity) == (("vx",), True)
    assert robot.replay().troubles == {}


def test_a_receiver_by_itself_gives_east_and_north_speeds(init, tmp_path):
    drive = receiver(Drive())
    robot = init(drive.save(tmp_path))
    assert robot.sensors["ublox_fix_velocity"].measures == ("vx", "vy")
    last = robot.replay().estimates[-1]
    assert abs(last["vx"] + 1j * last["vy"] - drive.speed[-1] * np.exp(1j * drive.yaw[-1])) < 0.15


def test_a_ground_speed_is_left_out_if_the_robot_backs(init, tmp_path):
    drive = Drive()
    drive.speed[250:] *= -1
    robot = init(receiver(drive.odometry().imu()).save(tmp_path))
    assert "/odom does not always go forward" in robot.left_out["/ublox/fix_velocity"]


@pytest.mark.parametrize("topic", ["/gazebo_odom", "/p3d/odom", "/groundTruth", "/odom_combined"])
def test_a_truth_or_a_filter_is_offered_as_the_reference(init, tmp_path, topic):
    drive = Drive(10).odometry().imu("/gazebo/imu").pose("/mocap").pose(topic)
    robot = init(drive.save(tmp_path))
    assert list(robot.sensors) == ["gazebo_imu", "mocap", "odom"]
    assert f"--truth {topic}" in robot.caveats[-1]
    assert robot.replay("--truth", topic).summary["truth"]["errors"]["position"]["rmse"] < 0.15
