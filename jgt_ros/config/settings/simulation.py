"""Settings of the simulator. Times count seconds from the start of the scenario."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

from jgt_ros.core.options import setting

FaultKind: TypeAlias = Literal[
    "offset",
    "drift",
    "ramp",
    "noisy",
    "stuck",
    "intermittent",
    "adversary",
    "silent",
    "mistuned",
    "gain",
    "late",
]


@dataclass(frozen=True, kw_only=True)
class Interval:
    """When something happens."""

    start: float = setting(0.0, doc="When it begins.", unit="s", minimum=0, maximum=1e9)
    end: float | None = setting(
        None, doc="When it ends. Default: never.", unit="s", exclusiveMinimum=0, maximum=1e9
    )


@dataclass(frozen=True, kw_only=True)
class FaultSettings(Interval):
    """One fault, on any number of sensors."""

    kind: FaultKind = setting(doc="What goes wrong.")
    sensors: tuple[str, ...] = setting(
        (), doc="Names of sensors, or of entries with `count`. Default: all."
    )
    share: float | None = setting(
        None, doc="Take only this share of them, at random.", exclusiveMinimum=0, maximum=1
    )
    size: tuple[float, ...] = setting(
        (),
        doc="In the sensor's units: one number, or one per component. Per second for `drift` and "
        "`ramp`; a standard deviation for `noisy` and `adversary`; a factor for `gain` and "
        "`mistuned`; seconds for `late`.",
        minimum=-1e30,
        maximum=1e30,
    )
    components: tuple[str, ...] = setting(
        (),
        doc="Which of `measures` go wrong; for `ramp`, which states. Default: the first, or all "
        "for `stuck`, `late`, `adversary` and `mistuned`.",
    )
    probability: float | None = setting(
        None,
        doc="The chance that a reading is hit. Default: 0.2 for `intermittent`, 0.01 for "
        "`adversary`, else 1.",
        exclusiveMinimum=0,
        maximum=1,
    )


@dataclass(frozen=True, kw_only=True)
class EventSettings(Interval):
    """Something that the target does, and its model does not foresee."""

    kind: Literal["jump", "manoeuvre", "steer"] = setting(
        doc="`jump` adds `size` at once, `manoeuvre` adds it every second, `steer` heads for it."
    )
    states: tuple[str, ...] = setting(doc="The states that it acts on.")
    size: tuple[float, ...] = setting(
        doc="One number, or one per state.", minimum=-1e30, maximum=1e30
    )


@dataclass(frozen=True, kw_only=True)
class SimulatedSensorSettings:
    """How one entry of `sensors` behaves while it is healthy."""

    rate: float | None = setting(
        None,
        doc="Readings per second. Default: one at the end of each cycle.",
        unit="Hz",
        minimum=1e-6,
        maximum=10_000,
    )
    loss: float | None = setting(None, doc="Overrides the common `loss`.", minimum=0, maximum=1)
    std: tuple[float, ...] = setting(
        (),
        doc="The noise of a sensor that has none configured. Its messages state it. Default: 0.1. "
        "Under `inertial`, IMUs, barometers, magnetometers and ranges to the ground state nothing, "
        "and by default have a noise that is usual for their kind.",
        minimum=1e-50,
        maximum=1e50,
    )
    wander_share: float = setting(
        0.0, doc="The share of its noise's variance that wanders slowly.", minimum=0, maximum=1
    )
    wander_time: float = setting(
        30.0, doc="The correlation time of that wander.", unit="s", minimum=1e-6, maximum=1e9
    )
    offset_share: float = setting(
        0.0,
        doc="The share that is a constant offset, drawn once for each sensor. The rest is white.",
        minimum=0,
        maximum=1,
    )
    bias: tuple[float, ...] = setting(
        (0.0,),
        doc="An error that the config does not know of, and no fault: it reads `scale` times what "
        "it should, plus this. One number, or one per component.",
        minimum=-1e30,
        maximum=1e30,
    )
    scale: tuple[float, ...] = setting(
        (1.0,),
        doc="A gain that the config does not know of; see `bias`.",
        minimum=-1e9,
        maximum=1e9,
    )


@dataclass(frozen=True, kw_only=True)
class SimulationSettings:
    """The target, the sensors' habits, and what goes wrong."""

    seed: int = setting(
        0, doc="Seed of the target, the noise and the faults.", minimum=0, maximum=2**63 - 1
    )
    duration: float | None = setting(
        None,
        doc="Stop after this long. Default: the node goes on, `jgt sim` takes 10 s, "
        "and the launch file 30 s.",
        unit="s",
        exclusiveMinimum=0,
        maximum=1e9,
    )
    state: tuple[float, ...] = setting(
        (), doc="The true state at the start. Default: drawn from `initial`, or else zero."
    )
    motion_noise: float = setting(
        1.0, doc="The target's random motion, as a multiple of the model's.", minimum=0, maximum=1e9
    )
    events: dict[str, EventSettings] = setting(dict, doc="What the target does, by any name.")
    attack_probability: float = setting(
        0.01,
        doc="The paper's adversary: the chance that a reading is biased.",
        minimum=0,
        maximum=1,
    )
    bias_variance: float = setting(
        10_000.0, doc="The variance of that bias.", minimum=0, maximum=1e60
    )
    faults: dict[str, FaultSettings] = setting(dict, doc="Further faults, by any name.")
    loss: float = setting(0.0, doc="The chance that a reading is lost.", minimum=0, maximum=1)
    sensors: dict[str, SimulatedSensorSettings] = setting(
        dict, doc="Rates, losses and slow errors, by the keys of the config's `sensors`."
    )
    range_offset: float = setting(
        0.0, doc="Added to every range. It is no fault.", unit="m", minimum=-1e9, maximum=1e9
    )
    range_scale: float = setting(
        1.0,
        doc="Every range reads this multiple of its distance. It is no fault.",
        exclusiveMinimum=0,
        maximum=1e9,
    )
    wait_for_scorer: bool = setting(
        False, doc="Start only once `jgt/truth` has a subscriber as well."
    )
    shards: int = setting(
        1, doc="How many simulator nodes share the sensors.", minimum=1, maximum=10_000
    )
    shard: int = setting(0, doc="Which of them this one is, from 0.", minimum=0)
    start_time: float | None = setting(
        None,
        doc="When the scenario starts on the ROS clock; shards need it. Default: once the fusion "
        "node listens.",
        unit="s",
        minimum=0,
        maximum=9e9,
    )
