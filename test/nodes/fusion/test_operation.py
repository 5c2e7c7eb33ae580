"""What an operator can do to one running fusion node. Each test leaves it healthy."""

import math
import os
import signal
import subprocess
import sys

import pytest
from geometry_msgs.msg import PointStamped, PoseWithCovarianceStamped
from rcl_interfaces.srv import DescribeParameters, GetParameters, SetParameters
from rclpy.parameter import Parameter
from rclpy.serialization import serialize_message
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from jgt_ros.msg import Estimate
from jgt_ros.srv import SelectSensors
from support.ros import ERROR, OK, WARN, System, stamp_of, values_of
from support.ros_points import CONFIG, PERIOD, START, Points, point


@pytest.fixture(scope="module")
def system(tmp_path_factory):
    with System(tmp_path_factory.mktemp("operation")) as running:
        running.fusion = running.start_fusion(
            CONFIG, remaps={"p2": "elsewhere"}, guard=True, max_rate=100, **{"qos.depth": 50}
        )
        running.estimates = running.listen(Estimate, "jgt/estimate")
        running.points = Points(running, ("p0", "p1", "elsewhere")).connect()
        running.begin(START)
        running.points.run(10)
        yield running
        assert "Traceback" not in running.log
        assert "internal error" not in running.log


def until(system, condition):
    return system.wait(condition, nudge=system.points.run)


def next_reset(system, cause):
    until(system, lambda: system.estimates[-1].reset_cause == cause)
    return next(each for each in system.estimates if each.reset_cause == cause)


def test_the_estimate_comes_from_all_three_topics_under_namespace_and_remap(system):
    estimate = until(system, lambda: system.estimates[-1].readings_used == 3 and system.estimates)[
        -1
    ]
    assert estimate.state_names == ["x", "y", "vx", "vy"]
    assert estimate.state[:2] == pytest.approx([5, 2], abs=0.2)
    assert (len(estimate.covariance), estimate.initialised, estimate.seed) == (16, True, 1)
    summary = system.wait_for_status(": Summary", OK, nudge=system.points.run)
    assert summary.name == f"{system.namespace[1:]}/jgt_fusion: Summary"


def test_a_sensor_is_excluded_and_restored(system):
    assert system.call(SelectSensors, "jgt/exclude", sensors=["p1"]).message == "excluded p1"
    system.wait_for_status(" p1", WARN, "excluded by the operator", nudge=system.points.run)
    assert system.points.run(3, (5.0, 900.0, 5.0)).pose.pose.position.x == pytest.approx(5, abs=0.3)

    assert system.call(SelectSensors, "jgt/exclude", sensors=["p"]).message == "excluded p0, p1, p2"
    system.wait_for_status(": Summary", ERROR, "no sensor is in use", nudge=system.points.run)

    assert system.call(SelectSensors, "jgt/restore", sensors=["p"]).success
    system.wait_for_status(" p1", OK, nudge=system.points.run)


def test_an_unknown_sensor_is_refused_with_the_nearest_name(system):
    answer = system.call(SelectSensors, "jgt/exclude", sensors=["p0", "p11"])
    assert not answer.success
    assert answer.message == "nothing was changed: no sensor is named 'p11'; did you mean 'p1'?"


def test_reset_finds_the_state_anew_and_is_published(system):
    before = system.estimates[-1].resets
    assert system.call(Trigger, "jgt/reset").success
    assert next_reset(system, "operator").resets == before + 1
    assert system.points.run(5).pose.pose.position.x == pytest.approx(5, abs=0.3)


def test_initialpose_moves_the_estimate_unless_it_is_unusable(system):
    poses = system.publisher(PoseWithCovarianceStamped, "initialpose")
    system.wait_for_listeners(poses)
    pose = PoseWithCovarianceStamped()
    pose.header.frame_id, pose.pose.pose.position.x = "odom", 40.0
    poses.publish(pose)
    system.wait(lambda: "set RViz's fixed frame to 'map'" in system.log)
    pose.header.frame_id, pose.pose.pose.position.y = "map", math.nan
    poses.publish(pose)
    system.wait(lambda: "is not finite" in system.log)

    pose.pose.pose.position.y = -7.0
    poses.publish(pose)
    system.wait(
        lambda: system.estimates[-1].reset_cause == "initialpose",
        nudge=lambda: system.run_to(system.now + PERIOD),
    )
    assert system.estimates[-1].state[:2] == pytest.approx([40, -7], abs=0.5)
    assert system.points.run(10).pose.pose.position.x == pytest.approx(5, abs=0.3)


def test_parameters_are_described_and_cannot_change_under_a_running_node(system):
    names = ["period", "sensors.p.std", "qos.depth", "sensors.p.timeout"]
    described = system.call(DescribeParameters, "jgt_fusion/describe_parameters", names=names)
    assert "length of a cycle" in described.descriptors[0].description
    assert all(each.description for each in described.descriptors)
    values = system.call(GetParameters, "jgt_fusion/get_parameters", names=names[:3]).values
    assert (values[0].double_value, values[1].double_array_value[0]) == (0.1, 0.1)
    assert values[2].integer_value == 50

    change = [Parameter("period", value=1.0).to_parameter_msg()]
    (result,) = system.call(SetParameters, "jgt_fusion/set_parameters", parameters=change).results
    assert not result.successful
    assert "clean up" in result.reason


def test_markers_show_the_estimate_and_a_sensor_in_trouble(system):
    arrays = system.listen(MarkerArray, "jgt/markers")

    def labels():
        return [each.text for each in arrays[-1].markers if each.ns == "names"] if arrays else []

    system.wait(
        lambda: "p2\nquarantined" in labels(), nudge=lambda: system.points.run(2, (5.0, 5.0, 9.0))
    )
    markers = {each.ns: each for each in arrays[-1].markers}
    assert markers["estimate"].pose.position.x == pytest.approx(5, abs=0.3)
    assert 0.05 < markers["covariance"].scale.x < 1
    circle = markers["bound"]
    assert circle.pose.position == markers["estimate"].pose.position
    (radius,) = {round(math.hypot(each.x, each.y), 6) for each in circle.points}
    assert markers["covariance"].scale.x / 2 < radius < 1
    dots = markers["sensors"]
    assert [round(each.x) for each in dots.points] == [9, 5, 5]
    assert dots.colors[0] != dots.colors[1] == dots.colors[2]
    system.call(SelectSensors, "jgt/restore", sensors=["p2"])


def test_no_message_stops_the_node_or_spoils_the_estimate(system):
    publisher, good = system.points.publishers[0], serialize_message(point(system.now, 5.0))
    for nonsense in (good[:4], good[:17], good[:12] + b"\xff" * 36, good[:16] + b"\xfe" * 32):
        publisher.publish(nonsense)
    for x in (math.nan, math.inf, 1e308):
        publisher.publish(point(system.now + PERIOD // 2, x))
    system.points.publishers[1].publish(point(system.now + 1, 5.0, frame="\x1b[2Jmars"))

    def counted():
        values = values_of(system.status(": Inputs"))
        return all(
            f"skipped: {why}" in values for why in ("malformed", "non_finite", "no_transform")
        )

    until(system, counted)
    assert system.points.run().pose.pose.position.x == pytest.approx(5, abs=0.3)
    assert system.status(" p0").level == WARN
    assert "\\x1b[2Jmars" in system.log
    assert "\x1b[2J" not in system.log


def test_a_flooding_topic_is_capped_and_the_others_are_still_heard(system):
    def flood():
        for i in range(300):
            system.points.publishers[1].publish(point(system.now + 1000 + i, 5.0, 2.0))
        system.points.run()

    def heard(sensor):
        return int(values_of(system.status(f" {sensor}"))["readings"])

    def uncounted():
        """Readings of p2 that are missing, as of the latest diagnostics."""
        return (stamp_of(system.diagnostics[-1]) - START) // PERIOD - heard("p2")

    system.wait_for_status(" p2", OK, nudge=system.points.run)
    before = uncounted()
    system.wait_for_status(" p1", WARN, "faster than max_rate", nudge=flood)
    assert uncounted() <= before + 1
    system.call(SelectSensors, "jgt/restore", sensors=["p"])


def test_the_guard_passes_a_late_message_but_not_a_bad_one_with_its_stamp(system):
    trusted = system.listen(PointStamped, "elsewhere/trusted")
    until(system, lambda: trusted)
    system.points.run(5)
    late = system.now - 1234
    for x in (50.0, 5.0):
        system.points.publishers[2].publish(point(late, x, 2.0))
    passed = until(system, lambda: [each for each in trusted if stamp_of(each) == late])
    assert [each.point.x for each in passed] == [5.0]


def test_the_guard_passes_a_repeated_message_once(system):
    trusted = system.listen(PointStamped, "elsewhere/trusted")
    until(system, lambda: trusted)
    publisher, twice = system.points.publishers[2], point(system.now + 4321, 5.0, 2.0)
    publisher.publish(twice)
    system.points.run()
    # The late message after the repeat has their cycle run again.
    late = point(stamp_of(twice) + 1, 5.0, 2.0)
    publisher.publish(twice)
    publisher.publish(late)
    until(system, lambda: late in trusted)
    assert trusted.count(twice) == 1


def test_a_sensor_with_a_dead_clock_is_named_with_the_remedy(system):
    def run():
        system.points.publishers[2].publish(point(0, 5.0, 2.0))
        system.points.run()

    system.wait_for_status(" p2", WARN, "use_receive_time", nudge=run)


def test_messages_that_overflow_the_queue_are_counted(system):
    fusion, publisher = system.fusion, system.points.publishers[2]
    fusion.send_signal(signal.SIGSTOP)
    try:
        for _ in range(3000):
            publisher.publish(point(system.now + 1, 5.0, 2.0))
    finally:
        fusion.send_signal(signal.SIGCONT)
    until(system, lambda: "skipped: lost_message" in values_of(system.status(": Inputs")))


def test_a_clock_that_steps_back_is_one_published_reset(system):
    resets = system.estimates[-1].resets
    system.run_to(START - 50 * PERIOD)
    assert system.points.run(10, (8.0,) * 3).pose.pose.position.x == pytest.approx(8, abs=0.3)
    assert next_reset(system, "clock").resets == resets + 1
    system.wait_for_status(": Summary", WARN, "reset at 9", nudge=system.points.run)
    system.points.run(20)


def test_watch_prints_the_table_worst_first(system):
    system.wait_for_status(" p2", ERROR, nudge=lambda: system.points.run(1, (5.0, 5.0, 9.0)))
    command = [sys.executable, "-m", "jgt_ros", "watch", "--namespace", system.namespace]
    command += ["--ros-args", "-r", f"/diagnostics:={system.namespace}/diagnostics"]
    watch = subprocess.run(
        command, capture_output=True, text=True, check=True, env=os.environ | {"COLUMNS": "200"}
    )
    rows = [line.split()[:2] for line in watch.stdout.splitlines() if line.startswith("p")]
    assert sorted(rows) == [["p0", "healthy"], ["p1", "healthy"], ["p2", "quarantined"]]
    assert rows[0] == ["p2", "quarantined"]
    system.call(SelectSensors, "jgt/restore", sensors=["p2"])
