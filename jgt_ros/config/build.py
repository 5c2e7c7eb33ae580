"""From settings to the core's objects. What only the whole can show to be wrong is found here."""

from __future__ import annotations

from collections.abc import Mapping
from inspect import Parameter, signature
from pkgutil import resolve_name

from jgt_ros.config.differential import as_velocities
from jgt_ros.config.settings import Config
from jgt_ros.config.settings.sensors import SensorSettings
from jgt_ros.core.errors import SetupError, within
from jgt_ros.core.estimator import Estimator
from jgt_ros.core.models import (
    LinearModel,
    Model,
)
from jgt_ros.core.network import Network
from jgt_ros.core.options import MODELS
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
    with within("model"):
        model = _model(config)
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
    if "axes" in model_settings(config.model.type):
        for axis in known.keys() & config.model.axes:
            known = {f"v{axis}": f"{known[axis]}/s", f"a{axis}": f"{known[axis]}/s²"} | known
    return tuple(
        unit or known.get(state, "") for state, unit in zip(model.states, model.units, strict=True)
    )


def model_settings(type_name: str) -> Mapping[str, Parameter]:
    """Return the settings that a type of model takes."""
    parameters = signature(resolve_name(MODELS[type_name])).parameters
    return {name: each for name, each in parameters.items() if name != "period"}


def _model(config: Config) -> Model:
    settings, taken = config.model, model_settings(config.model.type)
    if any(getattr(settings, name) and name not in taken for name in ("states", "F", "Gamma", "Q")):
        raise SetupError(f"type {settings.type} takes no states, F, Gamma or Q; set type: linear")
    given = {
        name: value
        for name, parameter in taken.items()
        if (value := getattr(settings, name)) != () or parameter.default is parameter.empty
    }
    model: Model = resolve_name(MODELS[settings.type])(period=config.period, **given)
    return model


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
