"""What init makes of anchors and of like sensors."""

import numpy as np
import pytest

from jgt_ros.analysis.init.bags import sample as bag_sample
from jgt_ros.inputs.recordings import RecordingError
from support.bags import BATCH
from support.inputs import declare, message, quaternion, transforms
from support.robot_logs import ANCHORS, Drive

declare("uwb_msgs/msg/Anchor", "string name\nfloat64 x\nfloat64 y\nfloat64 z\nfloat32 distance")
declare("uwb_msgs/msg/Anchors", "std_msgs/Header header\nuwb_msgs/Anchor[] anchors")
declare("uwb_msgs/msg/Ping", "time stamp\nuint8 tag_id\nuint8 anchor_id\nfloat32 range_m")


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
