import pytest
from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message
from std_msgs.msg import Float64

from jgt_ros.nodes.common.topics import explain_unpublished, subscribe_raw


def test_an_ordinary_executor_empties_a_topic_in_one_turn(system):
    """Where there is no EventsExecutor, a fast topic must not fall behind the clock."""
    heard = []
    subscribe_raw(
        system.node, Float64, "fast", lambda *taken: heard.append(taken), QoSProfile(depth=50)
    )
    publisher = system.publisher(Float64, "fast")
    system.wait_for_listeners(publisher)
    for value in range(20):
        publisher.publish(Float64(data=float(value)))
    system.wait(lambda: heard)
    assert [deserialize_message(data, Float64).data for data, _ in heard] == list(range(20))
    assert all(info["received_timestamp"] for _, info in heard)


@pytest.mark.parametrize(
    ("wanted", "offered"),
    [("imu/dta", "imu/data"), ("/imu/data", "imu/data"), ("gps", None), ("unpublishe", None)],
)
def test_only_published_topics_with_a_near_name_are_offered(system, wanted, offered):
    system.publisher(Float64, "imu/data")
    system.listen(Float64, "unpublished")
    graph = dict(system.node.get_topic_names_and_types())
    hint = explain_unpublished(system.node, system.node.resolve_topic_name(wanted), graph)
    expected = (
        f"did you mean {system.namespace}/{offered} (" if offered else "is its driver running"
    )
    assert expected in hint
