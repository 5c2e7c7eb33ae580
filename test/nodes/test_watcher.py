"""When `jgt watch --once` has heard enough."""

import pytest
import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from lifecycle_msgs.msg import TransitionEvent

from jgt_ros.nodes import watcher


@pytest.fixture
def watching(system, monkeypatch):
    monkeypatch.setattr(watcher, "_DISCOVERY", 0.0)
    rclpy.init(args=["--ros-args", "-r", f"/diagnostics:={system.namespace}/diagnostics"])
    node = watcher.WatcherNode(system.namespace)
    yield node
    node.destroy_node()
    rclpy.shutdown()


@pytest.mark.parametrize("is_fusion", [True, False])
def test_it_waits_for_a_managed_node_until_that_shows_what_it_is(system, watching, is_fusion):
    events = system.publisher(TransitionEvent, "~/transition_event")
    reports, name = system.publisher(DiagnosticArray, "diagnostics"), system.namespace[1:]

    def report(status, hardware):
        reports.publish(
            DiagnosticArray(status=[DiagnosticStatus(name=status, hardware_id=hardware)])
        )
        rclpy.spin_once(watching, timeout_sec=0.01)

    def is_discovered():
        found = watching.get_publishers_info_by_topic(events.topic_name)
        return watching.bulletins and [each.node_name for each in found] == ["probe"]

    system.wait(is_discovered, nudge=lambda: report(f"{name}/first: Summary", f"{name}/first"))
    assert not watching.has_heard_all()
    own = (f"{name}/probe: Summary", f"{name}/probe") if is_fusion else ("probe: Motor", "lidar")
    system.wait(watching.has_heard_all, nudge=lambda: report(*own))
    assert len(watching.bulletins) == 1 + is_fusion
