import dataclasses

import numpy as np
import pytest
from rclpy.serialization import deserialize_message, serialize_message

from jgt_ros import msg
from jgt_ros.core.decoder import decode
from jgt_ros.core.findings import Kind, Verdict
from jgt_ros.nodes.common import conversions
from jgt_ros.nodes.common.conversions import MalformedMessageError
from support.ros_windows import EPISODES, paper_window


def over_the_wire(message):
    return deserialize_message(serialize_message(message), type(message))


def test_a_window_and_its_report_survive_the_wire():
    window = paper_window()
    received = conversions.window_from_message(over_the_wire(conversions.window_to_message(window)))
    np.testing.assert_equal(dataclasses.asdict(received), dataclasses.asdict(window))

    report = decode(window)
    message = over_the_wire(conversions.report_to_message(report))
    assert message.faulty_sensors == ["b"]
    assert message.findings[0] == "b: offset +0.42 m since 1.5 s"
    back = conversions.report_from_message(message)
    np.testing.assert_equal(dataclasses.asdict(back), dataclasses.asdict(report))
    assert back.episodes == EPISODES


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("listed.sensor", [0, 1]),
        ("listed.sensor", [0, 1, 3]),
        ("listed.cycle", [0, 0, 1]),
        ("listed.verdict", [0, 0, 99]),
        ("row_starts", [0, 2, 4]),
        ("row_starts", [0, 4, 2, 6]),
        ("row_starts", [1, 2, 4, 6]),
        ("columns", [0, 1, 1, 2, 0, 3]),
        ("slack_weight", float("nan")),
        ("episodes.kind", [0, 99]),
        ("episodes.unit", ["m"]),
        ("episodes.other_count", [4, 0]),
    ],
)
def test_a_window_whose_parts_do_not_fit_is_refused(field, value):
    owner = message = conversions.window_to_message(paper_window())
    *path, name = field.split(".")
    for part in path:
        owner = getattr(owner, part)
    setattr(owner, name, value)
    with pytest.raises(MalformedMessageError):
        conversions.window_from_message(message)


def test_the_constants_of_the_messages_are_those_of_the_core():
    assert all(getattr(msg.ReadingList, each.name) == each for each in Verdict)
    later = {"CLIPPING": 8, "VIBRATION": 9}  # a released message gains no constant
    assert all((later.get(e.name) or getattr(msg.EpisodeList, e.name)) == e for e in Kind)


@pytest.mark.parametrize(("stamp", "seconds"), [(-5, 0), (1_500_000_000, 1), (2**62, 2**31 - 1)])
def test_any_stamp_fits_a_header(stamp, seconds):
    assert over_the_wire(conversions.to_header(stamp)).stamp.sec == seconds
