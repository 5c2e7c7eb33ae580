"""The networks that are measured. All are under the paper's adversary: 1% of readings are bad."""

from __future__ import annotations

from typing import Any

import numpy as np

KINDS = ("scalar", "three-axis", "range")


def network(kind: str, count: int) -> dict[str, Any]:
    """Return a config, as a file would hold it."""
    axes = {"scalar": ["x"], "three-axis": ["x", "y", "z"], "range": ["x", "y"]}[kind]
    sensors: dict[str, Any] = {"count": count, "measures": axes, "std": 1.0}
    if kind == "range":
        anchors = np.random.default_rng(0).uniform((-500, -500, 3), (500, 500, 10), (count, 3))
        sensors |= {"measures": ["range"], "anchor": anchors.ravel().tolist()}
    return {
        "seed": 0,
        "model": {"type": "constant_velocity", "axes": axes, "accel_std": 0.1},
        "initial": {
            "state": [0.0] * len(axes) + [1.5] * len(axes),
            "variance": [1.0] * 2 * len(axes),
        },
        "sensors": {"s": sensors},
    }
