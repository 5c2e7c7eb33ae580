"""How far each of a robot's sensors can be trusted, judged against the others."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from jgt_ros.analysis.init.bags.agreement import (
    Legs,
    dead_reckoned,
    offset_and_spread,
    unwrapped,
)
from jgt_ros.analysis.init.bags.placing import Source
from jgt_ros.analysis.init.draft import one_or_all
from jgt_ros.analysis.init.series import Series, noise_of, quantile
from jgt_ros.inputs.messages.quantities import ANGLES, POSITION, RATES, VELOCITY

_GOOD_HEADING = 0.1  # rad
_LEAST_STD = dict.fromkeys(POSITION + ANGLES + VELOCITY, 0.01) | dict.fromkeys(RATES, 0.005)
_WANDER, _WANDER_OF_FIXES, _MOST_WANDER = 3.0, 10.0, 1.5
"""Times its scatter that a position is off, since its source smooths it; and that at most, in m."""
_SCALE_ERROR = 0.03  # of the top speed: worn tyres, load and floor


def settle_headings(sources: Sequence[Source]) -> None:
    """Keep an IMU's yaw only if it is the world's. Many start at 0, or follow a bent compass."""
    for imu in sources:
        if imu.topic.kind != "Imu" or not (heading := imu.of("yaw")):
            continue
        offset, spread, reference = _heading_error(unwrapped(heading), sources)
        if max(abs(offset), spread) < _GOOD_HEADING:
            imu.section.add_reason("measures", f"its yaw agrees with {reference}")
            _raise_std(
                imu, {"yaw": math.hypot(offset, spread)}, f"yaw: as far as it is from {reference}"
            )
        elif math.isfinite(offset):
            error = f"{math.degrees(offset):+.0f}° ± {math.degrees(spread):.0f}°"
            why = f"it is {error} off the heading that {reference} shows"
            imu.drop("yaw", why + _remedy(unwrapped(heading), offset, spread, sources))
        elif len(sources) > 1 or imu.of("vyaw"):
            imu.drop("yaw", "nothing shows that it is the heading in the world frame")


def _remedy(heading: Series, offset: float, spread: float, sources: Sequence[Source]) -> str:
    """Say how a heading that is off in a steady way can be used after all."""
    turned, scatter, _ = _heading_error(heading.with_value(-heading.value), sources)
    if scatter < min(_GOOD_HEADING, spread / 2):
        return (
            "; it turns clockwise, as a bearing does."
            f" To use it, add yaw with a scale of -1 and a bias of {-turned:.3f}"
        )
    if spread < _GOOD_HEADING and abs(offset) > math.pi - _GOOD_HEADING:
        return (
            ". Either the wheels' speed has the wrong sign, or it is mounted backwards;"
            f" in that case add yaw with a bias of {offset:.3f}"
        )
    if spread < _GOOD_HEADING:
        return f". If it always is, as by declination, add yaw with a bias of {offset:.3f}"
    return ""


def _heading_error(heading: Series, sources: Sequence[Source]) -> tuple[float, float, str]:
    for source in sources:
        if pose := source.of("x", "yaw"):
            errors = heading.at(pose.time)[:, 0] - pose.value[:, 1]
            offset, spread = offset_and_spread(errors)
            scatter = noise_of([unwrapped(pose.only([1]))], least=0.0)[0]  # not the IMU's fault
            return offset, math.sqrt(max(spread**2 - scatter**2, 0.0)), source.topic.name
    velocity = _first(sources, "vx", "vy") or _first(sources, "vx")
    path = dead_reckoned(velocity or heading.with_value(np.ones_like(heading.value)), heading)
    for source in sources:
        if position := source.of("x", "y"):
            errors = -Legs.of(position, path).turned_by(position)
            return *offset_and_spread(errors), source.topic.name
    return math.nan, math.nan, ""


def settle_turning(sources: Sequence[Source]) -> None:
    """Leave out a rate of turn that a driver does not fill in."""
    gyro = _first([source for source in sources if source.topic.kind == "Imu"], "vyaw")
    for source in sources:
        wheels = source.of("vyaw") if gyro and source.topic.kind != "Imu" else None
        if wheels and not wheels.value.any():
            source.drop("vyaw", "it is always 0")


def settle_noise(sources: Sequence[Source]) -> None:
    """Give a std where the messages state none."""
    for source in sources:
        lacking = np.isnan(source.series.stated).mean(axis=0) > 0.01
        if lacking.any():
            why = "its covariance is missing or zero, so this is from its readings"
            if not lacking.all():
                names = ", ".join(np.compress(lacking, source.components))
                why = f"its covariance is zero for {names}, so that is from its readings"
            why = "; ".join(filter(None, (why, source.section.reason("std"))))
            source.section.set("std", one_or_all(_std(source)), why)
            if not (lacking.all() or source.raised):
                source.section.set("covariance", "message", "the variances that it does state")
        elif "std" not in source.section.values:
            source.section.add_reason("measures", "its noise is the messages' covariance")


def _raise_std(source: Source, least: dict[str, float], why: str) -> None:
    """Set a std where the one in force is clearly too small."""
    now = _std(source)
    wanted = [
        max(std, least.get(name, 0.0)) for name, std in zip(source.components, now, strict=True)
    ]
    if any(new > 1.3 * old for new, old in zip(wanted, now, strict=True)):
        source.raised |= dict(zip(source.components, wanted, strict=True))
        source.section.set("std", one_or_all(wanted), source.section.reason("std"))
        source.section.add_reason("std", why)


def _std(source: Source) -> list[float]:
    """Return the std in force for each component: as raised, as stated, or as the data shows."""
    stds = []
    for name in source.components:
        series = source.series.only([source.components.index(name)])
        std = source.raised.get(name) or quantile(series.stated, 0.5)
        if not std > 0:
            scale = source.of("vx") if name in VELOCITY[1:] else series if name[0] == "v" else None
            std = guessed_std(name, series, scale, is_fix=source.topic.kind == "NavSatFix")
        stds.append(std)
    return stds


def guessed_std(name: str, series: Series, scale: Series | None, *, is_fix: bool = False) -> float:
    """Return a std for one component that states none. `scale` is what its gain error acts on."""
    top = quantile(np.abs(scale.value), 0.95) if scale else 0.0
    scatter = noise_of([unwrapped(series) if name in ANGLES else series], least=0.0)[0]
    if name in POSITION:
        times = _WANDER_OF_FIXES if is_fix else _WANDER
        scatter = max(scatter, min(times * scatter, _MOST_WANDER))
    return max(float(scatter), _SCALE_ERROR * top, _LEAST_STD[name])


def _first(sources: Sequence[Source], *names: str) -> Series | None:
    return next(filter(None, (source.of(*names) for source in sources)), None)
