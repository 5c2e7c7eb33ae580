"""Settings of the motion model and its starting point."""

from __future__ import annotations

from dataclasses import dataclass

from jgt_ros.core.options import MODELS, setting


@dataclass(frozen=True, kw_only=True)
class ModelSettings:
    """How the state moves."""

    type: str = setting("constant_velocity", doc="The motion model.", choices=MODELS)
    axes: tuple[str, ...] = setting(
        ("x",), doc="One to three axes. `x` gives the states `x`, `vx` and `ax`."
    )
    velocity_std: float = setting(
        1.0, doc="`random_walk`: a rate that is constant within a cycle.", unit="m/s", minimum=0
    )
    accel_std: float = setting(
        1.0,
        doc="`constant_velocity`, `planar`: an acceleration that is constant within a cycle. "
        "`inertial`: what is unknown of the acceleration while no IMU is heard.",
        unit="m/s²",
        minimum=0,
    )
    jerk_std: float = setting(
        1.0,
        doc="`constant_acceleration`: a jerk that is constant within a cycle.",
        unit="m/s³",
        minimum=0,
    )
    yaw_accel_std: float = setting(
        1.0,
        doc="`planar`, `inertial`: as `accel_std`, for the rate of turn.",
        unit="rad/s²",
        minimum=0,
    )
    lateral_accel_std: float | None = setting(
        None, doc="`planar`: `accel_std` sideways, if it differs.", unit="m/s²", minimum=0
    )
    slides: bool | None = setting(
        None,
        doc="`inertial`: whether it can move sideways, as a drone can and a car cannot. "
        "Default: the readings tell.",
    )
    imu_noise: tuple[float, ...] = setting(
        (),
        doc="`inertial`: the least noise of the three rates and the three forces, per √Hz. A large "
        "one has other sensors count for more than that axis. Default: as measured.",
        minimum=0,
        maximum=1e3,
    )
    states: tuple[str, ...] = setting((), doc="`linear`: the names of the states.")
    F: tuple[float, ...] = setting((), doc="`linear`: the transition of one cycle, row by row.")
    Gamma: tuple[float, ...] = setting((), doc="`linear`: Γ, row by row. Default: the identity.")
    Q: tuple[float, ...] = setting((), doc="`linear`: the covariance of the noise, row by row.")


@dataclass(frozen=True, kw_only=True)
class InitialSettings:
    """The state at the start of the first cycle that has a reading."""

    state: tuple[float, ...] = setting(doc="One value for each state, in the model's order.")
    variance: tuple[float, ...] = setting(doc="One variance for each state.", minimum=0)
