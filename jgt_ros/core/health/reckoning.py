"""Rate sensors held against the sensors of what they drive: wheels against position fixes.

A slipping wheel has no peer to outvote it. But if a rate xⱼ is wrong by b, the updates must keep
correcting the states that it drives, by A[:, j]·b per second, where ẋ ≈ Ax. Summing those
corrections along each column of A therefore measures b, in the rate sensor's own units.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from jgt_ros.core.arrays import SECOND, Bools, Floats, Ints
from jgt_ros.core.filtering.belief import Belief
from jgt_ros.core.filtering.redundancy import couplings
from jgt_ros.core.findings import Kind
from jgt_ros.core.records.episodes import Finding

if TYPE_CHECKING:
    from jgt_ros.core.methods.base import Context

_MEMORY_SECONDS, _MEMORY_CYCLES = 5.0, 30
_REVIEW_CYCLES = 5
_DISCREPANCY = 6.0  # summed over the memory, in standard deviations of the witnesses
_BIAS = {True: 2.0, False: 4.0}  # in those of the rate sensor, if witnesses confirm each other
_PARALLEL = 0.9
_PERSISTENCE, _LULL = SECOND, 2 * SECOND
_FINDING = 25.0
_KNOWN_HEADING = 0.15**2
_FADED = 0.7
_TINY = 1e-100
_NAMED_WITNESSES = 8
_TOPIC = "reckoning"


class Reckoning:
    """Names such sensors. With no sound peer they stay in use, and are leant on less."""

    def __init__(self, context: Context) -> None:
        self._context = context
        network = context.network
        self._coupled = couplings(network)
        self._driven = self._coupled.any(axis=1)
        self._since: dict[int, int] = {}
        self._at_height: dict[int, int] = {}
        self._scale = np.nan_to_num(1 / network.resolution())
        self._memory = max(_MEMORY_SECONDS, _MEMORY_CYCLES * network.model.period)
        self._along = np.zeros(len(self._scale))
        self._exposure = np.zeros(len(self._scale))
        self._last: int | None = None
        self._cycle = 0
        self._replaceable: int | None = None
        self._last_found: dict[int, int] = {}
        self._outvoted: list[int] = []
        self._may_be_a_turn = False
        self.accused: set[int] = set()

    def review(
        self, prediction: Belief, posterior: Belief, correction: Floats, trusted: Bools, now: int
    ) -> None:
        """Take what one cycle's readings did to the predicted state."""
        model, state = self._context.network.model, posterior.state
        elapsed = 0.0 if self._last is None else (now - self._last) / SECOND
        self._last, self._cycle = now, self._cycle + 1
        kept = math.exp(-elapsed / self._memory)
        self._along *= kept
        self._exposure *= kept
        slope = model.motion(state).jacobians[0, :, : len(state)]
        columns = slope * self._coupled * self._scale[:, None]
        # Corrections that find an unknown state say nothing about the rates.
        shrunk = prediction.covariance.diagonal() > _FINDING * posterior.covariance.diagonal()
        heading = model.heading
        if not shrunk[self._driven].any() and (
            heading is None or prediction.covariance[heading, heading] < _KNOWN_HEADING
        ):
            self._along += (correction * self._scale).dot(columns)
            self._exposure += np.square(columns).sum(axis=0) * self._memory * (1 - kept)
        if self._cycle % _REVIEW_CYCLES == 0:
            voters = np.flatnonzero(self._context.recent.current(now) & trusted)
            self._report(self._judge(voters, columns, state, now), now)

    def _judge(self, voters: Ints, columns: Floats, state: Floats, now: int) -> dict[int, Finding]:
        """Blame the one rate that explains the corrections best, if they are too large."""
        self._replaceable = None
        network, cycle = self._context.network, self._context.recent.cycle(voters, now)
        jacobian = network.expect(state, cycle.sensors, direct=True)[1]
        precision = np.abs(cycle.noise.whiten(jacobian)).max(axis=1)
        finest = precision.max(axis=0, initial=0.0)
        lengths = np.linalg.norm(columns, axis=0).clip(_TINY)
        bias = -self._along / np.maximum(self._exposure, lengths**2 * self._memory / 2)
        gaps = -bias * self._memory * columns / self._scale.clip(_TINY)[:, None]
        joint = np.linalg.norm(precision, axis=0).clip(None, 2 * finest)
        discrepancy = np.linalg.norm(gaps * joint[:, None], axis=0) * (finest > 0)
        rate = int(discrepancy.argmax())

        alike = np.abs(columns[:, rate] @ columns) > _PARALLEL * lengths[rate] * lengths
        suspects = precision[:, alike].any(axis=1)
        witnesses = precision[:, self._coupled[:, rate]].any(axis=1) & ~suspects
        enough = 3 if network.is_range[voters[witnesses]].any() else 1
        confirmed = bool(np.count_nonzero(witnesses) > enough)
        leeway = 0.5 if self.accused else 1.0  # an accusation ends lower than it starts
        gross = np.abs(bias * finest) > leeway * _BIAS[confirmed]
        if discrepancy[rate] < leeway * _DISCREPANCY or not gross[alike & (finest > 0)].all():
            return {}

        def findings(
            accused: Bools, error: Floats, kind: Kind, others: Bools
        ) -> dict[int, Finding]:
            seen, names = jacobian[accused] @ error, self._names(voters[others])
            worst = np.abs(seen * cycle.noise.weight[accused]).argmax(axis=1).tolist()
            return {
                sensor: Finding(kind, float(size[component]), component, names)
                for sensor, size, component in zip(
                    voters[accused].tolist(), seen, worst, strict=True
                )
            }

        error = bias * alike
        # Of two rate sensors that disagree, the one that opposes the estimate's error is right.
        own_error = jacobian @ error + cycle.linearise(state, direct=True)[0]
        shares = (own_error * (jacobian @ error)).sum(axis=1) > np.square(jacobian @ error).sum(
            axis=1
        ) / 2
        has_peer, suspects = bool((suspects & ~shares).any()), suspects & shares
        if turning := self._turn_that_looks_alike(columns[:, rate], bias[rate], state):
            error[turning[0]] = turning[1]
            suspects = suspects | (precision[:, turning[0]] > 0)
        self._may_be_a_turn = bool(turning) or (self._may_be_a_turn and bool(self._since))
        if confirmed and not self._may_be_a_turn and np.count_nonzero(suspects) == 1:
            self._replaceable = int(voters[suspects][0]) if has_peer else None
            return findings(suspects, error, Kind.OFFSET, np.zeros_like(suspects))
        found = findings(suspects, error, Kind.CONFLICT, witnesses)
        # With nobody to confirm them, the witnesses may be the ones that drift.
        return (
            found
            if confirmed
            else found | findings(witnesses, gaps[:, rate], Kind.CONFLICT, suspects)
        )

    def _turn_that_looks_alike(
        self, column: Floats, bias: float, state: Floats
    ) -> tuple[int, float] | None:
        """Return the yaw rate and its bias, if that could be the cause instead.

        With no compass, a biased gyro leaves the heading wrong, and that looks like side-slip.
        """
        network, heading = self._context.network, self._context.network.model.heading
        if heading is None or network.measured[heading]:
            return None
        slope = network.model.motion(state).jacobians[0, :, : len(state)]
        sideways = slope[:, heading] * self._scale
        overlap = float(sideways @ column)
        if abs(overlap) <= np.linalg.norm(sideways) * np.linalg.norm(column) / 2:
            return None
        return int(slope[heading].argmax()), float(
            bias * overlap / (sideways @ sideways) / self._memory
        )

    def _names(self, sensors: Ints) -> tuple[str, ...]:
        return tuple(self._context.network.names[i] for i in sensors[:_NAMED_WITNESSES].tolist())

    def take_outvoted(self) -> list[int]:
        """Return, once, the sensors that are wrong beyond doubt and that a peer can replace."""
        outvoted, self._outvoted = self._outvoted, []
        return outvoted

    def _report(self, findings: dict[int, Finding], now: int) -> None:
        episodes = self._context.episodes
        self._since = {sensor: self._since.get(sensor, now) for sensor in findings}
        for sensor in [each for each, last in self._last_found.items() if now - last > _LULL]:
            del self._last_found[sensor]
            episodes.close(_TOPIC, sensor, self._at_height.pop(sensor))
        for sensor, finding in findings.items():
            earlier = episodes.get(_TOPIC, sensor)
            if not earlier and now - self._since[sensor] < _PERSISTENCE:
                continue
            if sensor == self._replaceable:
                self._outvoted.append(sensor)
                self._along[:] = 0.0
                continue
            self._last_found[sensor] = now
            # The size is that of the fault at its height, not as it fades from memory.
            if not earlier or abs(finding.size) > _FADED * abs(earlier.size):
                self._at_height[sensor] = now
            if not earlier or abs(finding.size) > abs(earlier.size):
                start = earlier.start if earlier else self._since[sensor]
                episodes.report(_TOPIC, sensor, finding, start=start, now=now)
        self.accused = set(self._last_found)
