"""The launch files, run by the real `ros2 launch` on the installed package."""

import json
import os
import re
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager, suppress

import pytest

pytest.importorskip(
    "launch_ros", reason="needs launch_ros, which only a full ROS 2 installation has"
)
if shutil.which("ros2") is None:
    pytest.skip("needs the ros2 command", allow_module_level=True)

import rclpy
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from std_msgs.msg import Float64

from jgt_ros.msg import FaultReport, ReadingBatch, Truth

PATIENCE = 90  # seconds


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def node():
    context = rclpy.Context()
    rclpy.init(context=context)
    node = rclpy.create_node("launch_test", context=context)
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)
    yield node
    executor.shutdown()
    node.destroy_node()
    context.shutdown()


@contextmanager
def launched(log, *arguments):
    """Run `ros2 launch`, then stop it as Ctrl-C in a terminal does, and check that all end well."""
    with log.open("w") as output:
        process = subprocess.Popen(
            ["ros2", "launch", "jgt_ros", *arguments],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    try:
        yield process
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(PATIENCE) == 0
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        print(log.read_text())
    assert "[ERROR]" not in log.read_text()


def received(node, message_type, topic):
    messages = []
    node.create_subscription(message_type, topic, messages.append, 100)
    return messages


def spin_until(node, process, condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert process.poll() is None
        assert time.monotonic() < deadline
        node.executor.spin_once(0.1)


def ros2_launch(*arguments):
    command = ["ros2", "launch", "jgt_ros", *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, check=False)


def test_the_simulation_names_attacked_sensors(node, tmp_path):
    reports = received(node, FaultReport, "/lab/jgt/faults")
    truths = received(node, Truth, "/lab/jgt/truth")
    arguments = ["namespace:=lab", "sensors:=12", "attack_probability:=0.05", "bias_variance:=1e6"]

    def an_attacked_sensor_is_named():
        attacked = {name for truth in truths for name in truth.attacked_sensors}
        return any(attacked.intersection(report.faulty_sensors) for report in reports)

    with launched(tmp_path / "log", "sim.launch.py", *arguments, "seed:=3") as process:
        spin_until(node, process, an_attacked_sensor_is_named)
        topics = {name for name, _ in node.get_topic_names_and_types() if "/sensors/" in name}
    assert topics == {f"/lab/sensors/s{i}" for i in range(12)}
    assert "Score so far" in (tmp_path / "log").read_text()
    assert (tmp_path / "jgt-sim-results" / "summary.json").exists()


def test_fusion_follows_a_robots_sensors(node, tmp_path):
    config = tmp_path / "my robot.yaml"
    config.write_text("sensors: {s: {count: 3, measures: x, std: 0.1, type: std_msgs/msg/Float64}}")
    publishers = [node.create_publisher(Float64, name, 10) for name in ("s0", "s1", "third")]
    node.create_timer(0.05, lambda: [each.publish(Float64(data=7.0)) for each in publishers])
    poses = received(node, Odometry, "odometry/filtered")
    reports = received(node, FaultReport, "jgt/faults")

    arguments = f"config:={config}", "method:=none", "out:=my results"
    remappings = "remappings:=jgt/odometry:=odometry/filtered, s2:=third"
    with launched(tmp_path / "log", "fusion.launch.py", *arguments, remappings) as process:
        spin_until(node, process, lambda: len(poses) > 5 and reports)
    assert poses[-1].pose.pose.position.x == pytest.approx(7.0, abs=0.01)
    assert reports[-1].method == "none"
    assert json.loads((tmp_path / "my results" / "summary.json").read_text())["readings"] > 0
    assert f"Report: {tmp_path / 'my results' / 'report.html'}" in (tmp_path / "log").read_text()


def test_a_gateway_gathers_its_share(node, tmp_path):
    config = tmp_path / "site.yaml"
    config.write_text("batched: [s]\nsensors: {s: {count: 5, measures: x, std: 0.1}}")
    publishers = [node.create_publisher(Float64, f"s{i}", 10) for i in range(5)]
    node.create_timer(0.05, lambda: [each.publish(Float64(data=7.0)) for each in publishers])
    batches = received(node, ReadingBatch, "jgt/readings")

    arguments = "gateway.launch.py", f"config:={config}", "sensors:=s0,s2..s3"
    with launched(tmp_path / "log", *arguments) as process:
        spin_until(node, process, lambda: batches and len(set(batches[-1].member)) >= 3)
    assert {member for batch in batches for member in batch.member} == {0, 2, 3}


def test_the_launch_ends_with_the_score_and_the_report(tmp_path):
    result = ros2_launch("sim.launch.py", "sensors:=5", "duration:=1.2", "out:=run")
    assert result.returncode == 0
    assert result.stdout.count("process has finished cleanly") == 4
    assert "Cycles: 12," in result.stdout
    assert f"Report: {tmp_path / 'run' / 'report.html'}" in result.stdout
    assert "[WARN]" not in result.stdout


def test_a_launch_whose_node_dies_fails():
    command = ["ros2", "launch", "jgt_ros", "sim.launch.py", "sensors:=5"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        started = (re.search(r"fusion.*started with pid \[(\d+)", line) for line in process.stdout)
        fusion = int(next(filter(None, started))[1])
        next(line for line in process.stdout if "playing 5 sensors" in line)
        os.kill(fusion, signal.SIGKILL)
        said = process.communicate(timeout=PATIENCE)[0]
    assert process.returncode == 1
    assert "the fusion node ended on signal 9" in said


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["sim.launch.py", "method:=papre"], "did you mean paper?"),
        (["sim.launch.py", "out:=."], "holds files that no live run wrote"),
        (["fusion.launch.py", "config:=paper", "remappings:=imu"], "'imu' is not FROM:=TO"),
        (["fusion.launch.py", "config:=loop.yaml"], "set frames.world: map"),
    ],
)
def test_a_mistake_starts_nothing(tmp_path, arguments, words):
    (tmp_path / "loop.yaml").write_text(
        "publish_tf: map_to_odom\nframes: {world: odom}\nsensors: {s: {measures: x, std: 1}}"
    )
    result = ros2_launch(*arguments)
    assert result.returncode != 0
    assert words in result.stdout
    assert "process started" not in result.stdout
    assert "Traceback" not in result.stdout + result.stderr
