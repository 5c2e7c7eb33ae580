"""The settings of the methods, the types of model, and the way every setting is declared."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import MISSING, dataclass, field
from typing import Any, Literal, TypeAlias

MethodName: TypeAlias = Literal["adaptive", "paper", "one_by_one", "none"]

MODELS: dict[str, str] = {
    "random_walk": "jgt_ros.core.models:random_walk",
    "constant_velocity": "jgt_ros.core.models:constant_velocity",
    "constant_acceleration": "jgt_ros.core.models:constant_acceleration",
    "linear": "jgt_ros.core.models.linear:from_matrices",
    "planar": "jgt_ros.core.models:PlanarModel",
    "inertial": "jgt_ros.core.models:InertialModel",
}
"""What makes each `model.type`, by its path, so that reading a config imports no numpy.

It is called with `period`, and with those of the model's settings that its parameters name.
"""


def setting(
    default: object = MISSING,
    *,
    doc: str,
    unit: str = "",
    choices: Collection[str] = (),
    **bounds: float,
) -> Any:  # noqa: ANN401
    """Declare a dataclass field that users may set. Bounds are JSON Schema keywords.

    A class or function as the default is called for each instance. `choices` may be a registry.
    """
    metadata = {"doc": doc, "unit": unit, "choices": choices, "bounds": bounds}
    if callable(default):
        return field(default_factory=default, metadata=metadata)
    return field(default=default, metadata=metadata)


@dataclass(frozen=True, kw_only=True)
class PaperOptions:
    """Settings of the `paper` and `one_by_one` methods."""

    fault_rate: float = setting(
        0.01,
        doc="q: the expected share of faulty readings. T and p default from it.",
        exclusiveMinimum=0,
        maximum=1,
    )
    tests: int | None = setting(
        None, doc="T: tests per window. Default qKN·ln(KN).", minimum=1, maximum=10_000_000
    )
    pool_probability: float | None = setting(
        None,
        doc="p: the chance that a reading joins a test. Default 1/(qKN), at most 0.5.",
        exclusiveMinimum=0,
        maximum=1,
    )
    significance: float = setting(
        0.001, doc="Level of the two-sided χ² tests.", exclusiveMinimum=0, exclusiveMaximum=1
    )
    slack_weight: float = setting(
        1.0, doc="λ: the decoder's price for a test that it leaves unexplained.", exclusiveMinimum=0
    )


@dataclass(frozen=True, kw_only=True)
class Options:
    """How readings are judged."""

    method: MethodName = setting("adaptive", doc="How faulty readings are found.")
    false_alarm_rate: float = setting(
        0.001,
        doc="The largest share of good readings that `adaptive` may refuse.",
        minimum=1e-9,
        maximum=0.1,
    )
    dead_reckoning: float = setting(
        30.0,
        doc="How long odometry stands against a 20σ jump of a sensor that nothing else checks.",
        unit="s",
        minimum=0,
        maximum=86400,
    )
    window: int = setting(5, doc="K: cycles per fault report.", minimum=1, maximum=1000)
    seed: int | None = setting(
        None,
        doc="Seed of the pools. Without one they are unpredictable, and the seed is recorded.",
        minimum=0,
        maximum=2**63 - 1,
    )
    paper: PaperOptions = setting(PaperOptions, doc="Settings of `paper` and `one_by_one`.")
