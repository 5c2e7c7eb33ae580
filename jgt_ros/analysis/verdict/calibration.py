"""The ordinary errors of healthy sensors, and the config lines that take them out for good."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from jgt_ros.analysis.verdict.imperfections import (
    SensorCalibration,
    inline_keys,
    is_notable,
    tell_imperfections,
)
from jgt_ros.config import Config
from jgt_ros.config.dumping import to_yaml
from jgt_ros.core.findings import Calibration, Episode, Imperfection, Kind, Learnt
from jgt_ros.core.models import InertialModel
from jgt_ros.core.network import Network
from jgt_ros.wording import listed, rounded
from jgt_ros.wording.calibration import LABELS, amount

_BESIDE_A_FAULT = "That may be the fault's doing, so mend that first."
_UNCHECKED = (
    "An error that all ranges share could not be determined: that takes more anchors in view at "
    "once than fix a position."
)


@dataclass(frozen=True, slots=True)
class Calibrations:
    """What is known of them, each beyond what the config states."""

    errors: Sequence[Calibration]
    """Those that a tag's ranges share."""
    sentences: Sequence[str]
    config: Mapping[str, Any]
    """The lines to lay over the config, all together: one anchor corrected alone is at odds."""
    imperfections: Sequence[Imperfection] = ()
    """Those of a robot's single sensors."""
    sensors: Sequence[SensorCalibration] = ()

    def to_dict(self) -> dict[str, Any]:
        """Return the form that summary.json has."""
        return {
            "errors": [asdict(each) for each in self.errors],
            "sentences": list(self.sentences),
            "config": dict(self.config),
            "imperfections": [
                {**asdict(each), "notable": is_notable(each)} for each in self.imperfections
            ],
        }

    @property
    def config_text(self) -> str:
        """Those lines as YAML, with one for each sensor."""
        sensors = self.config["sensors"]
        lines = (to_yaml({name: keys}, inline=True)[1:-1] for name, keys in sensors.items())
        return "\n  ".join(["sensors:", *lines])


def calibrate(
    network: Network, config: Config, learnt: Learnt | None, episodes: Iterable[Episode] = ()
) -> Calibrations | None:
    """Return the calibration; None where there is nothing that the method would estimate.

    An error that has outgrown its budget is told by its episode, with a remedy of its own.
    What was learnt beside a fault may have taken some of it in, so it comes with no config lines.
    """
    if learnt is None or not (network.has_ranges or learnt.imperfections):
        return None
    # The inertial filter looks for no error that ranges share, so its lack of one says nothing.
    is_sought = bool(learnt.calibration) or not isinstance(network.model, InertialModel)
    shared = Calibrations((), (), {})
    if network.has_ranges and is_sought:
        shared = _shared(network, learnt.calibration)
    elif not learnt.imperfections:
        return None
    faults = [each for each in episodes if not each.kind.is_advice and each.kind is not Kind.SILENT]
    told = {(e.sensor, e.component) for e in faults if e.cause and e.kind is Kind.OFFSET}
    ordinary = [
        each
        for each in learnt.imperfections
        if each.name not in {"bias", "scale"} or (each.sensor, each.component) not in told
    ]
    sensors = tell_imperfections(network, config, ordinary)
    if any(each.kind is not Kind.STUCK for each in faults):
        sensors = [replace(each, lines={}, remedy=_BESIDE_A_FAULT) for each in sensors]
    lines = dict(shared.config.get("sensors", {}))
    for each in sensors:
        lines |= {entry: {**lines.get(entry, {}), **keys} for entry, keys in each.lines.items()}
    return Calibrations(
        shared.errors,
        [*shared.sentences, *(each.sentence for each in sensors)],
        {"sensors": lines} if lines else {},
        learnt.imperfections,
        sensors,
    )


def _shared(network: Network, errors: Sequence[Calibration]) -> Calibrations:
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


def _lines(network: Network, entry: int, found: Mapping[str, float]) -> dict[str, Any]:
    """Compose with the config's scale and bias, which act on a range with its shared errors."""
    layout = network.layouts[entry]
    scale, bias = float(layout.scale[0]), float(layout.bias[0])
    lines: dict[str, Any] = {}
    if "range_offset" in found:
        lines["bias"] = rounded(bias + scale * found["range_offset"], 4)
    if "range_scale" in found:
        lines["scale"] = rounded(scale * (1 + found["range_scale"]), 5)
    if "tag_height" in found:
        # The mount may have come from /tf_static, which `offset` then replaces as a whole.
        x, y, z = network.offset(int(network.first[entry])).tolist()
        lines["offset"] = [x, y, rounded(z + found["tag_height"], 4)]
    return lines


def _remedy(lines: Mapping[str, Mapping[str, Any]]) -> str:
    first, *others = lines.values()
    if any(each != first for each in others):
        keys = listed(list(first))
        return f"To fix it for good, set {keys} on every range sensor, as the report lists them."
    return f"To fix it for good, set on every range sensor: {inline_keys(first)}"
