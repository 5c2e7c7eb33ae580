"""Whether a recording clearly leaves the plane. Slopes, bumps and faults do not count."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from jgt_ros.analysis.init.series import Series, noise_of, quantile
from jgt_ros.core.arrays import Floats
from jgt_ros.core.models.inertial import SCALE_HEIGHT

_TILT_SECONDS = 1.0
_TILT, _TILT_ON_WHEELS = math.radians(7), math.radians(20)
"""Within that time, in a twentieth of the recording. Cars show up to 2°, and small robots 4°."""
_STEEP = 0.5  # rise over run
_STEP_SECONDS, _STEPS = 1.0, 3  # a climb goes on, which a jump of a fix does not
_CLIMB = 1.0  # m


def tilting(imus: Mapping[str, Series], *, on_wheels: bool = False) -> str:
    """Say how much the body rolls and pitches, if that is more than the ground would make it.

    Most IMUs must show it, since one of several may sit on an arm, or be bad.
    """
    tilts = sorted((_tilt(imu), name) for name, imu in imus.items())
    tilt, name = tilts[(len(tilts) - 1) // 2]
    if tilt < (_TILT_ON_WHEELS if on_wheels else _TILT):
        return ""
    return f"{name} tilts by {math.degrees(tilt):.0f}° within a second"


def _tilt(imu: Series) -> float:
    imu = imu.rows(np.append(True, np.diff(imu.value, axis=0).any(axis=1)))  # not while stuck
    if len(imu) < 10:
        return 0.0
    rate, force = _without_spikes(imu.value[:, :3]), imu.value[:, 3:]
    up = np.median(force, axis=0)
    up /= np.linalg.norm(up)
    # A gyro's axes are a little off the accelerometer's, so some of each turn looks like a tilt.
    turning = np.column_stack([rate @ up, np.ones(len(rate))])
    rate = rate - turning @ np.linalg.lstsq(turning, rate, rcond=None)[0]
    steps = (rate - np.median(rate, axis=0))[1:] * (np.diff(imu.time) * ~imu.breaks)[:, None]
    turned = imu.with_value(np.vstack([np.zeros(3), steps.cumsum(axis=0)]))
    times = imu.time[:: len(imu) // 5000 + 1]
    tilt = quantile(
        np.linalg.norm(turned.at(times + _TILT_SECONDS) - turned.at(times), axis=1), 0.95
    )
    return tilt if math.isfinite(tilt) else 0.0


def _without_spikes(values: Floats) -> Floats:
    low, high = np.quantile(values, [0.02, 0.98], axis=0)
    return np.asarray(values.clip(low, high))


def height_of(pressure: Series) -> Series:
    """Return a barometer's height above its usual one, whatever its unit."""
    return pressure.with_value(-SCALE_HEIGHT * np.log(pressure.value / np.median(pressure.value)))


def climbing(heights: Mapping[str, Series], speeds: Sequence[Series]) -> str:
    """Say which height rises or falls more steeply than any road, if one does.

    `speeds` are the horizontal velocities that are known.
    """
    for name, height in heights.items():
        if len(height) < 10:
            continue
        starts = height.time[:: len(height) // 5000 + 1]
        times = starts + _STEP_SECONDS * np.arange(_STEPS + 1)[:, None]
        steps = np.diff(height.at(times.ravel()).reshape(times.shape), axis=0)
        # The smallest step counts for all, and only if all go the same way.
        rise = _STEPS * np.maximum(steps.min(axis=0), (-steps).min(axis=0))
        least = np.fmax(_CLIMB, np.fmax(10 * noise_of([height])[0], quantile(height.stated, 0.5)))
        steep = rise > least
        if speeds:
            fastest = np.fmax.reduce([_mean_speed(each, times) for each in speeds])
            steep &= rise > _STEEP * _STEPS * _STEP_SECONDS * fastest
        if steep.sum() * (starts[-1] - starts[0]) / len(starts) > _STEP_SECONDS:
            seconds = _STEPS * _STEP_SECONDS
            return f"{name} changes height by {rise[steep].max():.1f} m in {seconds:g} s"
    return ""


def speed_along(path: Series) -> Series:
    """Return the horizontal velocity of a path, over steps that its scatter matters little in."""
    before, after = (path.at(path.time + side * _STEP_SECONDS / 2) for side in (-1, 1))
    return path.with_value((after - before)[:, :2] / _STEP_SECONDS)


def _mean_speed(velocity: Series, times: Floats) -> Floats:
    speed = np.linalg.norm(velocity.at(times.ravel()), axis=1)
    return np.asarray(speed.reshape(times.shape).mean(axis=0))
