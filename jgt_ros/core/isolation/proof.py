"""Which errors are large enough to be faults. That is asked of every filter, by its own lights."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import Bools, Floats, Ints
from jgt_ros.core.isolation.anatomy import NOTHING, Anatomy, Term
from jgt_ros.core.isolation.bank import SURE, Bank
from jgt_ros.core.isolation.budgets import COMPASS_OFFSET, FAULTY, FAULTY_MEAN
from jgt_ros.core.isolation.hypotheses import SELDOM, TRAITS, Shape
from jgt_ros.core.models.planar import YAW, wrap

_TOLERANCE = np.array([TRAITS[shape].tolerance for shape in Shape])


class Proof:
    """A filter may suppose a fault to fit better. Only one that leaves its budget is reported."""

    def __init__(self, anatomy: Anatomy, bank: Bank) -> None:
        self._same_part, self._bank = anatomy.same_part, bank
        self._offset = anatomy.term[:, Term.OFFSET]
        self._bias = anatomy.term[:, Term.BIAS]
        self._is_compass = (anatomy.state == YAW) & (self._bias != NOTHING)
        self._scale = anatomy.term[:, Term.SCALE]
        self._gain = np.where(self._scale == NOTHING, NOTHING, anatomy.term[:, Term.GROWTH])
        usual = [anatomy.usual.get(state) for state in self._scale.tolist()]
        self._scale_limit = np.array([each.limit if each else np.inf for each in usual])

    def revise(self, now: int) -> Bools:
        """Update the records. Returns, by filter and component, whether its part's error shows."""
        bank = self._bank
        shape, record = bank.shape, bank.record
        beyond = np.abs(bank.track["excess"]) > _TOLERANCE.take(shape)
        beyond |= self._is_out_of_scale() | self._is_turned()
        strays = np.square(bank.state[:, self._offset]) > FAULTY**2 * bank.unit[self._offset]
        beyond |= strays & (shape == Shape.ERRATIC)
        if (new := beyond > record["proven"]).any():
            # Calibration and wander came cheaply, and must not let a fault in for less.
            is_first = record["proven"].dot(self._same_part) == 0
            bank.cost += SELDOM * (new & is_first & (shape <= Shape.WANDERING)).any(axis=1)
            outgrown = new & (shape == Shape.SOUND)
            record["onset"][outgrown], shape[outgrown] = now, Shape.OUTGROWN
            record["proven"] |= new
        record["faulty_until"][record["proven"] | (shape > Shape.STUCK)] = now
        return np.asarray(beyond.dot(self._same_part) > 0)

    def _sum(self, first: Ints, second: Ints) -> tuple[Floats, Floats]:
        """Return the sums of pairs of states, and how far from 0 they surely are."""
        state, covariance = self._bank.state, self._bank.covariance
        variance = covariance[:, first, first] + 2 * covariance[:, first, second]
        std = np.sqrt(np.abs(variance + covariance[:, second, second]))
        value = state[:, first] + state[:, second]
        return value, np.abs(value) - SURE * std

    def _is_turned(self) -> Bools | bool:
        if not self._is_compass.any():
            return False
        limit = np.maximum(
            COMPASS_OFFSET.limit, FAULTY_MEAN * np.sqrt(self._bank.unit[self._offset])
        )
        value, least = self._sum(self._bias, self._offset)
        return np.asarray(self._is_compass & (least - np.abs(value) + np.abs(wrap(value)) > limit))

    def _is_out_of_scale(self) -> Bools:
        # The filters hold the share of a reading that is error, and the limit is on the truth's.
        share, least = self._sum(self._scale, self._gain)
        return np.asarray(least > self._scale_limit * np.maximum(np.abs(1 - share), 1e-9))
