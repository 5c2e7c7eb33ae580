"""What `/diagnostics` says, and at which level. Needs no ROS."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from jgt_ros.analysis.verdict import Calibrations
from jgt_ros.core.arrays import SECOND, Codes, Ints
from jgt_ros.core.estimator import Step
from jgt_ros.core.filtering.redundancy import imus, sources_of
from jgt_ros.core.findings import Episode, Health, HealthTable, Kind, Learnt
from jgt_ros.core.models import InertialModel
from jgt_ros.core.network import Network
from jgt_ros.wording import figure, joined
from jgt_ros.wording import live as words
from jgt_ros.wording.calibration import LABELS, amount, label

SUMMARY, INPUTS, SENSOR = "Summary", "Inputs", "sensor "

GROSS_RATIO = 3.0
"""A reading this far past its gate is no chance outlier, and is worth a warning by itself."""


class Level(IntEnum):
    """The levels of `diagnostic_msgs/DiagnosticStatus`."""

    OK = 0
    WARN = 1
    ERROR = 2


_LEVELS = {
    Health.HEALTHY: Level.OK,
    Health.SUSPECT: Level.WARN,
    Health.QUARANTINED: Level.ERROR,
    Health.SILENT: Level.ERROR,
    Health.EXCLUDED: Level.WARN,
}
_LEVEL_BY_CODE = np.array([_LEVELS[health] for health in Health], np.uint8)


@dataclass(frozen=True)
class Status:
    """One line of the diagnostics."""

    name: str
    level: Level
    message: str
    values: Mapping[str, object] = field(default_factory=dict)


def standing_levels(table: HealthTable) -> Codes:
    """Return each sensor's level as far as its health and its latest reading decide it."""
    levels: Codes = np.maximum(_LEVEL_BY_CODE[table.state], table.ratio > GROSS_RATIO)
    return levels


def calibration_values(learnt: Learnt | None) -> dict[str, str]:
    """Return the errors that the ranges share, as values of the summary. They raise no level."""
    return {
        LABELS[each.name]: f"{amount(each)}, {'' if each.applied else 'not '}corrected for"
        for each in (learnt.calibration if learnt else ())
    }


def bound_values(step: Step | None, limit: float | None) -> dict[str, str]:
    """Return the position bound and its limit, as values of the summary."""
    bound = step.position_bound if step else None
    known = {"position bound (m)": bound, "position limit (m)": limit}
    return {key: figure(value) for key, value in known.items() if value is not None}


def bound_concerns(step: Step | None, limit: float | None) -> list[tuple[Level, str]]:
    """Return what the summary has to say of the user's limit."""
    if limit is None or step is None:
        return []
    if (bound := step.position_bound) is None:
        return [(Level.WARN, words.NO_POSITION)]
    if bound <= limit or not step.initialised:  # that has a warning of its own
        return []
    return [(Level.ERROR, words.over_the_limit(bound, limit))]


def hold_back(network: Network, awaited: Sequence[int], readings: Ints) -> str:
    """Say which states the estimate waits for, and from whom."""
    sources = np.flatnonzero(sources_of(network)[:, list(awaited)].any(axis=1))
    is_heard, is_imu = readings[sources] > 0, imus(network)[sources]
    return words.waiting(
        [network.model.states[i] for i in awaited],
        unheard=_named(network, sources[~is_heard]),
        unlevelled=_named(network, sources[is_heard & is_imu]),
        unclear=_named(network, sources[is_heard & ~is_imu]),
    )


def _named(network: Network, sensors: Ints) -> str:
    return joined([network.names[i] for i in sensors[:5]], total=len(sensors))


class Inspection:
    """The sensors at one moment. `complaints` are about a sensor's topic or skipped readings."""

    def __init__(
        self,
        network: Network,
        table: HealthTable,
        episodes: Sequence[Episode],
        complaints: Mapping[int, list[str]],
        calibration: Calibrations | None = None,
    ) -> None:
        self._imperfections = calibration.imperfections if calibration else ()
        self._calibration = {e.sensor: e for e in calibration.sensors} if calibration else {}
        self._network, self._table, self._complaints = network, table, complaints
        self._episodes: dict[int, list[Episode]] = defaultdict(list)
        # A cut cable silences thousands, of whom the table says all that there is to say.
        silent = Kind.SILENT
        episodes = [each for each in episodes if each.kind is not silent]
        for episode in episodes:
            self._episodes[network.index[episode.sensor]].append(episode)
        self.levels = standing_levels(table)
        faulty = (each for each in episodes if not each.kind.is_advice)
        noted = [*(network.index[each.sensor] for each in faulty), *complaints]
        self.levels[noted] = np.maximum(self.levels[noted], Level.WARN.value)
        self._in_use = table.state <= Health.SUSPECT.value

    def worst(self, most: int) -> Ints:
        """Return sensors in trouble. One that lies comes before one that is merely silent."""
        troubled, table = np.flatnonzero(self.levels), self._table
        state = table.state[troubled]
        ratio = np.where(state < Health.SILENT.value, table.ratio[troubled], 0)  # else it is stale
        keys = -ratio, state, -self.levels[troubled].astype(int)
        return troubled[np.lexsort(keys)[:most]]

    def sensor(self, sensor: int, now: int) -> Status:
        """Return one sensor's status, at a time on the stamps' clock."""
        table = self._table
        heard, ratio = table.readings[sensor] > 0, table.ratio[sensor]
        values = {
            "health": Health(table.state[sensor]).label,
            "rate (Hz)": f"{table.rate[sensor]:.1f}",
            "test ratio": f"{ratio:.2f}" if ratio < 1e4 else f"{ratio:.1e}",
            "readings": table.readings[sensor],
            "refused": table.refused[sensor],
            "age (s)": f"{(now - table.last_heard[sensor]) / SECOND:.1f}" if heard else "",
        }
        name, reason = self._network.names[sensor], self._reason(sensor)
        for episode in self._episodes.get(sensor, []):
            if episode.cause:
                values |= {"cause": episode.cause.text, "remedy": episode.cause.remedy}
        values |= {label(each): amount(each) for each in self._imperfections if each.sensor == name}
        if calibration := self._calibration.get(name):
            values["calibration"] = calibration.sentence
            reason += f": {calibration.finding}" if reason == Health.HEALTHY.label else ""
        return Status(SENSOR + name, Level(self.levels[sensor]), reason, values)

    def _reason(self, sensor: int) -> str:
        table = self._table
        return words.sensor_reason(
            Health(table.state[sensor]),
            self._episodes.get(sensor, []),
            self._complaints.get(sensor, []),
            last_heard=int(table.last_heard[sensor]) if table.readings[sensor] else None,
            is_far=table.ratio[sensor] > GROSS_RATIO,
        )

    def summary(
        self,
        step: Step | None,
        others: Sequence[tuple[Level, str]],
        values: Mapping[str, object],
        awaited: Sequence[int] = (),
    ) -> Status:
        """Return the state of the estimate as a whole. `others` are the node's own concerns."""
        network, table = self._network, self._table
        concerns = list(others)
        if not self._in_use.any():
            concerns.append((Level.ERROR, words.NONE_IN_USE))
        elif blind := self._blind_states():
            concerns.append((Level.ERROR, words.unmeasured(blind)))
        if step is None or not step.initialised:
            concerns.append((Level.WARN, hold_back(network, awaited, table.readings)))
        elif (yaw := network.model.heading) is not None and step.covariance[yaw, yaw] > 1:
            flies = isinstance(network.model, InertialModel) and network.model.slides is not False
            concerns.append((Level.WARN, words.unknown_heading(slides=flies)))
        if troubled := int(np.count_nonzero(self.levels)):
            names = joined([network.names[i] for i in self.worst(5)], total=troubled)
            concerns.append((Level.WARN, f"in trouble: {names}"))
        concerns.sort(key=lambda concern: -concern[0])
        counts = np.bincount(table.state, minlength=len(Health))
        return Status(
            SUMMARY,
            concerns[0][0] if concerns else Level.OK,
            "; ".join(text for _, text in concerns) or words.ALL_HEALTHY,
            {"sensors": len(network), **{each.label: counts[each] for each in Health}, **values},
        )

    def _blind_states(self) -> list[str]:
        if self._in_use.all():
            return []
        network = self._network
        sources = sources_of(network)
        blind = sources.any(axis=0) & ~sources[self._in_use].any(axis=0)
        return [network.model.states[i] for i in np.flatnonzero(blind)]
