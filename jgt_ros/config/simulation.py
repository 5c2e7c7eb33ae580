"""Settings of the simulator."""

from __future__ import annotations

from dataclasses import dataclass

from jgt_ros.core.options import setting


@dataclass(frozen=True, kw_only=True)
class SimulationSettings:
    """The target and the adversary."""

    seed: int = setting(0, doc="Seed of the target, the noise and the adversary.", minimum=0)
    attack_probability: float = setting(
        0.01, doc="The chance that a reading is biased.", minimum=0, maximum=1
    )
    bias_variance: float = setting(10_000.0, doc="The variance of that bias.", minimum=0)
