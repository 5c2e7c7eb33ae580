"""The mistakes of a first set-up, and what the node says about each."""

import subprocess
import sys
from pathlib import Path

import pytest
import rclpy
import yaml
from geometry_msgs.msg import PointStamped, PoseStamped
from rclpy.qos import qos_profile_sensor_data

from jgt_ros.config import config_from_text, load_config
from jgt_ros.config.parameters import config_from_parameters
from jgt_ros.core.errors import JgtError
from jgt_ros.inputs.pipeline import Pipeline
from jgt_ros.nodes.common.feeds import fusion_feeds
from support.ros import OK, WARN, System, values_of
from support.ros_points import PERIOD, START, point

ROBOTS = sorted((Path(__file__).parents[3] / "config" / "robots").glob("*.yaml"))

# No wrapper keys, a mixed list and 1e-1: rcl's own parser would refuse this file.
CONFIG = """
period: 1e-1
use_sim_time: true
model: {axes: [x, y]}
initial: {state: [0.05, 0, 0, 0], variance: [100, 100, 1, 1]}
sensors:
  lossy: {measures: [x, y], std: 1}
  gps: {topic: gps/fix, measures: [x, y], std: 1}
  mistyped: {type: geometry_msgs/msg/PointStamped, measures: [x, y], std: 1}
  strict: {measures: [x, y], std: 1, qos: {reliability: reliable}}
  exotic: {type: acme_msgs/msg/Fix, fields: [a, b], measures: [x, y], std: 1}
  unpackaged: {type: PointStamped, measures: [x, y], std: 1}
  foreign: {measures: [x, y], std: 1}
"""


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with System(tmp_path_factory.mktemp("setup")) as system:
        system.start_fusion(CONFIG, use_sim_time=None)
        lossy = system.publisher(PointStamped, "lossy", qos_profile_sensor_data)
        foreign = system.publisher(PointStamped, "foreign")
        system.publisher(PointStamped, "strict", qos_profile_sensor_data)
        system.publisher(PointStamped, "gps/fixed")
        system.publisher(PoseStamped, "mistyped")
        system.wait_for_listeners(lossy, foreign)
        system.begin(START)
        for _ in range(12):
            lossy.publish(point(system.now + PERIOD, 3.0, frame="/map"))
            foreign.publish(point(system.now + PERIOD, 70.0, frame="camera"))
            system.run_to(system.now + PERIOD)
        yield system


def test_a_reading_in_an_unconnected_frame_is_not_fused_and_both_frames_are_named(running):
    assert "map" in running.wait_for_status(" foreign", WARN, "camera").message
    assert running.odometry[-1].pose.pose.position.x == pytest.approx(3, abs=0.5)


def test_a_best_effort_publisher_is_heard(running):
    assert int(values_of(running.wait_for_status(" lossy", OK))["readings"]) >= 10


@pytest.mark.parametrize(
    ("sensor", "words"),
    [
        (
            "gps",
            "nobody publishes {0}/gps/fix; did you mean {0}/gps/fixed (geometry_msgs/msg/Point",
        ),
        ("mistyped", "carries geometry_msgs/msg/PoseStamped, not geometry_msgs/msg/PointStamped"),
        ("strict", "is published best-effort; set qos.reliability: best_effort"),
        ("unpackaged", "the type PointStamped lacks its package"),
        ("exotic", "the type acme_msgs/msg/Fix is not installed"),
    ],
)
def test_a_topic_that_cannot_be_heard_is_explained_once(running, sensor, words):
    words = words.format(running.namespace)
    running.wait_for_status(f" {sensor}", WARN, words)
    assert running.log.count(words) == 1
    assert running.status(": Inputs").level == WARN


def test_the_warning_ends_when_the_driver_starts(running):
    running.wait_for_status(" gps", WARN, "nobody publishes")
    running.wait_for_listeners(running.publisher(PointStamped, "gps/fix"))
    running.wait_for_status(" gps", OK)


@pytest.mark.parametrize(
    ("config", "arguments", "words"),
    [
        ("perid: 1\nsensors: {a: {measures: [x]}}", "-p config:={}", ["perid", "period"]),
        (
            "sensors: {gps-1: {measures: [x]}}",
            "-p config:={}",
            ["'gps-1' is not a valid ROS topic"],
        ),
        (
            "publish_tf: world_to_body\nframes: {world: /base_link}\nsensors: {a: {measures: [x]}}",
            "-p config:={}",
            ["frames.world is 'base_link', frames.body is 'base_link'"],
        ),
        ("sensors: {a: {measures: [x]}}", "--params-file {}", ["-p config:=FILE"]),
    ],
)
def test_a_bad_config_is_one_line_and_a_failure(tmp_path, config, arguments, words):
    (path := tmp_path / "config.yaml").write_text(config)
    command = [sys.executable, "-m", "jgt_ros.nodes", "fusion", "--ros-args"]
    result = subprocess.run(
        [*command, *arguments.format(path).split()], capture_output=True, text=True, check=False
    )
    (line,) = (line for line in result.stderr.splitlines() if "[rcl]" not in line)
    assert result.returncode == 1
    assert all(each in line for each in words)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("batched: [sensor]", "did you mean 'sensors'"),
        ("batched: [sensors]\nbatch_topic: ''", "needs a batch_topic"),
        ("", "send the readings in batches"),
    ],
)
def test_topics_that_cannot_be_subscribed_to_are_refused(settings, words):
    config = config_from_text(f"sensors: {{sensors: {{count: 6000, measures: [x]}}}}\n{settings}")
    with pytest.raises(JgtError, match=words):
        fusion_feeds(Pipeline(config))


@pytest.mark.parametrize("path", ROBOTS, ids=lambda path: path.stem)
def test_a_shipped_robot_config_loads_and_reads_the_same_as_a_parameter_file(path):
    config = load_config(path)
    assert len(fusion_feeds(Pipeline(config))) > 3
    context = rclpy.Context()
    context.init(args=["--ros-args", "--params-file", str(path)], initialize_logging=False)
    node = rclpy.create_node(
        "jgt_fusion", context=context, automatically_declare_parameters_from_overrides=True
    )
    given = {name: each.value for name, each in node.get_parameters_by_prefix("").items()}
    node.destroy_node()
    context.shutdown()
    assert config_from_parameters(given) == config


def test_the_rviz_config_shows_topics_that_the_node_has():
    manager = yaml.safe_load((ROBOTS[0].parents[1] / "jgt.rviz").read_text())[
        "Visualization Manager"
    ]
    topics = {e["Topic"]["Value"] for e in manager["Displays"] + manager["Tools"] if "Topic" in e}
    assert topics == {"jgt/markers", "jgt/odometry", "initialpose"}
