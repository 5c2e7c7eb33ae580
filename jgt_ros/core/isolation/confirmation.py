"""Which errors are large enough to be faults. That is asked of every filter, by its own lights.

`src/review.h` has the twin.
"""

from __future__ import annotations

import numpy as np

from jgt_ros.core import compiled
from jgt_ros.core.arrays import Bools, Floats, Ints
from jgt_ros.core.isolation.anatomy import NOTHING, Anatomy, Term
from jgt_ros.core.isolation.bank import SURE, Bank
from jgt_ros.core.isolation.budgets import FAULTY, FAULTY_MEAN, LATE
from jgt_ros.core.isolation.feed import Feed
from jgt_ros.core.isolation.hypotheses import SELDOM, TRAITS, Shape
from jgt_ros.core.models.planar import VX, VYAW, YAW, X, Y, wrap

_TOLERANCE = np.array([TRAITS[shape].tolerance for shape in Shape])
_FAR, _LEAST_DISTANCE = 15.0, 2.0  # stds of the position, and m: more than a fix may wander
_LEAST_TURN, _MOVING = 0.25, 0.1  # rad and m/s
_CONSTANTS = np.array(
    [SURE, LATE, FAULTY, FAULTY_MEAN, SELDOM, _FAR, _LEAST_DISTANCE, _LEAST_TURN, _MOVING]
)


class Confirmation:
    """A filter may suppose a fault to fit better. Only one that leaves its budget is reported."""

    def __init__(self, anatomy: Anatomy, feed: Feed, bank: Bank) -> None:
        self._same_part, self._feed, self._bank = anatomy.same_part, feed, bank
        self._has_peers = anatomy.has_peers
        self._offset = anatomy.term[:, Term.OFFSET]
        self._bias = anatomy.term[:, Term.BIAS]
        self._is_heading, self._is_speed = anatomy.state == YAW, anatomy.state == VX
        self._is_place = anatomy.state < YAW
        is_gyro = [each.state == VYAW and not each.on_wheels for each in anatomy.components]
        self._bias_limit = np.where(
            self._is_heading | is_gyro, _limits(anatomy, self._bias), np.inf
        )
        self._clock = anatomy.clock_of_rates
        self._scale = anatomy.term[:, Term.SCALE]
        self._gain = np.where(self._scale == NOTHING, NOTHING, anatomy.term[:, Term.GROWTH])
        self._scale_limit = _limits(anatomy, self._scale)
        states = anatomy.state, self._bias, self._offset, self._scale, self._gain, self._clock
        self._table = np.rec.fromarrays(
            [*states, self._has_peers.astype(np.int64), self._bias_limit, self._scale_limit]
        )
        """`Watched` in the kernel."""

    def revise(self, now: int, seconds: float) -> Bools:
        """Update the records. Returns, by filter and component, whether its part's error shows."""
        bank, signals = self._bank, self._feed.signals
        if compiled.kernels:
            shows = np.zeros(bank.shape.shape, np.bool_)
            compiled.kernels.confirm_errors(
                *bank.arrays(),
                self._same_part,
                _CONSTANTS,
                _TOLERANCE,
                self._table,
                np.array([each.budget for each in signals]),
                np.array([each.is_frozen for each in signals]),
                now,
                seconds,
                shows,
            )
            return shows
        shape, record = bank.shape, bank.record
        beyond = np.abs(bank.track["excess"]) > np.where(
            self._has_peers, 1.0, _TOLERANCE.take(shape)
        )
        beyond |= self._is_out_of_scale() | self._is_biased() | self._has_missed_much(seconds)
        beyond |= self._sum(self._clock, np.full_like(self._clock, NOTHING))[1] > LATE
        beyond |= self._is_misread()
        strays = np.square(bank.state[:, self._offset]) > FAULTY**2 * bank.unit[self._offset]
        beyond |= strays & (shape == Shape.ERRATIC)
        if (new := beyond > record["confirmed"]).any():
            # Calibration and wander came cheaply, and must not let a fault in for less.
            is_first = record["confirmed"].dot(self._same_part) == 0
            bank.cost += SELDOM * (new & is_first & (shape <= Shape.WANDERING)).any(axis=1)
            outgrown = new & (shape == Shape.SOUND)
            record["onset"][outgrown], shape[outgrown] = now, Shape.OUTGROWN
            record["confirmed"] |= new
        record["faulty_until"][record["confirmed"] | (shape > Shape.STUCK)] = now
        return np.asarray(beyond.dot(self._same_part) > 0)

    def _sum(self, first: Ints, second: Ints) -> tuple[Floats, Floats]:
        """Return the sums of pairs of states, and how far from 0 they surely are."""
        state, covariance = self._bank.state, self._bank.covariance
        variance = covariance[:, first, first] + 2 * covariance[:, first, second]
        std = np.sqrt(np.abs(variance + covariance[:, second, second]))
        value = state[:, first] + state[:, second]
        return value, np.abs(value) - SURE * std

    def _is_biased(self) -> Bools:
        budgets = np.array([signal.budget for signal in self._feed.signals])
        value, least = self._sum(self._bias, self._offset)
        least += self._is_heading * (np.abs(wrap(value)) - np.abs(value))
        return np.asarray(least > np.maximum(self._bias_limit, FAULTY_MEAN * budgets))

    def _has_missed_much(self, seconds: float) -> Bools:
        """Return where a stuck part has missed a long way, though no moment shows it to be off."""
        bank, slack, signals = self._bank, self._bank.record["slack"], self._feed.signals
        is_stuck = bank.shape == Shape.STUCK
        if not is_stuck.any():
            slack[:] = 0.0
            return np.asarray(is_stuck)
        speed, error = np.abs(bank.state[:, [VX]]), bank.track["error"]
        is_frozen = np.array([each.is_frozen and each.state == VYAW for each in signals])
        missed = error * (self._is_speed | is_frozen & (speed > _MOVING)) + speed * self._is_place
        slack[:] = (slack + missed * seconds) * is_stuck
        std = np.sqrt(np.abs(bank.covariance[:, [X], [X]] + bank.covariance[:, [Y], [Y]]) / 2)
        std = np.where(self._is_place, [each.budget for each in signals], std)
        far = np.where(is_frozen, _LEAST_TURN, np.maximum(_FAR * std, _LEAST_DISTANCE))
        return np.asarray(np.abs(slack) > far)

    def _is_misread(self) -> Bools:
        """Return where a filter reads along other axes, and that makes a difference just now."""
        state, shape = self._bank.state, self._bank.shape
        aside = np.abs(state[:, [VX]] * 2 * np.sin(state[:, [YAW]] / 2)) > 2 * _MOVING
        return np.asarray((shape == Shape.MIRRORED) | (shape == Shape.IN_THE_WORLD) & aside)

    def _is_out_of_scale(self) -> Bools:
        # The filters hold the share of a reading that is error, and the limit is on the truth's.
        share, least = self._sum(self._scale, self._gain)
        return np.asarray(least > self._scale_limit * np.maximum(np.abs(1 - share), 1e-9))


def _limits(anatomy: Anatomy, states: Ints) -> Floats:
    usual = [anatomy.usual.get(state) for state in states.tolist()]
    return np.array([each.limit if each else np.inf for each in usual])
