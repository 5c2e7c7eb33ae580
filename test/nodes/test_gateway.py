"""The gateway, as a process: topics in, batches out."""

import math
import signal

import pytest
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Float64

from jgt_ros.config import parse_config
from jgt_ros.config.build import build_network
from jgt_ros.core.errors import SetupError
from jgt_ros.core.readings import Readings
from jgt_ros.inputs.intake import Intake
from jgt_ros.inputs.skips import Skips
from jgt_ros.msg import ReadingBatch
from jgt_ros.nodes.common.batches import BatchMaker
from jgt_ros.nodes.gateway.sensors import served_sensors
from support.ros import SECOND, WARN, stamp, stamp_of, values_of
from support.ros_points import CONFIG, PERIOD, POINT, START, Points, point

ENTRIES = {name: {"count": 12, "measures": ["x"], "std": 1.0} for name in "abc"}


def served(**settings):
    config = parse_config({"sensors": ENTRIES, "batched": ["a", "b"], **settings})
    network = build_network(config)
    return [network.names[i] for i in served_sensors(config, network).nonzero()[0]]


def test_sensors_are_chosen_by_name_entry_or_range():
    assert served() == [f"{entry}{i}" for entry in "ab" for i in range(12)]
    assert served(gateway_sensors=["b"]) == [f"b{i}" for i in range(12)]
    assert served(gateway_sensors=["a9..b0", "a2"]) == ["a2", "a9", "a10", "a11", "b0"]
    assert served(gateway_sensors="a1, b2..b3") == ["a1", "b2", "b3"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"batched": []}, "listed under batched"),
        ({"batched": ["d"]}, "batched: there is no sensor 'd'"),
        ({"gateway_sensors": ["a0..a12"]}, "gateway_sensors: there is no sensor 'a12'"),
        ({"gateway_sensors": ["a5..a1"]}, "swap them"),
        ({"gateway_sensors": ["c3"]}, "subscribes to 'c' itself"),
    ],
)
def test_a_wrong_choice_is_explained(settings, words):
    with pytest.raises(SetupError, match=words):
        served(**settings)


def test_many_readings_are_split_into_datagrams_and_keep_their_ages():
    from rclpy.serialization import serialize_message

    entry = {"count": 4000, "measures": ["x"], "std": 1.0}
    config = parse_config({"sensors": {"a": entry, "b": entry | {"use_receive_time": True}}})
    network, skips = build_network(config), Skips()
    sent = Readings.of(range(START - 8000, START), range(8000), range(8000))
    batches = list(BatchMaker(network, "barn", "map").make(sent, START))
    assert [batch.sequence for batch in batches] == [1, 2, 3, 4]
    assert max(len(serialize_message(batch)) for batch in batches) < 64_000

    intake = Intake(config, network, skips)
    intake.receive_clock.offset = 0
    for batch in batches:
        intake.accept("jgt/readings", "jgt_ros/msg/ReadingBatch", batch, START + SECOND)
    heard = intake.take()
    assert heard.value[:, 0].tolist() == heard.sensor.tolist() == list(range(8000))
    assert (heard.stamp - sent.stamp).tolist() == [0] * 4000 + [SECOND] * 4000
    assert not skips.totals()


def start_gateway(system, config, **parameters):
    """Return the process and the list of its batches, once it follows the test's clock."""
    batches = system.listen(ReadingBatch, "jgt/readings")
    settings = {"config": system.write(config, "gateway.yaml"), "use_sim_time": True, "grace": 0.0}
    gateway = system.start("gateway", settings | parameters)
    system.now = START - PERIOD
    system.wait(
        lambda: batches and stamp_of(batches[-1]) == system.now,
        nudge=lambda: system.set_clock(system.now + PERIOD * (len(batches) < 2)),
    )
    return gateway, batches


def readings_in(batches):
    return [
        (batch.entries[batch.entry[i] if batch.entry else 0], member, batch.values[i * batch.width])
        for batch in batches
        for i, member in enumerate(batch.member)
    ]


def test_a_cycle_of_its_own_sensors_makes_one_batch_and_drops_are_counted(system):
    config = CONFIG | {"batched": ["p"], "diagnostics": {"period": 0.2}}
    gateway, batches = start_gateway(system, config, gateway_sensors="p0..p1")
    first, second = Points(system, ("p0", "p1")).connect().publishers
    assert system.node.count_subscribers(f"{system.namespace}/p2") == 0

    def is_counted(count):
        status = system.status(": Inputs")
        return status and values_of(status).get("skipped: non_finite") == str(count)

    end, begun = system.now + PERIOD, len(batches)
    for publisher, x in ((first, 1.0), (second, 2.0), (first, math.nan), (second, math.nan)):
        publisher.publish(point(end - 5, x))
    system.wait(lambda: is_counted(2))
    assert system.status(": Inputs").level == WARN
    assert len(batches) == begun
    system.set_clock(end)
    (batch,) = system.wait(lambda: batches[begun:])
    assert sorted(readings_in([batch])) == [("p", 0, 1.0), ("p", 1, 2.0)]
    assert list(batch.stamp_ns) == [end - 5] * 2
    assert (batch.source, batch.dropped) == ("gateway of p0..p1", 2)
    assert batch.sequence == batches[begun - 1].sequence + 1

    first.publish(point(end - 4, 3.0))  # a straggler does not wait for the next cycle
    system.wait(lambda: readings_in(batches[-1:]) == [("p", 0, 3.0)])

    second.publish(point(end + 5, 4.0))
    second.publish(point(end + 6, math.nan))
    system.wait(lambda: is_counted(3))
    gateway.send_signal(signal.SIGTERM)
    system.wait(lambda: readings_in(batches[-1:]) == [("p", 1, 4.0)])
    assert gateway.wait(30) == 0


def test_it_says_what_a_batch_cannot_carry(system):
    config = {
        "model": {"type": "planar"},
        "batched": ["gps", "mast", "speed"],
        "frames": {"static": {"top": {"parent": "base_link", "offset": [0.5, 0.0, 1.0]}}},
        "sensors": {
            "gps": {"measures": ["x", "y"], "std": 1.0},
            "mast": {"type": POINT, "measures": ["x", "y"], "std": 1.0, "child_frame": "top"},
            "speed": {"type": "std_msgs/msg/Float64", "measures": ["vx"], "std": 1.0},
        },
    }
    _, batches = start_gateway(system, config)
    gps, speed = system.publisher(NavSatFix, "gps"), system.publisher(Float64, "speed")
    (mast,) = Points(system, ["mast"]).publishers

    def drive():
        fix = NavSatFix(latitude=50.0, longitude=8.0)
        fix.header.stamp, fix.status.status = stamp(system.now), 0
        gps.publish(fix)
        mast.publish(point(system.now, 1.0))
        speed.publish(Float64(data=2.0))
        system.set_clock(system.now + PERIOD)

    system.wait(lambda: "gps: each host would take its own first fix" in system.log, nudge=drive)
    system.wait(lambda: "set its offset: [0.5, 0, 1]" in system.log, nudge=drive)
    system.wait(lambda: batches[-1].dropped and len(set(readings_in(batches))) > 1, nudge=drive)
    assert set(readings_in(batches)) == {("mast", 0, 1.0), ("speed", 0, 2.0)}


def test_a_bad_config_is_one_line(system):
    gateway = system.start("gateway", {"config": system.write(CONFIG)})
    assert gateway.wait(60) == 1
    (line,) = system.log.splitlines()
    assert line.startswith("gateway: a gateway serves the entries listed under batched")
