"""What the best filter has learnt of the sensors, in the terms that are published."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from jgt_ros.core.findings import Imperfection, Learnt
from jgt_ros.core.isolation.anatomy import NOTHING, Anatomy, Role, Term
from jgt_ros.core.isolation.bank import BEST, Bank
from jgt_ros.core.isolation.feed import Feed
from jgt_ros.core.isolation.hypotheses import Shape
from jgt_ros.core.isolation.signals import RULES
from jgt_ros.core.models.planar import VX, VY, X


def learnt(anatomy: Anatomy, feed: Feed, bank: Bank) -> Learnt:
    """Return the budgets and the imperfections."""
    shape = len(anatomy.network), anatomy.network.width
    jitter, widening = np.full(shape, np.nan), np.ones(shape)
    noises = anatomy.noise_of_components.tolist()
    for each, signal, noise in zip(anatomy.components, feed.signals, noises, strict=True):
        if signal.count and signal.is_known:
            least = signal.least_jitter(noise)
            in_use = least if least > RULES.understated * signal.budget else signal.budget
            jitter[each.sensor, each.column] = min(signal.jitter / in_use, 1.0)
            widening[each.sensor, each.column] = in_use / signal.budget
    slow = np.sqrt(1 - np.nan_to_num(jitter, nan=1.0) ** 2)
    return Learnt(jitter, slow, widening, imperfections=tuple(_imperfections(anatomy, feed, bank)))


def _imperfections(anatomy: Anatomy, feed: Feed, bank: Bank) -> Iterator[Imperfection]:
    state, covariance = bank.state[BEST], bank.covariance[BEST]
    for index, (each, signal) in enumerate(zip(anatomy.components, feed.signals, strict=True)):
        shape = bank.shape[BEST, index]
        if not signal.count or shape > Shape.OUTGROWN:
            continue
        layout = anatomy.network.layout(each.sensor)
        unit, term = layout.units[each.column], each.term
        named = {
            "bias": ([term[Term.BIAS]], unit),
            "scale": ([NOTHING if signal.is_constraint else term[Term.SCALE]], ""),
            "side_slip": ([term[Term.GEOMETRY] if each.state == VY else NOTHING], "m"),
            "off_axis": ([term[Term.GEOMETRY] if each.state == VX else NOTHING], "m"),
            "latency": ([each.latency if each.state == X else NOTHING], "s"),
        }
        if each.role is Role.POSITION:
            named["wander"] = [term[Term.WANDER], term[Term.OFFSET]], unit
        for name, (states, its_unit) in named.items():
            if states[0] == NOTHING:
                continue
            value = float(sum(state[i] for i in states))
            std = math.sqrt(abs(sum(covariance.item(i, j) for i in states for j in states)))
            if name == "scale":  # the filters hold the share of a reading that is error
                truth = max(1 - value, 1e-3)
                value, std = 1 / truth - 1, std / truth**2
            sensor, component = anatomy.network.names[each.sensor], layout.components[each.column]
            yield Imperfection(sensor, component, name, value, std, its_unit)
