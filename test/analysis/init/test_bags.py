"""What init makes of bags whose truth is known."""

import random

import numpy as np
import pytest

from jgt_ros.analysis.init.bags import sample as bag_sample
from jgt_ros.inputs.recordings import RecordingError
from support.bags import BATCH, write_mcap, write_ros2
from support.inputs import declare, message, quaternion, transforms
from support.recordings import read
from support.replays import run_replay

declare("uwb_msgs/msg/Anchor", "string name\nfloat64 x\nfloat64 y\nfloat64 z\nfloat32 distance")
declare("uwb_msgs/msg/Anchors", "std_msgs/Header header\nuwb_msgs/Anchor[] anchors")
declare("uwb_msgs/msg/Ping", "time stamp\nuint8 tag_id\nuint8 anchor_id\nfloat32 range_m")

ANCHORS = {"n": (-5, -5, 2.5), "e": (25, -5, 0.2), "s": (25, 25, 2.5), "w": (-5, 25, 0.2)}


class Drive:
    """A robot that winds along at about 1 m/s, and the topics that it might record."""

    def __init__(self, seconds=30):
        self.rng = np.random.default_rng(0)
        self.time = np.arange(1, 10 * seconds + 1) / 10
        self.speed, self.turn = 1 + 0.2 * np.sin(self.time / 2), 0.3 * np.sin(self.time / 3)
        self.yaw = 0.5 + 0.9 * (1 - np.cos(self.time / 3))
        step = self.speed * np.exp(1j * self.yaw) / 10
        self.place = 2 + 3j + np.cumsum(step) - step / 2
        self.log = []

    def add(self, topic, kind, *, frame="", rows=slice(None), clock=0.0, **columns):
        for i in np.arange(len(self.time))[rows]:
            fields = {
                path: each[i] if np.ndim(each) > 1 or path in SCALARS else each
                for path, each in columns.items()
            }
            made = message(kind, stamp=100 + self.time[i] + clock, frame=frame, **fields)
            self.log.append((100 + self.time[i], topic, made))
        return self

    def noisy(self, values, std):
        return values + self.rng.normal(0, std, np.shape(values))

    def points(self, turned=0.0, std=0.05):
        place = self.place * np.exp(1j * turned)
        return self.noisy(np.column_stack([place.real, place.imag, 0 * self.time]), std)

    def attitudes(self, turned=0.0, roll=0.0):
        return np.array([quaternion(roll, 0, yaw) for yaw in self.noisy(self.yaw + turned, 0.01)])

    def along(self, axis, values):
        return np.outer(values, np.eye(3)[axis])

    def pose(self, topic, frame="map", *, turned=0.0, points=None, **how):
        return self.add(
            topic,
            "geometry_msgs/msg/PoseStamped",
            frame=frame,
            pose__position=self.points(turned) if points is None else points,
            pose__orientation=self.attitudes(turned),
            **how,
        )

    def odometry(self, topic="/odom", *, slip=1.0, child="base_link", turn=None, **more):
        return self.add(
            topic,
            "nav_msgs/msg/Odometry",
            frame="odom",
            child_frame_id=child,
            pose__pose__position=self.points(2.0, 0),
            pose__pose__orientation=self.attitudes(2.0),
            twist__twist__linear=self.along(0, self.noisy(self.speed, 0.02)),
            twist__twist__angular=self.along(
                2, self.noisy(slip * self.turn, 0.01) if turn is None else turn
            ),
            **more,
        )

    def imu(self, topic="/imu/data", *, turned=0.0, on_its_side=False, turn=None):
        up = 1 if on_its_side else 2
        return self.add(
            topic,
            "sensor_msgs/msg/Imu",
            frame="imu_link",
            orientation=self.attitudes(turned, np.pi / 2 * on_its_side),
            angular_velocity=self.along(up, self.noisy(self.turn, 0.01) if turn is None else turn),
            linear_acceleration=self.along(up, self.noisy(9.8 + 0 * self.time, 0.1)),
        )

    def gps(self, points):
        return self.add(
            "/fix",
            "sensor_msgs/msg/NavSatFix",
            latitude=points[:, 1] / 110_574 + 1,
            longitude=points[:, 0] / 111_303 + 1,
            rows=slice(None, None, 2),
        )

    def ranges(self, anchor):
        x, y, z = ANCHORS[anchor]
        return self.noisy(np.hypot(np.abs(self.place - complex(x, y)), z - 1.0), 0.03)

    def save(self, folder, write=write_mcap):
        return write(folder / "bag", sorted(self.log, key=lambda entry: entry[0]))

    def error(self, outcome):
        estimates = outcome.estimates[20:]
        true = np.interp(estimates["time"] - 100, self.time, self.place)
        return np.abs(estimates["x"] + 1j * estimates["y"] - true).max()


SCALARS = {"latitude", "longitude", "range", "temperature", "data", "range_m", "x", "y", "theta"}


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


@pytest.mark.parametrize("fault", ["jump", "drift", "noise", "silence"])
def test_a_fault_in_the_bag_is_not_explained_away(init, tmp_path, fault):
    drive = Drive().odometry().pose("/a").pose("/b")
    points, rows = drive.points(), np.arange(300)
    if fault == "silence":
        rows = np.r_[:150, 220:300]
    else:
        spoilt = {"jump": 2.0, "drift": np.arange(100) / 50, "noise": drive.noisy(np.zeros(100), 1)}
        points[200:, 0] += spoilt[fault]
    outcome = init(drive.pose("/c", points=points, rows=rows).save(tmp_path)).replay()
    assert list(outcome.troubles) == ["c"]


def test_wheels_that_slip_for_a_while_do_not_set_their_own_noise(init, tmp_path):
    drive = Drive(60).imu().pose("/a").pose("/b").pose("/c")
    drive.speed[200:400] += 0.5
    robot = init(drive.odometry().save(tmp_path))
    assert robot.sensors["odom"].std[0] < 0.1
    assert robot.replay().troubles == {"odom": "faulty"}


@pytest.mark.parametrize("speed", [0.0, 2.0], ids=["dead", "1 m/s off"])
def test_wheels_that_fail_beside_one_gps_are_listed_and_widen_nothing(init, tmp_path, speed):
    def robot(name, wheels):
        drive = Drive(90).imu()
        drive.gps(drive.points(std=0.3))
        drive.speed[400:650] = wheels
        (tmp_path / name).mkdir()
        return init(drive.odometry().save(tmp_path / name))

    healthy, failing = robot("healthy", Drive(90).speed[400:650]), robot("failing", speed)
    assert failing.sensors["odom"].std[0] < 0.1
    assert np.max(failing.config.model.accel_std) < 1.5 * np.max(healthy.config.model.accel_std)
    assert "odom" in failing.replay().troubles


def test_a_gyro_that_dies_does_not_count_against_the_wheels(init, tmp_path):
    drive = Drive(60).imu()
    del drive.log[200:]
    assert init(drive.odometry().pose("/a").save(tmp_path)).sensors["odom"].std[0] < 0.1


def test_a_compass_that_jumps_for_a_while_is_kept_and_named(init, tmp_path):
    drive = Drive().odometry().pose("/a").pose("/b").pose("/c")
    drive.imu(turned=0.8 * (np.abs(drive.time - 20) < 4))
    assert init(drive.save(tmp_path)).replay().troubles == {"imu_data": "faulty"}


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


def test_topics_of_one_number_are_peers_only_if_they_are_alike(init, tmp_path):
    drive = Drive(10)
    for topic, level in (("/battery", 12), ("/speed", 1)):
        drive.add(topic, "std_msgs/msg/Float64", data=drive.noisy(level + 0 * drive.time, 0.1))
    with pytest.raises(RecordingError, match=r"/battery .*/speed "):
        init(drive.save(tmp_path))
    for topic in ("/tank/pressure_a", "/tank/pressure_b"):
        drive.add(topic, "std_msgs/msg/Float64", data=drive.noisy(900 + drive.time, 0.1))
    tank = init(drive.save(tmp_path))
    assert (tank.config.model.axes, len(tank.sensors)) == (("pressure",), 2)


def test_anchors_in_a_drivers_own_type(init, tmp_path):
    drive = Drive()
    ranges = {name: drive.ranges(name) for name in ANCHORS}
    each = [
        [
            message("uwb_msgs/msg/Anchor", name=name, x=x, y=y, z=z, distance=ranges[name][i])
            for name, (x, y, z) in ANCHORS.items()
        ]
        for i in range(len(drive.time))
    ]
    uwb = init(drive.add("/uwb", "uwb_msgs/msg/Anchors", anchors=each).save(tmp_path))
    assert {name: each.anchor for name, each in uwb.sensors.items()} == ANCHORS
    assert "a guess at the tag's height" in uwb.text  # anchors this far hardly show it
    outcome = uwb.replay()
    assert outcome.troubles == {}
    assert drive.error(outcome) < 0.3


def test_anchors_as_range_messages_and_static_transforms(init, tmp_path):
    drive = Drive(10)
    for name in ANCHORS:
        drive.add("/ranges", "sensor_msgs/msg/Range", frame=name, range=drive.ranges(name))
    links = [("map", name, place, quaternion()) for name, place in ANCHORS.items()]
    drive.log.append((100, "/tf_static", transforms(*links)))
    assert drive.error(init(drive.save(tmp_path)).replay()) < 0.3


def test_ranges_to_unknown_places_say_what_to_add(init, tmp_path):
    drive = Drive(1)
    drive.add("/uwb", "uwb_msgs/msg/Ping", anchor_id=3, range_m=drive.ranges("n"))
    with pytest.raises(RecordingError, match=r"fields: \[range_m\], id_field: anchor_id"):
        init(drive.save(tmp_path))


def thermometers(names, seconds=10):
    drive = Drive(seconds)
    for name in names:
        readings = drive.noisy(20 + 0 * drive.time, 0.2).round(1)
        drive.add(name, "sensor_msgs/msg/Temperature", temperature=readings)
    return drive


def test_numbered_topics_become_one_entry(init, tmp_path):
    room = init(thermometers(f"/room/t{i}" for i in range(12)).save(tmp_path))
    ((name, entry),) = room.sensors.items()
    assert (name, entry.count, entry.topic, entry.unit) == ("room_t", 12, "/room/t{i}", "°C")
    assert entry.std[0] == pytest.approx(0.2, rel=0.15)
    assert room.left_out == {}
    assert room.replay().estimates["temperature"][-1] == pytest.approx(20, abs=0.1)


def test_any_name_stays_text(init, tmp_path):
    names = ["/a: b #c", "/<script>\n    method: none", "/'\"\\{x}\x1b[2J\u2028", "/no", "/1e3"]
    drive = thermometers(names, 2)
    drive.add("/x\r\nperiod: 9\x85", "sensor_msgs/msg/Image")
    room = init(drive.save(tmp_path))
    assert sorted(each.topic for each in room.sensors.values()) == sorted(names)
    assert (room.config.method, room.config.period) == ("adaptive", 0.1)
    assert room.text.replace("\n", "").isprintable()
    assert room.replay().summary["readings"] == 100


def test_batches_of_readings(init, tmp_path):
    drive = Drive(5)
    values = drive.noisy(np.outer(drive.time, np.ones(30)), 0.5)
    drive.add("/jgt/readings", BATCH, entries=["s"], member=range(30), width=1, values=values)
    network = init(drive.save(tmp_path))
    assert (network.sensors["s"].count, network.config.batched) == (30, ("s",))
    assert network.sensors["s"].std[0] == pytest.approx(0.5, rel=0.15)
    assert network.replay().estimates["x"][-1] == pytest.approx(5, abs=0.3)


def test_a_long_bag_is_only_sampled(init, tmp_path, monkeypatch):
    monkeypatch.setattr(bag_sample, "_MESSAGES", 600)
    drive = Drive(120).pose("/mocap").odometry().pose("/rare", rows=slice(120, None, 200))
    robot = init(drive.save(tmp_path))
    assert list(robot.sensors) == ["mocap", "odom", "rare"]
    assert robot.sensors["mocap"].std == pytest.approx([0.15, 0.15, 0.01], rel=0.25)
    assert [each.timeout for each in robot.sensors.values()] == [None] * 3


KINDS = {
    "nav_msgs/msg/Odometry": (
        "pose__pose__position",
        "pose__pose__orientation",
        "twist__twist__linear",
        "twist__twist__angular",
    ),
    "sensor_msgs/msg/Imu": ("orientation", "angular_velocity", "linear_acceleration"),
    "geometry_msgs/msg/PoseStamped": ("pose__position", "pose__orientation"),
    "geometry_msgs/msg/TwistStamped": ("twist__linear", "twist__angular"),
    "geometry_msgs/msg/Point": ("x", "y"),
    "sensor_msgs/msg/NavSatFix": ("latitude", "longitude"),
    "sensor_msgs/msg/Range": ("range",),
    "std_msgs/msg/Float64": ("data",),
}


def wild_log(seed):
    """A few topics whose stamps, frames and numbers are anything at all."""
    rng, log = random.Random(seed), []
    for topic in range(rng.randint(1, 4)):
        kind, frame = rng.choice(list(KINDS)), rng.choice(["", "map", "odom", "base_link", "n"])
        numbers = rng.choice(
            [[0.0], [1.0], [0.0, 1.0, 2.0], [np.nan, np.inf, 1e300, 1e-300, 3.0], None]
        )
        if numbers and kind.endswith("Range"):
            numbers = numbers[:2]  # it has 32 bits
        stamps = rng.choice([None, None, None, [0], [5, 6], [1, 2, 3, 2e9]])
        for i in range(rng.choice([1, 3, 4, 8, 40])):
            fields = {}
            for path in KINDS[kind]:
                four = [rng.choice(numbers) if numbers else rng.gauss(i / 9, 1) for _ in range(4)]
                fields[path] = four[0] if path in SCALARS else four
            stamp = rng.choice(stamps) if stamps else 1 + i / 10
            log.append(
                (1 + i / 10, f"/t{topic}", message(kind, stamp=stamp, frame=frame, **fields))
            )
    return log


def test_any_bag_gives_a_config_that_reads_it_or_a_known_error(init, tmp_path):
    configs = 0
    for seed in range(30):
        path = write_mcap(tmp_path / "wild", wild_log(seed))
        try:
            text = init(path).text
        except RecordingError:
            continue
        assert len(read(path, text).readings), seed
        configs += 1
    assert configs > 10
