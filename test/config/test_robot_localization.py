"""robot_localization's parameter files, as configs."""

import math

import numpy as np
import pytest
import yaml

from jgt_ros.cli.main import main
from jgt_ros.config import ConfigError, config_from_text, load_config, parse_config
from jgt_ros.config.loading import NODE_KEY, asks_for_sim_time, load_file, load_mapping
from jgt_ros.config.parameters import config_from_parameters
from support.localization import file_of, filter_of, picking

WHEELS = "odom", "vx vy vyaw"
GPS = filter_of(odom0=WHEELS, odom1=("odometry/gps", "x y z"), world_frame="map")
DUAL = file_of(
    ekf_odom=filter_of(odom0=WHEELS),
    ekf_map=GPS | filter_of(imu0=("imu", "yaw")),
    navsat_transform={"yaw_offset": 1.5, "magnetic_declination_radians": 0.1, "frequency": 30.0},
)


def translated(**parameters):
    config, translation = load_mapping(file_of(ekf=filter_of(**{"odom0": WHEELS} | parameters)))
    return config, translation.unused


def measures(config):
    return {name: " ".join(sensor.measures) for name, sensor in config.sensors.items()}


def saved(tmp_path, content):
    path = tmp_path / "ekf.yaml"
    path.write_text(content if isinstance(content, str) else yaml.safe_dump(content))
    return path


def test_what_a_file_leaves_out_has_robot_localizations_defaults():
    config = parse_config({"odom0": "odom", "odom0_config": picking("vx")})
    assert config.period == pytest.approx(1 / 30)
    assert (config.frames.world, config.frames.body) == ("odom", "base_link")
    assert config.publish_tf == "world_to_body"


@pytest.mark.parametrize(
    "wrapped",
    [
        lambda flat: flat,
        lambda flat: {"ekf_se": flat, "controller": {"type": "diff_drive", "linear": {"x": 1}}},
        lambda flat: file_of(**{"/**": flat}),
        lambda flat: {"/**": file_of(ekf=flat), **file_of(amcl={"alpha1": 0.2, "frequency": 1})},
        lambda flat: {"robot1": file_of(ekf=flat)},
        lambda flat: file_of(
            **{"/**": {"frequency": 10, "model": "waffle"}},
            **{"/*/ekf": {key: flat[key] for key in flat if key != "frequency"}},
        ),
    ],
    ids=["ros1", "ros1 among others", "wildcard", "wildcard namespace", "namespace", "shared"],
)
def test_every_way_to_address_the_node_gives_the_same_config(wrapped):
    assert parse_config(wrapped(filter_of(odom0=WHEELS))) == translated()[0]


def test_as_ros_parameters_they_mix_with_ours_and_override_a_file(tmp_path):
    flat = filter_of(odom0=WHEELS) | {"method": "none", "sensors.odom0.timeout": 2.0}
    config = config_from_parameters(flat)
    assert (config.method, config.sensors["odom0"].timeout) == ("none", 2.0)
    overrides = {"config": str(saved(tmp_path, flat)), "frequency": 4.0, "method": "paper"}
    config = config_from_parameters(overrides | {"publish_tf": False})
    assert (config.period, config.method, config.publish_tf) == (0.25, "paper", "none")


def test_a_file_with_our_sensors_beside_a_filter_stays_ours_unless_a_node_is_chosen():
    ours = {"sensors": {"a": {"measures": ["x"], "std": 1}}}
    both = file_of(jgt_fusion=ours, ekf=filter_of(odom0=WHEELS))
    assert list(parse_config(both).sensors) == ["a"]
    assert list(parse_config(both, {NODE_KEY: "ekf"}).sensors) == ["odom0"]


def test_filters_may_share_their_inputs_under_a_wildcard():
    file = file_of(
        **{"/**": filter_of(odom0=WHEELS)}, a={"world_frame": "odom"}, b={"world_frame": "map"}
    )
    assert parse_config(file, {NODE_KEY: "/b"}).publish_tf == "map_to_odom"


@pytest.mark.parametrize(
    ("content", "node", "words"),
    [
        (DUAL, None, "holds 2 filters; choose one with --node: ekf_map, ekf_odom"),
        (DUAL, "ekf", "no filter named 'ekf'; give --node one of: ekf_map, ekf_odom"),
        ({"sensors": {"a": {"measures": ["x"]}}}, "ekf", "leave --node out"),
        (file_of(navsat={"yaw_offset": 1}), None, "holds only navsat_transform"),
        (filter_of(odom0="odom", odom0_config=[True] * 14), None, r":\d+: odom0_config: has 14"),
        (filter_of(odom0="odom", odom0_config=["maybe"] * 15), None, "must be true or false"),
        (filter_of(odom0=("$(arg topic)", "vx")), None, "odom0: .* write it out"),
        (filter_of(odom0=WHEELS, frequency=0), None, "frequency: must be from"),
        (filter_of(odom0=WHEELS, process_noise_covariance=[1] * 224), None, "give 15 or 225"),
        (filter_of(odom0=WHEELS, process_noise_covariance=[-1] * 15), None, "negative"),
        (filter_of(imu0=("imu", "roll pitch")), None, "no input gives a position"),
        (filter_of(odom1=WHEELS), None, "number the inputs from 0"),
    ],
)
def test_a_bad_file_gets_its_cause_and_remedy(tmp_path, content, node, words):
    with pytest.raises(ConfigError, match=words):
        load_config(saved(tmp_path, content), {NODE_KEY: node})


def test_an_error_has_the_line_of_the_chosen_filter():
    text = "a:\n  odom0: o\n  frequency: 5\nlonger:\n  odom0: o\n  frequency: fast\n"
    with pytest.raises(ConfigError, match="config:6: frequency: must be a number"):
        config_from_text(text, {NODE_KEY: "longer"})


def test_what_ros_accepts_is_accepted_in_their_files_only():
    text = yaml.safe_dump(filter_of(odom0=WHEELS)) + "frequency: 5\na: &a !degrees 10\nb: *a\n"
    assert config_from_text(text).period == 0.2
    with pytest.raises(ConfigError, match="already set"):
        config_from_text("period: 1\nperiod: 2\n")


def test_what_a_launch_file_would_fill_in_is_left_out_and_told():
    config, unused = translated(
        odom0=("$(var robot)/odom", "vx"), odom_frame="<namespace>/odom", publish_tf="$(var tf)"
    )
    assert (config.sensors["odom0"].topic, config.frames.world) == ("odom", "odom")
    assert config.publish_tf == "world_to_body"
    assert set(unused) == {"odom0", "odom_frame", "publish_tf"}


def test_a_bag_with_only_the_fixes_needs_no_navsat_section(tmp_path):
    recorded = {"/fix": "sensor_msgs/msg/NavSatFix"}
    config, translation = load_file(saved(tmp_path, GPS), recorded=recorded)
    assert config.sensors["odom1"].topic == "/fix"
    assert "yaw_offset" in translation.guesses[0]


def test_an_odometrys_pose_and_twist_are_judged_apart():
    config, _ = translated(odom0=("odom", "x y yaw vx"), odom0_relative=True)
    assert measures(config) == {"odom0_pose": "x y yaw", "odom0_twist": "vx"}
    assert [each.relative for each in config.sensors.values()] == [True, False]


def test_a_device_does_not_vote_twice_on_a_velocity_and_differential_wins():
    config, unused = translated(
        odom0=("odom", "x y yaw vyaw"), odom0_differential=True, odom0_relative=True
    )
    assert measures(config) == {"odom0_pose": "x y", "odom0_twist": "vyaw"}
    assert config.sensors["odom0_pose"].differential
    assert "odom0_relative" in unused


@pytest.mark.parametrize(("world", "differenced"), [("map", [True, False]), ("odom", [False] * 2)])
def test_the_wheels_pose_is_differenced_in_a_world_that_is_not_theirs(world, differenced):
    config, _ = translated(odom0=("odom", "x y yaw"), odom1=("slam/odom", "x y"), world_frame=world)
    assert [each.differential for each in config.sensors.values()] == differenced


def test_a_lone_rate_about_y_is_that_of_an_imu_on_its_side():
    assert measures(translated(imu0=("imu", "vpitch"))[0])["imu0"] == "vyaw"
    assert "imu0" not in translated(imu0=("imu", "vroll vpitch"))[0].sensors


@pytest.mark.parametrize(
    ("states", "flat", "model", "fused"),
    [
        ("x y z yaw", False, "planar", "x y yaw"),
        ("x y z", False, "constant_velocity", "x y z"),
        ("x y z", True, "constant_velocity", "x y"),
    ],
)
def test_the_model_is_the_one_that_takes_the_inputs(states, flat, model, fused):
    config, unused = translated(odom0=("odom", states), two_d_mode=flat)
    assert (config.model.type, measures(config)["odom0"]) == (model, fused)
    assert ("two_d_mode" in unused) == (not flat)


@pytest.mark.parametrize(
    ("mode", "angles"), [("absolute", "roll yaw "), ("relative", "roll yaw "), ("differential", "")]
)
def test_in_three_dimensions_an_imu_is_taken_whole_and_drives_the_model(mode, angles):
    inputs = {"odom0": ("odom", "z pitch vx vz"), "imu0": ("imu", "roll yaw vyaw")}
    parameters = filter_of(**inputs, two_d_mode=False, **{f"imu0_{mode}": True})
    config, translation = load_mapping(file_of(ekf=parameters))
    assert config.model.type == "inertial"
    assert measures(config) == {
        "odom0_pose": "z pitch",
        "odom0_twist": "vx vz",
        "imu0": f"{angles}vroll vpitch vyaw ax ay az",
    }
    assert config.sensors["imu0"].relative == (mode == "relative")
    assert "takes its vroll, vpitch, ax, ay, az too" in translation.unused["imu0_config"]
    assert "two_d_mode" not in translation.unused


def test_in_three_dimensions_the_declination_turns_only_the_yaw():
    spatial = GPS | filter_of(imu0=("imu", "roll pitch yaw"), two_d_mode=False)
    config, _ = load_mapping(file_of(ekf=spatial, navsat={"yaw_offset": 1.5}))
    assert config.sensors["imu0"].bias == (0, 0, -1.5, *[0] * 6)
    assert measures(config)["odom1"] == "x y z"


def test_process_noise_spreads_a_velocity_as_fast_whether_whole_or_diagonal():
    diagonal = [1.0] * 6 + [0.4, 1e-9, 1.0, 1.0, 1.0, 0.9] + [1.0] * 3
    model = translated(process_noise_covariance=diagonal)[0].model
    assert translated(process_noise_covariance=np.diag(diagonal).ravel().tolist())[0].model == model
    spread = np.square([model.accel_std, model.lateral_accel_std, model.yaw_accel_std]) * 0.1
    assert spread == pytest.approx([0.4, 0.025, 0.9], rel=0.01)


def test_a_rate_that_only_differences_give_is_not_smoothed():
    compass = {"imu0": ("imu", "yaw"), "imu0_differential": True}
    alone, helped = (translated(odom0=("odom", s), **compass)[0].model for s in ("vx", "vx vyaw"))
    assert alone.yaw_accel_std == pytest.approx(10 * helped.yaw_accel_std)
    assert alone.accel_std == helped.accel_std


def test_the_initial_state_holds_where_no_reading_replaces_it():
    start = {"initial_state": [3.0, 4.0, 0, 0, 0, 1.0] + [0] * 9}
    config, _ = translated(imu0=("imu", "yaw"), initial_estimate_covariance=[0.5] * 15, **start)
    assert (config.initial.state[:2], config.initial.variance[:2]) == ((3, 4), (0.5, 0.5))
    assert config.initial.variance[2] > 9
    config, unused = translated(pose0=("pose", "x y yaw"), **start)
    assert config.initial is None
    assert "initial_state" in unused


@pytest.mark.parametrize(
    ("frames", "transform"),
    [
        ({"world_frame": "map"}, "map_to_odom"),
        ({"world_frame": "map", "publish_tf": False}, "none"),
        ({"odom_frame": "/wheels"}, "world_to_body"),
        ({"map_frame": "odom"}, "world_to_body"),
        ({"world_frame": "map", "odom_frame": "base_link"}, "world_to_body"),
        ({"world_frame": "earth"}, "none"),
        ({"world_frame": "map", "publish_tf": "both"}, "both"),
    ],
)
def test_the_transform_follows_the_world_frame(frames, transform):
    assert translated(**frames)[0].publish_tf == transform


def test_an_output_frame_only_renames_the_body():
    frames = translated(base_link_frame_output="base_ekf")[0].frames
    assert (frames.body, frames.static["base_link"].parent) == ("base_ekf", "base_ekf")


def test_a_long_history_and_a_long_queue_are_kept():
    config, unused = translated(smooth_lagged_data=True, history_length=3, odom0_queue_size=500)
    assert (config.lag, config.qos.depth, unused) == (3, 500, {})


def test_each_idle_key_is_listed_once_with_its_reason():
    idle = {"odom0_twist_rejection_threshold": 1, "use_control": True, "control_timeout": 0.2}
    file = filter_of(odom0=WHEELS, imu1=("imu", "yaw"), frequncy=5, odom0_diferential=True, **idle)
    lines = load_mapping(file).translation.unused_lines
    assert dict(line.split(": ", 1) for line in lines) == {
        "imu1, imu1_config": "there is no imu0, where robot_localization stops too",
        "frequncy": "robot_localization has no such parameter; did you mean frequency?",
        "odom0_diferential": "robot_localization has no such parameter; "
        "did you mean odom0_differential?",
        "odom0_twist_rejection_threshold": "one false_alarm_rate sets every gate",
        "use_control, control_timeout": "commands are not fused",
    }


def test_with_a_navsat_section_the_filter_reads_the_receiver():
    config = parse_config(DUAL, {NODE_KEY: "ekf_map"})
    assert (config.sensors["odom1"].topic, config.period) == ("gps/fix", 0.1)
    assert config.sensors["imu0"].bias == pytest.approx([-1.6])
    assert parse_config(file_of(ekf=GPS)).sensors["odom1"].topic == "odometry/gps"


@pytest.mark.parametrize("waits", [True, False])
def test_a_datums_third_number_is_a_heading_and_counts_only_if_waited_for(waits):
    navsat = {"wait_for_datum": waits, "datum": [48.0, 11.0, math.pi / 2, "map", "base_link"]}
    frames = parse_config(file_of(ekf=GPS, navsat=navsat)).frames
    assert (frames.datum, frames.heading) == (((48, 11, 0), math.pi / 2) if waits else ((), 0))


@pytest.mark.parametrize(
    ("recorded", "topic"),
    [
        ({"/fix": "NavSatFix", "/gps/filtered": "NavSatFix", "/odometry/gps": "Odometry"}, "/fix"),
        ({"/odometry/gps": "Odometry"}, "odometry/gps"),
        ({"/a/fix": "NavSatFix", "/b/fix": "NavSatFix"}, "gps/fix"),
    ],
)
def test_a_bag_shows_where_the_fixes_are_unless_it_is_ambiguous(tmp_path, recorded, topic):
    package = {"NavSatFix": "sensor_msgs", "Odometry": "nav_msgs"}
    types = {name: f"{package[kind]}/msg/{kind}" for name, kind in recorded.items()}
    config, _ = load_file(saved(tmp_path, DUAL), {NODE_KEY: "ekf_map"}, recorded=types)
    assert config.sensors["odom1"].topic == topic


def test_convert_prints_a_file_that_loads_as_the_same_config(tmp_path, capsys):
    extra = {"use_sim_time": True, "base_link_frame_output": "no", "sensors.imu0.timeout": 2.0}
    file = DUAL | file_of(ekf_map=DUAL["ekf_map"]["ros__parameters"] | extra)
    path = saved(tmp_path, file)
    expected = load_config(path, {NODE_KEY: "ekf_map"})
    assert main(["convert", str(path), "--node", "ekf_map"]) == 0
    printed = capsys.readouterr().out
    assert load_config(saved(tmp_path, printed)) == expected
    assert asks_for_sim_time(path)
    assert printed.count("navsat_transform's frequency") == 1
    assert main(["convert", str(path)]) == 2
    assert "ours already" in capsys.readouterr().err
