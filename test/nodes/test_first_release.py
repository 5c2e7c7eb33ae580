"""What the first release's nodes published is understood whole by today's."""

import pytest
from rclpy.serialization import deserialize_message

from jgt_ros import decode, msg
from jgt_ros.nodes.common.conversions import (
    report_from_message,
    report_to_message,
    window_from_message,
)
from support.releases import FIRST, bag_messages, fields_of

RECORDED = list(bag_messages(FIRST / "run.mcap"))


def heard(topic, message_type):
    return [deserialize_message(data, message_type) for at, data, _ in RECORDED if at == topic]


def test_every_field_of_every_message_deserialises_as_it_was_recorded():
    kinds = set()
    for _, data, recorded in RECORDED:
        kinds.add(kind := recorded.__msgtype__.removeprefix("jgt_ros/msg/"))
        assert fields_of(deserialize_message(data, getattr(msg, kind))) == fields_of(recorded)
    assert kinds == {"Estimate", "FaultReport", "ReadingBatch", "Truth", "Window"}


@pytest.mark.parametrize("namespace", ["", "/paper"])
def test_its_windows_decode_to_its_reports_and_those_lose_nothing(namespace):
    windows = heard(f"{namespace}/jgt/window", msg.Window)
    reports = heard(f"{namespace}/jgt/faults", msg.FaultReport)
    assert any("s2" in report.faulty_sensors for report in reports)
    for window, report in zip(windows, reports, strict=True):
        for understood in (decode(window_from_message(window)), report_from_message(report)):
            then, now = fields_of(report), fields_of(report_to_message(understood))
            assert len(now.pop("findings")) == len(then.pop("findings"))  # they tell local time
            assert now == then
