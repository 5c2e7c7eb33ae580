"""Settings of the cycles, and of how long they wait for readings."""

from __future__ import annotations

from dataclasses import dataclass

from jgt_ros.core.options import setting


@dataclass(frozen=True, kw_only=True)
class TimingSettings:
    """When cycles end, and which readings still make it into them."""

    period: float = setting(
        0.1, doc="The length of a cycle.", unit="s", minimum=1e-4, maximum=86400
    )
    grace: float = setting(
        0.02,
        doc="Live: a cycle's estimate waits this long after its end, for readings in flight.",
        unit="s",
        minimum=0,
        maximum=60,
    )
    lag: float = setting(
        0.2,
        doc="Readings this late are still used, as if in order. Fault reports wait as long.",
        unit="s",
        minimum=0,
        maximum=3600,
    )
    replay_lag: float = setting(
        10.0,
        doc="Replay: takes the place of `lag` if it is longer, since nothing waits on a replay.",
        unit="s",
        minimum=0,
        maximum=86400,
    )
    max_gap: float = setting(
        600.0,
        doc="Replay: a silence gives a row for each cycle for this long; the rest is jumped.",
        unit="s",
        minimum=0,
        maximum=1e9,
    )
    queue_size: int = setting(
        2000,
        doc="Live: the most readings of one sensor in one cycle. More are dropped and counted.",
        minimum=1,
        maximum=1_000_000,
    )
