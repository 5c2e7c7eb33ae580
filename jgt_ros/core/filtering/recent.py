"""Each sensor's latest reading, so that sensors which report at different times can vote."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import SECOND, Bools, Floats, Ints
from jgt_ros.core.filtering.belief import Belief, Correction, Cycle
from jgt_ros.core.filtering.consensus import Ballots
from jgt_ros.core.network import Network
from jgt_ros.core.readings import Readings
from jgt_ros.core.records.attendance import Attendance

# A reading speaks for its sensor until the next is overdue.
_LEAST_CYCLES = 3
_CYCLES_AT_UNKNOWN_RATE = 15
_INTERVALS = 2.5
_MOST_STDS = 1e15


class RecentReadings:
    """One reading per sensor, however many it sends: a flood gains no votes."""

    def __init__(self, network: Network, attendance: Attendance) -> None:
        self._network, self._attendance = network, attendance
        self._value = np.zeros((len(network), network.width))
        self._covariance: Floats | None = None
        self._kept = np.zeros(len(network), np.bool_)
        weight = network.stated_noise(Readings.empty(1), slice(None)).weight.min(
            axis=1, initial=np.inf, where=network.present
        )
        self._largest = _MOST_STDS / weight
        self.correction = Correction()
        """Applied to all that is handed out."""

    def remember(self, cycle: Cycle) -> None:
        """Keep the last reading of each sensor in a cycle."""
        readings, sensors = cycle.readings, cycle.sensors
        self._value[sensors] = readings.value
        self._kept[sensors] = True
        if self._covariance is None and readings.covariance is not None:
            self._covariance = np.full((*self._value.shape, self._network.width), np.nan)
        if self._covariance is not None:
            self._covariance[sensors] = readings.covariance_or_nan()

    def dismiss(self, sensors: Ints | slice) -> None:
        """Forget the readings of some sensors."""
        self._kept[sensors] = False

    def current(self, now: int) -> Bools:
        """Return which sensors have a reading that still speaks for them."""
        period, attendance = self._network.model.period, self._attendance
        usual = _INTERVALS * attendance.interval
        usual[np.isnan(usual)] = _CYCLES_AT_UNKNOWN_RATE * period
        shelf_life = np.maximum(usual, _LEAST_CYCLES * period) * SECOND
        return np.asarray(self._kept & (now - attendance.last_heard < shelf_life))

    def credible(self, now: int) -> Bools:
        """Return those less any whose number is so large that its noise is lost in its digits."""
        return np.asarray(self.current(now) & (np.abs(self._value).max(axis=1) < self._largest))

    def readings(self, voters: Ints) -> Readings:
        """Return the latest readings of some sensors."""
        covariance = None if self._covariance is None else self._covariance[voters]
        stamp = self._attendance.last_heard[voters]
        return Readings(stamp, voters, self._value[voters], covariance)

    def cycle(self, voters: Ints, now: int) -> Cycle:
        """Return them as if they were one cycle's."""
        return Cycle.of(self._network, now, self.readings(voters)).corrected(self.correction)

    def first_heard(self, sensors: Ints) -> Ints:
        """Return the stamps of some sensors' first readings."""
        return self._attendance.first_heard[sensors]

    def awaited(self, since: int, now: int) -> Bools:
        """Return which sensors were heard after a time, and are overdue but not yet silent."""
        attendance = self._attendance
        return (
            self._kept & (attendance.last_heard > since) & ~attendance.silent & ~self.current(now)
        )

    def ballots(self, voters: Ints, now: int, belief: Belief, rng: np.random.Generator) -> Ballots:
        """Return what the voters' latest readings say about the state now."""
        network, cycle = self._network, self.cycle(voters, now)
        noise = cycle.noise.widened(_staleness(cycle, belief))

        def residuals(state: Floats) -> tuple[Floats, Floats]:
            residual, jacobian = cycle.linearise(state, direct=True)
            return noise.whiten(residual), noise.whiten(jacobian)

        def fresh_start(state: Floats, voter: int) -> Floats:
            sensor = int(voters[voter])
            return network.satisfying(state, sensor, self._value[sensor, 0], rng)

        return Ballots(residuals, noise.dof, None if network.is_linear else fresh_start)


def _staleness(cycle: Cycle, belief: Belief) -> Floats:
    """Return the factor on each std for not knowing how the state has moved since the reading."""
    full = cycle.linearise(belief.state)[1]
    direct = cycle.linearise(belief.state, direct=True)[1]
    size = direct.shape[2]
    full = full - np.pad(direct, ((0, 0), (0, 0), (0, full.shape[2] - size)))
    moved = cycle.noise.whiten(full)
    variance = ((moved[..., :size] @ belief.covariance) * moved[..., :size]).sum(axis=2)
    return np.asarray(np.sqrt(1 + variance.clip(0) + np.square(moved[..., size:]).sum(axis=2)))
