"""Which sensors a gateway serves, and what of their set-up a batch cannot carry."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from jgt_ros.config import Config
from jgt_ros.core.arrays import Bools
from jgt_ros.core.errors import SetupError, within
from jgt_ros.core.network import Network
from jgt_ros.core.readings import Readings
from jgt_ros.inputs import Intake, Skips
from jgt_ros.sim.selection import sensors_named

if TYPE_CHECKING:
    from jgt_ros.nodes.common.subscriptions import Feed

_FIX = "sensor_msgs/msg/NavSatFix"
_NO_DATUM = "each host would take its own first fix for the origin; set frames.datum"


def served_sensors(config: Config, network: Network) -> Bools:
    """Mark the sensors that `gateway_sensors` names or, without it, all that are `batched`."""
    if not (config.batched and config.batch_topic):
        raise SetupError(
            "a gateway serves the entries listed under batched, on batch_topic; set both in the "
            "config that the fusion node reads too"
        )
    with within("batched"):
        batched = _marked(network, config.batched)
    if not config.gateway_sensors:
        return batched
    with within("gateway_sensors"):
        served = _marked(network, config.gateway_sensors)
    if (direct := served & ~batched).any():
        entry = network.entries[network.entry[direct.argmax()]].name
        raise SetupError(
            f"gateway_sensors: fusion subscribes to {entry!r} itself; list it under batched"
        )
    return served


def _marked(network: Network, names: Sequence[str]) -> Bools:
    """Mark sensors, whole entries, and ranges such as `s0..s99`, which include both ends."""
    marks = np.zeros(len(network), np.bool_)
    for name in (part.strip() for each in names for part in each.split(",")):
        first, dots, last = name.partition("..")
        if not dots or name in network.index:
            marks[sensors_named(network, [name])] = True
            continue
        low, high = sensors_named(network, [first])[0], sensors_named(network, [last])[-1]
        if low > high:
            raise SetupError(f"{first!r} comes after {last!r} in the config; swap them")
        marks[low : high + 1] = True
    return marks


class Portability:
    """Keeps out of the batches what would mean something else on the fusion node's host."""

    def __init__(
        self,
        config: Config,
        network: Network,
        served: Bools,
        feeds: Sequence[Feed],
        intake: Intake,
        skips: Skips,
    ) -> None:
        self._network, self._served, self._feeds = network, served, feeds
        self._intake, self._skips = intake, skips
        self._has_datum = bool(config.frames.datum)
        self._arm_matters = network.is_nonlinear | (network.model.heading is not None)
        self._advised = ~(served & self._arm_matters)

    def screen(self, readings: Readings) -> Readings:
        """Return the readings to send. Other sensors on a shared topic are another gateway's."""
        readings = readings[self._served[readings.sensor]]
        self._check_lever_arms(readings)
        if self._has_datum or self._intake.datum is None:
            return readings
        receivers = [i for feed in self._feeds if feed.type_name == _FIX for i in feed.sensors]
        is_fix = np.isin(readings.sensor, receivers)
        self._skips.count_each("no_datum", self._network.names, readings.sensor[is_fix], _NO_DATUM)
        return readings[~is_fix]

    def _check_lever_arms(self, readings: Readings) -> None:
        sensors = readings.sensor[~self._advised[readings.sensor]]
        arms = self._intake.lever_arms
        for sensor in np.unique(sensors[arms[sensors].any(axis=1)]).tolist():
            self._advised[sensor] = True
            offset = ", ".join(f"{each:.4g}" for each in arms[sensor])
            self._skips.advise(
                "unknown_mount",
                self._network.names[sensor],
                "a batch carries no lever arm, so the fusion node takes it to be at the origin; "
                f"set its offset: [{offset}]",
            )
