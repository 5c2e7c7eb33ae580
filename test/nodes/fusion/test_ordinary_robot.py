"""An ordinary robot, end to end: its only GPS freezes and comes back, or its gyro is flipped."""

import importlib
import itertools
import math
from types import SimpleNamespace

import pytest

from jgt_ros.msg import ErrorBound, Findings
from jgt_ros.nodes.common.odometry import yaw_of
from support.ros import ERROR, OK, SECOND, System, stamp_of, status_in, values_of
from support.ros_rover import GYRO_BIAS, LATITUDE, LONGITUDE, TYPES, Rover
from support.ros_windows import listen_to_every_report

CONFIG = f"""
period: 0.1
seed: 1
guard: true
publish_tf: world_to_body
frames: {{world: odom, datum: [{LATITUDE}, {LONGITUDE}, 0.0]}}
model: {{type: planar}}
sensors:
  wheels: {{topic: odom, measures: [vx, vy, vyaw]}}
  imu: {{topic: imu/data, measures: [vyaw]}}
  gps: {{topic: gps/fix, measures: [x, y]}}
"""
PERIOD, START = SECOND // 10, 100 * SECOND
FREEZE, THAW, END = (START + seconds * SECOND for seconds in (20, 32, 42))
NAMED_BY = FREEZE + 4 * SECOND


@pytest.fixture(scope="module")
def run(tmp_path_factory, tf_environment):
    with System(tmp_path_factory.mktemp("rover"), tf_environment) as system:
        system.start_fusion(CONFIG)
        system.start("decoder")
        rover = Rover(system.node, START)
        heard = SimpleNamespace(
            reports=listen_to_every_report(system),
            tf=system.listen(importlib.import_module("tf2_msgs.msg").TFMessage, "tf"),
            bounds=system.listen(ErrorBound, "jgt/bound"),
            findings=system.listen(Findings, "jgt/findings"),
            trusted={t: system.listen(kind, f"{t}/trusted") for t, kind in TYPES.items()},
        )
        system.wait_for_listeners(*rover.publishers.values())
        system.wait(lambda: all(each.get_publisher_count() for each in system.node.subscriptions))
        system.begin(START)
        for end in range(START + PERIOD, END + 1, PERIOD):
            rover.is_gps_frozen = FREEZE < end <= THAW
            rover.drive_until(end)
            system.run_to(end)
            if end == THAW:  # /diagnostics keeps the wall's time, and this clock runs faster
                heard.frozen = system.wait_for_status(" gps", ERROR)
        system.wait(lambda: stamp_of(system.diagnostics[-1]) == END)
        system.wait(lambda: stamp_of(heard.tf[-1].transforms[0]) == END)
        for messages in (heard.reports, heard.findings, heard.bounds, *heard.trusted.values()):
            system.wait(lambda messages=messages: stamp_of(messages[-1]) > END - 2 * SECOND)
        yield SimpleNamespace(system=system, rover=rover, **vars(heard))


def place_of(point):
    return complex(point.x, point.y)


def test_the_gps_is_named_with_the_cause_and_trusted_again(run):
    assert run.frozen.message.startswith("quarantined: stuck")
    assert "repeats the last fix" in values_of(run.frozen)["cause"]
    assert "skip_repeats" in values_of(run.frozen)["remedy"]
    assert run.system.status(" gps").level == OK
    assert any(each.episode_sensor == ["gps"] for each in run.findings)
    assert run.system.log.count("Likely cause") == 1
    assert "unlike sensors also check one another" in run.system.log


@pytest.mark.parametrize("sensor", ["wheels", "imu"])
def test_nobody_else_is_blamed(run, sensor):
    later = [each for each in run.system.diagnostics if stamp_of(each) > START + SECOND]
    assert {status_in(each, f" {sensor}").level for each in later} == {OK}


def test_the_frozen_fixes_are_reported_back_to_the_onset(run):
    named = [each for each in run.reports if any("gps: stuck" in text for text in each.findings)]
    assert FREEZE < stamp_of(named[0]) <= NAMED_BY
    listed = {
        when
        for each in run.reports
        for sensor, when in zip(each.faults.sensor, each.faults.stamp_ns, strict=True)
        if each.faults.names[sensor] == "gps"
    }
    assert listed >= {when for when in run.rover.sent["gps/fix"] if FREEZE < when <= THAW}


def test_odom_to_base_link_has_no_step(run):
    links = [link for each in run.tf for link in each.transforms]
    assert {(each.header.frame_id, each.child_frame_id) for each in links} == {
        ("odom", "base_link")
    }
    assert [stamp_of(each) for each in links] == list(range(stamp_of(links[0]), END + 1, PERIOD))
    assert stamp_of(links[0]) < START + SECOND
    for old, new in itertools.pairwise(links):
        driven = abs(run.rover.path[stamp_of(new)] - run.rover.path[stamp_of(old)])
        moved = abs(place_of(new.transform.translation) - place_of(old.transform.translation))
        turned = yaw_of(new.transform.rotation) - yaw_of(old.transform.rotation)
        assert abs(moved - driven) < 0.1
        assert abs(math.remainder(turned, math.tau)) < 0.1


def test_the_estimate_drives_on_within_its_bound(run):
    bounds = {stamp_of(each): each.position_bound for each in run.bounds}
    for odometry in run.system.odometry:
        if (when := stamp_of(odometry)) > START + SECOND and when in bounds:
            error = abs(place_of(odometry.pose.pose.position) - run.rover.path[when])
            assert error < min(bounds[when], 1.5)


def test_the_gyro_bias_is_published(run):
    last = run.findings[-1]
    found = dict(zip(zip(last.sensor, last.name, strict=True), last.value, strict=True))
    assert found["imu", "bias"] == pytest.approx(GYRO_BIAS, abs=0.005)
    assert "left to itself, it reads vyaw 0.0" in run.system.status(" imu").message


def test_the_guard_holds_back_the_frozen_fixes_and_little_else(run):
    for topic, sent in run.rover.sent.items():
        passed = {stamp_of(each) for each in run.trusted[topic]}
        good = {when for when in sent if topic != "gps/fix" or not FREEZE < when <= THAW}
        assert len(passed & good) > 0.9 * len(good)
        assert max(passed - good, default=0) < FREEZE + 2 * SECOND


def test_the_guard_holds_back_a_gyro_that_the_estimate_has_learnt_to_correct(system):
    system.start_fusion(CONFIG.replace("publish_tf: world_to_body", ""))
    rover = Rover(system.node, START)
    rover.gyro_gain = -1.0
    trusted = {topic: system.listen(kind, f"{topic}/trusted") for topic, kind in TYPES.items()}
    system.wait_for_listeners(*rover.publishers.values())
    system.wait(lambda: all(each.get_publisher_count() for each in system.node.subscriptions))
    system.begin(START)
    for end in range(START + PERIOD, START + 30 * SECOND + 1, PERIOD):
        rover.drive_until(end)
        system.run_to(end)
    system.wait_for_status(" imu", ERROR, "its sign is flipped")
    for topic in ("odom", "gps/fix"):
        system.wait(lambda topic=topic: stamp_of(trusted[topic][-1]) > system.now - SECOND)
    assert stamp_of(trusted["imu/data"][-1]) < START + 20 * SECOND
