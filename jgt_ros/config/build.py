"""From settings to the core's objects. What only the whole can show to be wrong is found here."""

from __future__ import annotations

from jgt_ros.config.differential import as_velocities
from jgt_ros.config.settings import Config
from jgt_ros.config.settings.sensors import SensorSettings
from jgt_ros.core.errors import SetupError
from jgt_ros.core.estimator import Estimator
from jgt_ros.core.models import (
    InertialModel,
    LinearModel,
    Model,
    constant_acceleration,
    constant_velocity,
    random_walk,
)
from jgt_ros.core.models.planar import PlanarModel
from jgt_ros.core.network import Network
from jgt_ros.core.sensors import Sensor


def build_estimator(config: Config, network: Network | None = None) -> Estimator:
    """Return the estimator that a config describes."""
    initial = (config.initial.state, config.initial.variance) if config.initial else None
    is_odom = config.frames.world.strip("/") == config.frames.odom.strip("/")
    network = network or build_network(config)
    is_driven_by = network.model.heading is not None or config.publish_tf != "none"
    return Estimator(network, config, initial=initial, continuous=is_odom and is_driven_by)


def build_network(config: Config, model: Model | None = None) -> Network:
    """Return the sensors that a config describes, in its order."""
    sensors = [_sensor(name, settings) for name, settings in config.sensors.items()]
    return Network(model or build_model(config), sensors)


def build_model(config: Config) -> Model:
    """Return the motion model that a config describes."""
    try:
        model = _model(config)
    except SetupError as error:
        raise SetupError(f"model: {error}") from error
    if isinstance(model, LinearModel):
        model.units = _units(model, config)
    return model


def _units(model: Model, config: Config) -> tuple[str, ...]:
    """Give a state that has no unit the one in which all its sensors report, and so its rates."""
    stated: dict[str, set[str]] = {}
    for sensor in config.sensors.values():
        if len(sensor.measures) == 1 and sensor.unit and not (sensor.H or sensor.differential):
            stated.setdefault(sensor.measures[0], set()).add(sensor.unit)
    known = {state: units.pop() for state, units in stated.items() if len(units) == 1}
    if config.model.type != "linear":
        for axis in known.keys() & config.model.axes:
            known = {f"v{axis}": f"{known[axis]}/s", f"a{axis}": f"{known[axis]}/s²"} | known
    return tuple(
        unit or known.get(state, "") for state, unit in zip(model.states, model.units, strict=True)
    )


def _model(config: Config) -> Model:
    model, period = config.model, config.period
    if model.type == "linear":
        if not (model.states and model.F and model.Q):
            raise SetupError("type linear needs states, F and Q")
        return LinearModel(
            model.states, period=period, transition=model.F, gain=model.Gamma or None, noise=model.Q
        )
    if model.states or model.F or model.Gamma or model.Q:
        raise SetupError(f"type {model.type} takes no states, F, Gamma or Q; set type: linear")
    if model.type == "planar":
        return PlanarModel(
            period=period,
            accel_std=model.accel_std,
            yaw_accel_std=model.yaw_accel_std,
            lateral_accel_std=model.lateral_accel_std,
        )
    if model.type == "inertial":
        return InertialModel(
            period=period,
            accel_std=model.accel_std,
            yaw_accel_std=model.yaw_accel_std,
            slides=model.slides,
            imu_noise=model.imu_noise or 0.0,
        )
    if model.type == "random_walk":
        return random_walk(model.axes, period=period, velocity_std=model.velocity_std)
    if model.type == "constant_velocity":
        return constant_velocity(model.axes, period=period, accel_std=model.accel_std)
    return constant_acceleration(model.axes, period=period, jerk_std=model.jerk_std)


def _sensor(name: str, settings: SensorSettings) -> Sensor:
    if settings.differential:
        settings = as_velocities(settings)
    return Sensor(
        name,
        measures=list(settings.measures),
        std=settings.std or None,
        covariance=settings.R or None,
        matrix=settings.H or None,
        anchor=settings.anchor or None,
        offset=settings.offset or None,
        count=settings.count,
        unit=settings.unit,
        timeout=settings.timeout,
        jitter=settings.jitter or None,
        relative_std=settings.relative_std,
        bias=settings.bias or None,
        scale=settings.scale or None,
        world_velocity=settings.world_velocity,
    )
