"""A robot that is parked for 20 s and then drives, whose localiser publishes only on the move."""

import json

import numpy as np
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.interfaces import (
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)

from jgt_ros.core.arrays import nanoseconds
from jgt_ros.inputs.recordings import open_recording
from support.bags import cdr
from support.inputs import STORE, message
from support.replays import run_replay

START = 1000.0
NEVER = QosTime(0, 0)
LATCHED = Qos(
    QosHistory.KEEP_LAST,
    1,
    QosReliability.RELIABLE,
    QosDurability.TRANSIENT_LOCAL,
    NEVER,
    NEVER,
    QosLiveliness.AUTOMATIC,
    NEVER,
    False,
)
SENSORS = {
    "odom": {"measures": ["vx", "vy", "vyaw"], "std": 0.02},
    "amcl": {"measures": ["x", "y", "yaw"], "std": 0.1},
}
AMCL, PLAIN = "geometry_msgs/msg/PoseWithCovarianceStamped", "geometry_msgs/msg/PoseStamped"


def replayed(folder, kind=AMCL, *, latched=False, age=0.0, dies=False, **settings):
    with rosbag2.Writer(folder / "bag", version=9) as writer:
        wheels = writer.add_connection("/odom", "nav_msgs/msg/Odometry", typestore=STORE)
        offers = [LATCHED] * latched
        poses = writer.add_connection("/amcl", kind, typestore=STORE, offered_qos_profiles=offers)
        noise = np.random.default_rng(0).normal(0, 0.003, (340, 3))
        for tick, (ahead, left, turn) in enumerate(noise):
            now, driven = START + tick / 10, max(tick - 200, 0) / 100
            twist = {"linear": (0.1 * (tick > 200) + ahead, left, 0), "angular": (0, 0, turn)}
            twist = {f"twist__twist__{key}": each for key, each in twist.items()}
            writer.write(wheels, nanoseconds(now), cdr(message(wheels.msgtype, stamp=now, **twist)))
            if not tick or (tick > 200 and tick % 10 == 0 and not dies):
                path = "pose__pose__position" if kind == AMCL else "pose__position"
                place = {path: (4 + driven + ahead, left, 0)}
                pose = message(kind, stamp=now - age * (not tick), frame="map", **place)
                writer.write(poses, nanoseconds(now), cdr(pose))
    sensors = {**SENSORS, "amcl": SENSORS["amcl"] | settings}
    (folder / "config.yaml").write_text(
        json.dumps({"model": {"type": "planar"}, "sensors": sensors})
    )
    return run_replay(folder / "out", folder / "bag", "--config", folder / "config.yaml")


def silences(outcome):
    return [
        float(e["detected"]) - START for e in outcome.rows("episodes.csv") if e["kind"] == "silent"
    ]


def test_it_is_not_missed_at_rest_but_on_the_move(tmp_path):
    assert silences(replayed(tmp_path, dies=True)) == [pytest.approx(30, abs=1)]


@pytest.mark.parametrize("how", [{"kind": PLAIN}, {"timeout": 10.0}])
def test_a_plain_pose_or_one_with_a_timeout_is_missed_at_rest(tmp_path, how):
    assert silences(replayed(tmp_path, **how)) == [pytest.approx(10, abs=1)]


def test_a_pose_that_was_latched_long_before_places_the_robot(tmp_path):
    outcome = replayed(tmp_path, PLAIN, latched=True, age=60.0)
    assert (outcome.troubles, outcome.summary["skipped"]) == ({}, {})
    parked = outcome.estimates[50]
    assert (parked["time"], parked["x"]) == pytest.approx((START + 5, 4), abs=0.1)


@pytest.mark.parametrize("latched", [False, True])
def test_mcap_and_ros_1_tell_of_latching_too(tmp_path, latched):
    mcap = rosbag2.Writer(tmp_path / "new", version=8, storage_plugin=rosbag2.StoragePlugin.MCAP)
    for writer, offer in (
        (mcap, {"offered_qos_profiles": [LATCHED] * latched}),
        (rosbag1.Writer(tmp_path / "old.bag"), {"latching": int(latched)}),
    ):
        with writer:
            writer.write(writer.add_connection("/amcl", PLAIN, typestore=STORE, **offer), 1, b"")
        with open_recording([writer.path]) as recording:
            assert recording.channels("amcl")[0].is_latched == latched
