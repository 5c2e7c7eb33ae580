"""Sums each IMU's samples over the steps of a cycle, once for all filters. Twin of `strapdown.h`.

Between two samples the rate ω and the specific force f lie on a line. Each piece of it adds

    kick += exp(φ + δ/2) · f dt,    φ += δ + φ × δ/2 + φ × (φ × δ)/12,    δ = ω dt

to the step's kick and its rotation vector φ. An IMU at r from the first has its kick moved there
by the change of R(ω × r), which needs no derivative of ω.
"""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import SECOND, Floats, Ints, Records, nanoseconds
from jgt_ros.core.models.rotations import exp, skew

_IMPOSSIBLE = 1e4
_UNSEEN = (
    4.0  # an impact is shorter than a sample, or beyond the range, so it is more than it seems
)


def integrate(
    imus: Records, sensor: Ints, stamp: Ints, value: Floats, steps: Records, motions: Records
) -> None:
    """Fill `motions`, and bring the IMUs' records up to date."""
    motions[...] = 0
    for k, imu in enumerate(imus):
        own = sensor == imu["sensor"]
        samples = (value[own][:, imu["column"]] - imu["bias"]) / imu["scale"]
        with np.errstate(over="ignore"):
            is_possible = (np.linalg.norm(samples.reshape(-1, 2, 3), axis=2) < _IMPOSSIBLE).all(
                axis=1
            )
        pending = list(zip(stamp[own][is_possible].tolist(), samples[is_possible], strict=True))
        _integrate_one(imu, pending[::-1], steps, motions[:, k])


def _integrate_one(
    imu: np.void, pending: list[tuple[int, Floats]], steps: Records, motions: Records
) -> None:
    now = steps["end"].item(0) - nanoseconds(steps["seconds"].item(0))
    if pending:
        _take_arrears(imu, motions[0], now, *pending[-1])
    for end, motion in zip(steps["end"].tolist(), motions, strict=True):
        rate_before, motion["covered"] = imu["rate"].copy(), -1 if imu["muted"] else 1
        while pending:
            stamp, sample = pending[-1]
            _take_piece(imu, motion, now, min(stamp, end), stamp, sample)
            now = max(now, min(stamp, end))
            if stamp > end:
                break
            imu["stamp"], imu["last"] = pending.pop()
        _take_piece(imu, motion, now, end, end, imu["last"])
        now, across = end, skew(imu["arm"])
        motion["kick"] += exp(motion["turn"]) @ across @ imu["rate"] - across @ rate_before
        motion["rate"] = imu["rate"]


def _take_increment(motion: np.void, increment: Floats) -> None:
    turn, across = increment[:3], skew(motion["turn"])
    motion["kick"] += exp(motion["turn"] + turn / 2) @ increment[3:]
    motion["turn"] += turn + across @ turn / 2 + across @ across @ turn / 12


def _take_piece(
    imu: np.void, motion: np.void, start: int, end: int, stamp: int, sample: Floats
) -> None:
    """Integrate over some time, on the line from the last sample to another."""
    pause, seconds = (stamp - int(imu["stamp"])) / SECOND, (end - start) / SECOND
    if seconds <= 0:
        return
    if pause > imu["longest_pause"]:
        motion["covered"] = 0
        return
    leap = sample - imu["last"]
    midway = imu["last"] + leap * ((start - int(imu["stamp"])) / SECOND + seconds / 2) / pause
    _take_increment(motion, midway * seconds)
    imu["rate"] += (
        (midway[:3] - imu["rate"]) * seconds / (seconds / 2 + max(imu["smoothing"], seconds / 2))
    )
    unseen = _UNSEEN * np.maximum(np.abs(leap) - imu["shock"], 0)
    unseen += (pause > imu["usual_pause"]) * np.abs(leap) / 2
    motion["variance"] += (imu["density"] + unseen**2 * pause) * seconds


def _take_arrears(imu: np.void, motion: np.void, now: int, stamp: int, sample: Floats) -> None:
    """Make up for the last cycle's having held a sample, where the line would have gone on."""
    pause, held = (stamp - int(imu["stamp"])) / SECOND, (now - int(imu["stamp"])) / SECOND
    if held > 0 and 0 < pause <= imu["longest_pause"]:
        _take_increment(motion, (sample - imu["last"]) * held**2 / (2 * pause))
