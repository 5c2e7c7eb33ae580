"""The calibration that the best account has found, sensor by sensor."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from jgt_ros.core.findings import Imperfection, Learnt
from jgt_ros.core.inertial.account import Account
from jgt_ros.core.inertial.anatomy import Anatomy, Part
from jgt_ros.core.inertial.engine.tables import ARM, GYRO, ROLLS, Mode, Role
from jgt_ros.core.inertial.feed import Feed
from jgt_ros.core.inertial.reports.signals import Signals
from jgt_ros.core.models.inertial import IMU

_UNITS = ("rad/s",) * 3 + ("m/s²",) * 3


class Learning:
    """Knows which state stands for which imperfection."""

    def __init__(self, anatomy: Anatomy) -> None:
        self._anatomy, names = anatomy, anatomy.network.names
        self._imus = [names[sensor] for sensor in anatomy.imus]
        self._of_parts = {part.index: list(self._states_of(part)) for part in anatomy.aids}
        self._of_parts[ROLLS] = list(
            _mount(self._imus[0], anatomy.design.parts["own"][ROLLS].tolist())
        )[1:]
        self._arm = [
            (self._imus[0], axis, "lever_arm", ARM + i, "m")
            for i, axis in enumerate("xyz" * anatomy.has_world)
        ]
        self._ones = np.ones((len(names), anatomy.network.width))

    def __deepcopy__(self, memo: dict[int, object]) -> Learning:
        return self

    def _states_of(self, part: Part) -> Iterator[tuple[str, str, str, int, str]]:
        network, record = self._anatomy.network, self._anatomy.design.parts[part.index]
        name, layout = network.names[part.sensor], network.layout(part.sensor)
        first = layout.components[part.columns[part.axes[0]]]
        is_first = part is next(each for each in self._anatomy.aids if each.sensor == part.sensor)
        if record["latency"] >= 0 and is_first and part.role is not Role.RANGE:
            yield name, first, "latency", int(record["latency"]), "s"
        if record["scale"] >= 0:
            yield name, first, "scale", int(record["scale"]), ""
        if part.role is Role.VELOCITY:
            yield from _mount(name, record["own"].tolist())
        for axis in part.axes if part.role in {Role.FIELD, Role.HEADING} else ():
            if (zero := int(record["zero"][axis])) >= 0:
                column = part.columns[axis]
                yield name, layout.components[column], "bias", zero, layout.units[column]

    def learnt(
        self, best: Account, feed: Feed, signals: Signals, own_biases: list[list[float]]
    ) -> Learnt:
        """Return the budgets and the imperfections, given the IMUs' biases from their median."""
        state, variance = best.state.tolist(), best.covariance.diagonal().tolist()
        found = []
        for name, own, density in zip(
            self._imus, own_biases, feed.imus["density"].tolist(), strict=True
        ):
            for i, component in enumerate(IMU):
                std = math.sqrt(abs(variance[GYRO + i]))
                found.append(
                    Imperfection(name, component, "bias", state[GYRO + i] + own[i], std, _UNITS[i])
                )
            for i in (0, 3):
                noise = math.sqrt(sum(density[i : i + 3]) / 3)
                found.append(
                    Imperfection(name, IMU[i + 2], "noise", noise, 0.0, f"{_UNITS[i]}/√Hz")
                )
        jitter = np.full_like(self._ones, np.nan)
        tables = [(self._arm, 1.0), (self._of_parts[ROLLS] * (best.mode(ROLLS) == Mode.USED), 1.0)]
        for part in self._anatomy.aids:
            tables.append((self._of_parts[part.index], feed.unit.item(part.index)))
            for axis in part.axes:
                jitter[part.sensor, part.columns[axis]] = signals.of[part.index].jitter
        for table, unit in tables:
            for sensor, component, name, i, its_unit in table:
                if not variance[i]:
                    continue
                gain = unit if name == "bias" else 1.0
                std = math.sqrt(abs(variance[i])) * gain
                found.append(Imperfection(sensor, component, name, state[i] * gain, std, its_unit))
        slow = np.sqrt(np.fmax(1 - np.square(jitter), 0.0))
        return Learnt(jitter, slow, self._ones, imperfections=tuple(found))


def _mount(name: str, states: list[int]) -> Iterator[tuple[str, str, str, int, str]]:
    slip, pitch, yaw = states
    yield name, "vy", "side_slip", slip, "m"
    yield name, "pitch", "tilt", pitch, "rad"
    yield name, "yaw", "tilt", yaw, "rad"
