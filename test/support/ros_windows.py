"""A window small enough to decode by eye, and a handshake with the decoder that uses it."""

import numpy as np

from jgt_ros import msg
from jgt_ros.core.findings import Episode, Kind
from jgt_ros.core.windows import GroupTests, Listing, Window
from jgt_ros.nodes.common.conversions import window_to_message

EPISODES = (
    Episode(3, "b", Kind.OFFSET, 1_500_000_000, 1_700_000_000, None, 0.42, "m", "range"),
    Episode(4, "a", Kind.CONFLICT, 10, 20, 30, 2.0, "m", "x", others=("b", "c")),
)


def paper_window(index=0, seed=7):
    """The pools {a, b} and {b, c} fail, and {a, c} passes: b is faulty."""
    end = 2_000_000_000
    listed = Listing(
        ("a", "b", "c"), np.arange(3), np.full(3, end), np.zeros(3, int), np.zeros(3, np.uint8)
    )
    tests = GroupTests(
        np.array([0, 2, 4, 6]), np.array([0, 1, 1, 2, 0, 2]), np.array([True, True, False]), 1.0
    )
    return Window(index, "paper", seed, np.array([end]), 3, 3, listed, tests, EPISODES)


def listen_to_every_report(system):
    """Return a list that will get the decoder's report on each window of the fusion node.

    DDS matches the two ends of a topic separately, so only an answer proves that it is ready.
    """
    windows = system.publisher(msg.Window, "jgt/window")
    reports = system.listen(msg.FaultReport, "jgt/faults")
    system.wait(lambda: reports, nudge=lambda: windows.publish(window_to_message(paper_window())))
    windows.publish(window_to_message(paper_window(index=1)))
    system.wait(lambda: reports[-1].index == 1)
    reports.clear()
    system.wait_for_decoders(1)
    return reports
