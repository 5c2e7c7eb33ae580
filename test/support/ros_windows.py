"""A window small enough to decode by eye."""

import numpy as np

from jgt_ros.core.findings import Episode, Kind
from jgt_ros.core.windows import GroupTests, Listing, Window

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
