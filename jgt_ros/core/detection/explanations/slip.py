"""A rate sensor is off, as the sensors of what it drives show: wheels against position fixes.

A slipping wheel has no peer to outvote it. But if a rate xⱼ is wrong by b, the updates must keep
correcting the states that it drives, by A[:, j]·b per second, where ẋ ≈ Ax. Summing those
corrections along each column of A therefore measures b, in the rate sensor's own units.
"""

from __future__ import annotations

import math

import numpy as np

from jgt_ros.core.arrays import SECOND, Bools, Floats, Ints
from jgt_ros.core.detection.explanations.base import Account, Explanation, Setting, Situation
from jgt_ros.core.detection.health import Claim, State
from jgt_ros.core.detection.thresholds import HABITUAL, LASTING, RECOUNT
from jgt_ros.core.filtering.redundancy import couplings
from jgt_ros.core.findings import Kind
from jgt_ros.core.network import Network
from jgt_ros.core.records.episodes import Finding

_MEMORY_SECONDS, _MEMORY_CYCLES = 5.0, 30
_DISCREPANCY = 6.0  # summed over the memory, in standard deviations of the references
_BIAS = {True: 2.0, False: 4.0}  # in those of the rate sensor, if references confirm each other
_PARALLEL = 0.9  # the cosine from which two rates have the same effect
_LULL = 2 * SECOND
_FINDING = 25.0  # times by which an update shrinks the variance of a state that was unknown
_KNOWN_HEADING = 0.15**2  # rad²
_FADED = 0.7  # of its height, below which a fault is over
_TINY = 1e-100
_NAMED_REFERENCES = 8


class Slip(Explanation):
    """Names such sensors. With no sound peer they stay in use, and are leant on less."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        network = self._network
        self._coupled = couplings(network)
        self._driven = self._coupled.any(axis=1)
        self._scale = np.nan_to_num(1 / network.resolution())
        self._memory = max(_MEMORY_SECONDS, _MEMORY_CYCLES * network.model.period)
        self._along, self._exposure = np.zeros((2, len(self._scale)))
        self._last: int | None = None
        self._cycle = 0
        self._found: dict[int, tuple[int, Finding]] = {}
        """Since when each sensor has been off, and its error at its height."""
        self._may_be_a_turn = False

    @staticmethod
    def applies(network: Network) -> bool:
        """Return whether a measured rate drives a measured state."""
        return bool(couplings(network).any())

    def explain(self, situation: Situation) -> Account | None:
        """Take what one cycle's readings did to the predicted state."""
        if situation.reset and situation.cycles_between_moves >= HABITUAL:
            return None  # one jump says nothing about the rates
        now, posterior = situation.now, situation.estimate
        model, state = self._network.model, posterior.state
        prediction = situation.first_prediction or situation.prediction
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
            self._along += (situation.correction() * self._scale).dot(columns)
            self._exposure += np.square(columns).sum(axis=0) * self._memory * (1 - kept)
        if self._cycle % (RECOUNT + 1):
            return None
        voters = np.flatnonzero(self._recent.current(now) & ~self._health.quarantined)
        return self._account(*self._test(voters, columns, state, now), now) if len(voters) else None

    def _account(self, findings: dict[int, Finding], state: State, now: int) -> Account | None:
        """Claim what has lasted. The size is that at its height, not as it fades from memory."""
        self._found = {
            sensor: self._found.get(sensor, (now, new)) for sensor, new in findings.items()
        }
        claims = []
        for sensor, (since, height) in self._found.items():
            new = findings[sensor]
            if new.kind is not height.kind or abs(new.size) > abs(height.size):
                self._found[sensor] = since, (height := new)
            if now - since >= LASTING and abs(new.size) > _FADED * abs(height.size):
                claims.append(Claim(state, np.array([sensor]), since, [height], _LULL))
        if claims and state is State.QUARANTINED:
            self._along[:] = 0.0
        return Account(claims) if claims else None

    def _test(
        self, voters: Ints, columns: Floats, state: Floats, now: int
    ) -> tuple[dict[int, Finding], State]:
        """Blame the one rate that explains the corrections best, if they are too large."""
        network, cycle = self._network, self._recent.cycle(voters, now)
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
        references = precision[:, self._coupled[:, rate]].any(axis=1) & ~suspects
        enough = 3 if network.is_nonlinear[voters[references]].any() else 1
        confirmed = bool(np.count_nonzero(references) > enough)
        leeway = 0.5 if self._found else 1.0  # a finding ends lower than it starts
        gross = np.abs(bias * finest) > leeway * _BIAS[confirmed]
        if discrepancy[rate] < leeway * _DISCREPANCY or not gross[alike & (finest > 0)].all():
            return {}, State.SUSPECT

        def findings(which: Bools, error: Floats, kind: Kind, others: Bools) -> dict[int, Finding]:
            seen, names = jacobian[which] @ error, self._names(voters[others])
            worst = np.abs(seen * cycle.noise.weight[which]).argmax(axis=1).tolist()
            return {
                sensor: Finding(kind, float(size[component]), component, names)
                for sensor, size, component in zip(voters[which].tolist(), seen, worst, strict=True)
            }

        error = bias * alike
        # Of two rate sensors that disagree, the one that opposes the estimate's error is right.
        own_error = jacobian @ error + cycle.linearise(state, direct=True)[0]
        shares = ((own_error - jacobian @ error / 2) * (jacobian @ error)).sum(axis=1) > 0
        has_peer, suspects = bool((suspects & ~shares).any()), suspects & shares
        if turning := self._turn_that_looks_alike(columns[:, rate], bias[rate], state):
            error[turning[0]] = turning[1]
            suspects = suspects | (precision[:, turning[0]] > 0)
        self._may_be_a_turn = bool(turning) or (self._may_be_a_turn and bool(self._found))
        if confirmed and not self._may_be_a_turn and np.count_nonzero(suspects) == 1:
            found = findings(suspects, error, Kind.OFFSET, np.zeros_like(suspects))
            return found, State.QUARANTINED if has_peer else State.SUSPECT
        found = findings(suspects, error, Kind.CONFLICT, references)
        if not confirmed:  # with nobody to confirm them, the references may be the ones that drift
            found |= findings(references, gaps[:, rate], Kind.CONFLICT, suspects)
        return found, State.SUSPECT

    def _turn_that_looks_alike(
        self, column: Floats, bias: float, state: Floats
    ) -> tuple[int, float] | None:
        """Return the yaw rate and its bias, if that could be the cause instead.

        With no compass, a biased gyro leaves the heading wrong, and that looks like side-slip.
        """
        network, heading = self._network, self._network.model.heading
        if heading is None or network.measured[heading]:
            return None
        slope = network.model.motion(state).jacobians[0, :, : len(state)]
        sideways = slope[:, heading] * self._scale
        overlap = float(sideways @ column)
        if abs(overlap) <= np.linalg.norm(sideways) * np.linalg.norm(column) / 2:
            return None
        turn = bias * overlap / (sideways @ sideways) / self._memory
        return int(slope[heading].argmax()), float(turn)

    def _names(self, sensors: Ints) -> tuple[str, ...]:
        return tuple(self._network.names[i] for i in sensors[:_NAMED_REFERENCES].tolist())
