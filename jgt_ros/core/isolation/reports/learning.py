"""What the best filter has learnt of the sensors, in the terms that are published."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from jgt_ros.core.findings import Imperfection, Learnt
from jgt_ros.core.isolation.anatomy import NOTHING, Anatomy, Component, Role, Term
from jgt_ros.core.isolation.bank import BEST, Bank
from jgt_ros.core.isolation.feed import Feed
from jgt_ros.core.isolation.hypotheses import Shape
from jgt_ros.core.isolation.signals import RULES
from jgt_ros.core.models.planar import VX, VY, X


class Learning:
    """Knows which states stand for which imperfection."""

    def __init__(self, anatomy: Anatomy) -> None:
        self._anatomy, self._noises = anatomy, anatomy.noise_of_components.tolist()
        self._named = [_named(anatomy, each) for each in anatomy.components]

    def __deepcopy__(self, memo: dict[int, object]) -> Learning:
        return self

    def learnt(self, feed: Feed, bank: Bank) -> Learnt:
        """Return the budgets and the imperfections."""
        anatomy = self._anatomy
        shape = len(anatomy.network), anatomy.network.width
        jitter, slow, widening = np.full(shape, np.nan), np.zeros(shape), np.ones(shape)
        for each, signal, noise in zip(anatomy.components, feed.signals, self._noises, strict=True):
            if signal.count and signal.is_known:
                least, at = signal.least_jitter(noise), (each.sensor, each.column)
                in_use = least if least > RULES.understated * signal.budget else signal.budget
                jitter[at] = share = min(signal.jitter / in_use, 1.0)
                slow[at], widening[at] = math.sqrt(1 - share**2), in_use / signal.budget
        return Learnt(jitter, slow, widening, imperfections=tuple(self._imperfections(feed, bank)))

    def _imperfections(self, feed: Feed, bank: Bank) -> Iterator[Imperfection]:
        state, covariance = bank.state[BEST].tolist(), bank.covariance[BEST].item
        shapes = bank.shape[BEST].tolist()
        for named, signal, shape in zip(self._named, feed.signals, shapes, strict=True):
            if not signal.count or shape > Shape.OUTGROWN:
                continue
            for sensor, component, name, first, second, unit in named:
                value = state[first] + state[second]
                variance = covariance(first, first) + covariance(second, second)
                std = math.sqrt(abs(variance + 2 * covariance(first, second)))
                if name == "scale":  # the filters hold the share of a reading that is error
                    if signal.is_constraint:
                        continue
                    truth = max(1 - value, 1e-3)
                    value, std = 1 / truth - 1, std / truth**2
                yield Imperfection(sensor, component, name, value, std, unit)


def _named(anatomy: Anatomy, each: Component) -> list[tuple[str, str, str, int, int, str]]:
    """Return a component's imperfections, each with the two states whose sum it is."""
    layout, term = anatomy.network.layout(each.sensor), each.term
    unit, whose = layout.units[each.column], anatomy.network.names[each.sensor]
    is_place = each.role is Role.POSITION
    found = (
        ("bias", term[Term.BIAS], NOTHING, unit),
        ("scale", term[Term.SCALE], NOTHING, ""),
        ("side_slip", term[Term.GEOMETRY] if each.state == VY else NOTHING, NOTHING, "m"),
        ("off_axis", term[Term.GEOMETRY] if each.state == VX else NOTHING, NOTHING, "m"),
        ("latency", each.latency if each.state == X else NOTHING, NOTHING, "s"),
        ("wander", term[Term.WANDER] if is_place else NOTHING, term[Term.OFFSET], unit),
    )
    return [(whose, layout.components[each.column], *row) for row in found if row[1] != NOTHING]
