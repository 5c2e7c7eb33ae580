"""The moves as arrays, with a row for each filter of the bank."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from jgt_ros.core.isolation.anatomy import Anatomy, Term
from jgt_ros.core.isolation.hypotheses import ORDINARY, Event, Move, Shape, moves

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
        for row, move in enumerate(self.moves):
            self.kept[row, move.forgets] = 0.0
            doubt[row, list(move.doubts)] = list(move.doubts.values())
            for index, shape in move.shapes.items():
                each = anatomy.components[index]
                self.shape[row, index], self.changes[row, index] = shape, True
                self.kept[row, [*each.term[Term.OFFSET :], each.clock]] = 0.0
        self.is_relative, self.variance = doubt < 0, doubt**2
        self.watches = self.of[Event.WATCH].nonzero()[0].reshape(-1, 2)
        self.watch, self.needed = np.zeros(count, np.int64), np.full(count, np.inf)
        """For each move, the pair that does without its part, and what that must have explained
        for the move to start from it."""
        for pair, slot in reversed(list(enumerate(self.watches[:, 0].tolist()))):
            first = next(iter(self.moves[slot].shapes))
            for row, move in enumerate(self.moves):
                shape = move.shapes.get(first, Shape.SOUND)
                is_late = move.is_gradual and move.event is Event.OTHER
                if shape >= Shape.STUCK and (is_late or move.event is Event.REPEAT):
                    creeps = shape is Shape.DRIFT or anatomy.components[first].role.is_rate
                    self.watch[row] = pair
                    self.needed[row] = -ORDINARY if creeps and is_late else ORDINARY

    def __len__(self) -> int:
        return len(self.moves)

    def __deepcopy__(self, memo: dict[int, Any]) -> Plan:
        return self
