"""The errors that a tag's ranges share, and the config lines that take them out for good."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from jgt_ros.analysis.text import figure, listed
from jgt_ros.config.dumping import to_yaml
from jgt_ros.core.findings import Calibration, Learnt
from jgt_ros.core.network import Network

LABELS = {"range_offset": "range offset", "range_scale": "range scale", "tag_height": "tag height"}
_UNCHECKED = (
    "An error that all ranges share could not be determined: that takes more anchors in view at "
    "once than fix a position."
)


@dataclass(frozen=True, slots=True)
class Calibrations:
    """What is known of the shared errors, each beyond what the config states."""

    errors: Sequence[Calibration]
    sentences: Sequence[str]
    config: Mapping[str, Any]
    """The lines to lay over the config, all together: one anchor corrected alone is at odds."""

    @property
    def config_text(self) -> str:
        """Those lines as YAML, with one for each sensor."""
        sensors = self.config["sensors"]
        lines = (to_yaml({name: keys}, inline=True)[1:-1] for name, keys in sensors.items())
        return "\n  ".join(["sensors:", *lines])


def calibrate(network: Network, learnt: Learnt | None) -> Calibrations | None:
    """Return the calibration; None where there are no ranges, or the method estimates none."""
    if learnt is None or not network.has_ranges:
        return None
    errors = learnt.calibration
    if not errors:
        return Calibrations((), [_UNCHECKED], {})
    found = {each.name: each.value for each in errors if each.applied}
    told = [f"{LABELS[e.name]} {amount(e)}" for e in errors if e.applied]
    unclear = [f"{LABELS[e.name]} {amount(e)}" for e in errors if not e.applied]
    sentences, config = [], {}
    if found:
        entries = np.flatnonzero(network.is_range[network.first[:-1]]).tolist()
        lines = {network.entries[each].name: _lines(network, each, found) for each in entries}
        config = {"sensors": lines}
        sentences += [f"Found, and corrected for: {'; '.join(told)}.", _remedy(lines)]
    if unclear:
        sentences.append(f"Could not be told from 0, so not corrected for: {'; '.join(unclear)}.")
    return Calibrations(errors, sentences, config)


def amount(error: Calibration) -> str:
    """Return "+0.41 ± 0.05 m" or "+3.0 ± 0.4%", with the digits that the uncertainty allows."""
    factor, unit = (1, f" {error.unit}") if error.unit else (100, "%")
    value, std = factor * error.value, factor * error.std
    if not 1e-9 < std < 1e9:
        return f"{figure(value)} ± {figure(std)}{unit}"
    decimals = max(-math.floor(math.log10(std / 3)), 0)
    return f"{round(value, decimals) + 0.0:+.{decimals}f} ± {std:.{decimals}f}{unit}"


def _lines(network: Network, entry: int, found: Mapping[str, float]) -> dict[str, Any]:
    """Compose with the config's scale and bias, which act on a range with its shared errors."""
    layout = network.layouts[entry]
    scale, bias = float(layout.scale[0]), float(layout.bias[0])
    lines: dict[str, Any] = {}
    if "range_offset" in found:
        lines["bias"] = _short(bias + scale * found["range_offset"], 4)
    if "range_scale" in found:
        lines["scale"] = _short(scale * (1 + found["range_scale"]), 5)
    if "tag_height" in found:
        # The mount may have come from /tf_static, which `offset` then replaces as a whole.
        x, y, z = network.offset(int(network.first[entry])).tolist()
        lines["offset"] = [x, y, _short(z + found["tag_height"], 4)]
    return lines


def _short(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def _remedy(lines: Mapping[str, Mapping[str, Any]]) -> str:
    first, *others = lines.values()
    if any(each != first for each in others):
        keys = listed(list(first))
        return f"To fix it for good, set {keys} on every range sensor, as the report lists them."
    return f"To fix it for good, set on every range sensor: {to_yaml(first, inline=True)[1:-1]}"
