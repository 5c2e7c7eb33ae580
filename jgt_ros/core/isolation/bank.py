"""The filters, stacked. The first is the best one."""

from __future__ import annotations

import math

import numpy as np

from jgt_ros.core import chi2, compiled
from jgt_ros.core.arrays import LONG_AGO, Floats, Ints, Records
from jgt_ros.core.filtering.belief import UNKNOWN_HEADING_VARIANCE, Belief
from jgt_ros.core.isolation import budgets
from jgt_ros.core.isolation.anatomy import MOTION, Anatomy, Term
from jgt_ros.core.isolation.engine import filters
from jgt_ros.core.isolation.engine.tables import SETTINGS, TRACK
from jgt_ros.core.isolation.feed import Batch
from jgt_ros.core.isolation.hypotheses import TRAITS, Shape, ageing
from jgt_ros.core.isolation.signals import RULES
from jgt_ros.core.models.planar import VX, VY, YAW, wrap

BEST = 0
SURE = 3.0
"""Standard deviations by which an error must be beyond what the estimate can tell."""
FORMS = np.array([TRAITS[shape].form for shape in Shape], np.uint8)
WIDEST = np.array([math.inf, math.inf, UNKNOWN_HEADING_VARIANCE, 50.0**2, 3.0**2, 3.0**2])
_MOVING = 0.2  # m/s
_UNSEEN = 1.0  # rad²
_LASTING = 0.5  # seconds for which an acceleration lasts
_LOOSER = 1.5
_SIDEWAYS = 0.05**2  # (m/s)²

_SCORING = {
    "longest_step": 0.1,  # s
    "clip": 6.0,  # σ, of an innovation in its running mean
    "samples": 20.0,  # the most that a mean is worth, since no real sensor is white for long
    "allowance": 3.0,  # of a mean's square, in its own variances, that costs nothing
    "refusal_rate": 20.0,  # nats per second of refusals in a row
    "longest_refusal": 0.25,  # s, for which one refusal counts
    "bend": 0.05,  # per s², by which a path departs from an arc
    "slope_seconds": RULES.slope_seconds,
    "sure": SURE,
    "path_noise": budgets.PATH_NOISE,
}
RECORD = np.dtype(
    [
        ("onset", "i8"),  # of its shape
        ("healed", "i8"),  # when it last became sound
        ("faulty_until", "i8"),  # when it last had a fault's shape, or was confirmed
        ("slack", "f8"),  # its error summed over the time for which it has been stuck
        ("confirmed", "?"),  # whether its error has left the budget since the onset
    ],
    align=True,
)


class Bank:
    """A filter is a belief, a shape for each component, and what it has cost so far."""

    def __init__(self, anatomy: Anatomy, count: int, outlier_rate: float) -> None:
        self._anatomy = anatomy
        size, components = anatomy.size, len(anatomy.components)
        self.state, self.covariance = np.zeros((count, size)), np.zeros((count, size, size))
        self.cost = np.full(count, np.inf)
        """Above the best one's. Infinite for a filter that is not running."""
        self.shape = np.zeros((count, components), np.uint8)
        self.track = np.zeros((count, components), TRACK)
        self.record = np.zeros((count, components), RECORD)
        self.record["faulty_until"] = LONG_AGO
        self.moved_at = np.full(count, LONG_AGO)
        """When each last supposed that the estimate was wrong."""
        self.unit = np.ones(size)
        """What each state's variance per second is multiplied by."""
        self.covariance[BEST] = np.diag(anatomy.usual_variances())
        self.track["refusing"], self.cost[BEST] = -1.0, 0.0

        self._settings = np.zeros(1, SETTINGS)
        for name, value in _SCORING.items():
            self._settings[name] = value
        self._gate = chi2.table(outlier_rate, 7)
        self._settings["widest"], self._settings["gate"] = WIDEST, self._gate
        self._settings["velocity_noise"] = noise = anatomy.velocity_noise
        self._settings["lasting_noise"] = noise * max(_LASTING / anatomy.network.model.period, 1)
        self._decay, self._noise = ageing(anatomy)
        self._owner, self._drives = np.zeros((2, size), np.int64)
        for index, each in enumerate(anatomy.components):
            self._owner[each.term] = index
            if each.state < VX:
                self._drives[each.term[Term.GROWTH]] = each.term[Term.OFFSET]
        self._components = anatomy.table()

    def belief(self) -> Belief:
        """Return the best filter's belief about the motion."""
        covariance = self.covariance[BEST, :MOTION, :MOTION]
        return Belief(self.state[BEST, :MOTION].copy(), (covariance + covariance.T) / 2)

    def remount(self) -> None:
        """Look up where the sensors are, which a transform may tell at any time."""
        arms = self._anatomy.network.offset(self._anatomy.sensor)
        self._components["arm_x"], self._components["arm_y"] = arms[:, 0], arms[:, 1]

    def confine_sideways(self, *, is_unseen: bool) -> None:
        """If nothing tells a robot's heading from its course, take it to go where it points."""
        self._settings["widest"][0, VY] = _SIDEWAYS if is_unseen else WIDEST[VY]

    def loosen_gate(self, *, is_needed: bool) -> None:
        """Refuse less where fixes alone give speed and heading, which is far from linear."""
        self._settings["gate"] = self._gate * (_LOOSER if is_needed else 1.0)

    def copy(self, source: Ints | int, targets: Ints | int) -> None:
        """Make some filters twins of others."""
        for each in (self.state, self.covariance, self.cost, self.shape, self.moved_at):
            each[targets] = each[source]
        for records in (self.track, self.record):
            as_bytes = records.view(np.uint8)  # which copies several times faster
            as_bytes[targets] = as_bytes[source]

    def restart(self, belief: Belief) -> None:
        """Keep only the best filter, and give it another belief about the motion."""
        self.cost[BEST + 1 :] = np.inf
        covariance = self.covariance[BEST]
        covariance[:MOTION], covariance[:, :MOTION] = 0.0, 0.0
        self.state[BEST, :MOTION], covariance[:MOTION, :MOTION] = belief.state, belief.covariance
        self.track[BEST]["mean"], self.track[BEST]["refusing"] = 0.0, -1.0

    def redraw(self, state: int, kept: float, variance: float) -> None:
        """In every filter, keep a share of a state and add a variance to it."""
        self.state[:, state] *= kept
        self.covariance[:, state] *= kept
        self.covariance[:, :, state] *= kept
        self.covariance[:, state, state] += variance

    def face_forwards(self, slots: Ints, sign: float) -> None:
        """Turn round those of some filters whose speed has the other sign. Fixes cannot tell."""
        for slot in slots[self.state[slots, VX] * sign < -_MOVING].tolist():
            self.state[slot, YAW] = wrap(self.state.item(slot, YAW) + math.pi)
            self.state[slot, [VX, VY]] *= -1
            self.covariance[slot, [VX, VY]] *= -1
            self.covariance[slot, :, [VX, VY]] *= -1

    def doubt_heading(self, slots: Ints) -> None:
        """Keep filters that may be standing still from learning a heading from the fixes' noise."""
        is_still = np.square(self.state[slots, VX]) < SURE * self.covariance[slots, VX, VX]
        still = slots[is_still]
        self.covariance[still, YAW, YAW] = np.maximum(self.covariance[still, YAW, YAW], _UNSEEN)

    def arrays(self) -> tuple[object, ...]:
        """Return what the kernels of `src/review.h` take first."""
        beliefs = self.state, self.covariance
        return self.shape, self.cost, *beliefs, self.track, self.record, self.unit

    def work(self, batch: Batch, agility: Floats, seen: Records) -> filters.Work:
        """Return what takes the filters through readings, and notes in `seen` how they met them."""
        return filters.Work(
            self._settings,
            self._components,
            self._owner,
            self._drives,
            self.unit,
            FORMS,
            self._decay,
            self._noise,
            batch.readings,
            batch.rows,
            agility,
            batch.correlation,
            self.shape,
            self.cost,
            self.state,
            self.covariance,
            self.track,
            seen,
        )

    def advance(self, batch: Batch, agility: Floats, seconds: float, seen: Records) -> None:
        """Run a cycle, and add its misfit to the costs."""
        self._settings["seconds"] = seconds
        work = self.work(batch, agility, seen)
        if compiled.kernels:
            compiled.kernels.advance_bank(*work)
        else:
            filters.advance(work)
