"""A change to the config, in a form that a program can apply."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

TOLERANCE = 1.5
"""Residuals within this factor of their expected size need no tuning."""
LEAST_SAMPLES = 50


@dataclass(frozen=True, slots=True)
class Advice:
    """One setting that the data suggests changing."""

    setting: str
    component: str
    configured: float | None
    suggested: float
    text: str
    """Its subject, a colon, and then what is wrong and what to do."""
    config: Mapping[str, Any]
    """The lines to lay over the config. A list is whole, with the advice on its other entries."""
