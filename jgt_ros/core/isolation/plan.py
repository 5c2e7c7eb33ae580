"""The moves as arrays, with a row for each filter of the bank."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from jgt_ros.core.isolation.anatomy import Anatomy, Term
from jgt_ros.core.isolation.hypotheses import Event, Move, Shape, moves

SPARES = slice(1, 4)
"""The rows of former best filters, which stay on as rivals."""


class Plan:
    """The same for all time. The first rows hold no move: they are the best filter's and spares."""

    def __init__(self, anatomy: Anatomy) -> None:
        self.moves = [Move(Event.OTHER, math.inf)] * SPARES.stop + moves(anatomy)
        count, size = len(self.moves), anatomy.size
        self.cost = np.array([move.cost for move in self.moves])
        self.turn = np.array([move.turn for move in self.moves])
        self.is_gradual = np.array([move.is_gradual for move in self.moves])
        self.of = {event: np.array([m.event is event for m in self.moves]) for event in Event}
        self.shape = np.zeros((count, len(anatomy.components)), np.uint8)
        self.changes = np.zeros(self.shape.shape, np.bool_)
        self.kept, doubt = np.ones((count, size)), np.zeros((count, size))
        self.suspect = np.full(count, -1)
        """The sensor that a move takes for faulty, or -1."""
        for row, move in enumerate(self.moves):
            self.kept[row, move.forgets] = 0.0
            doubt[row, list(move.doubts)] = list(move.doubts.values())
            for index, shape in move.shapes.items():
                each = anatomy.components[index]
                self.shape[row, index], self.changes[row, index] = shape, True
                self.kept[row, [*each.term[Term.OFFSET :], each.clock]] = 0.0
                if shape >= Shape.STUCK and move.event is not Event.MISLED:
                    self.suspect[row] = each.sensor
        self.is_relative, self.variance = doubt < 0, doubt**2

    def __len__(self) -> int:
        return len(self.moves)

    def __deepcopy__(self, memo: dict[int, Any]) -> Plan:
        return self
