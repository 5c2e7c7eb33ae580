"""What the estimator is given of a `differential` sensor: velocities, each of them once."""

from __future__ import annotations

from dataclasses import replace

from jgt_ros.config.settings.sensors import SensorSettings

DERIVATIVES = frozenset({"vx", "vy", "vz", "vroll", "vpitch", "vyaw", "ax", "ay", "az"})
"""These are fused as they are. All other components are differenced."""


def fused_as(component: str) -> str:
    """Return the state that a component of such a sensor observes."""
    return component if component in DERIVATIVES else f"v{component}"


def independent(measures: tuple[str, ...]) -> list[int]:
    """Return which components count: a difference does not, beside the rate that it would give."""
    return [
        index
        for index, name in enumerate(measures)
        if name in DERIVATIVES or fused_as(name) not in measures
    ]


def as_velocities(settings: SensorSettings) -> SensorSettings:
    """Return the settings in terms of those states."""
    kept, size = independent(settings.measures), len(settings.measures)

    def each(numbers: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(numbers[index] for index in kept) if len(numbers) == size else numbers

    noise = settings.R
    if len(noise) == size * size:
        noise = tuple(noise[row * size + column] for row in kept for column in kept)
    return replace(
        settings,
        measures=tuple(fused_as(settings.measures[index]) for index in kept),
        std=each(settings.std),
        jitter=each(settings.jitter),
        bias=each(settings.bias),
        scale=each(settings.scale),
        R=noise,
    )
