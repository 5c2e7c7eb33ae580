"""Which of some lone numbers measure the same thing: by their names, or else by their values.

A name outweighs the values, since a sensor that is dead or far off is the one to be found.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from jgt_ros.analysis.init.labels import INDEX, PLACE, QUANTITIES, Label, state_for
from jgt_ros.analysis.init.series import Series, noise_of, quantile
from jgt_ros.core.arrays import Floats

UNLIKE = "neither its name nor its values are like those of the others"
_COMPARED = 4  # members that stand for a group
_MOST_GROUPS = 30  # that a stray is compared with
_POINTS = 2000
_FEWEST_POINTS = 5
_STRETCHES = 20


@dataclass(frozen=True, eq=False)
class Candidate:
    """A column or a topic that holds one number."""

    name: str
    label: Label
    series: Series


@dataclass
class Group:
    """Candidates that are taken for like sensors."""

    members: list[Candidate]
    by_values: list[Candidate] = field(default_factory=list)
    """Those of them whose names do not say so."""

    @property
    def state(self) -> str:
        """A name for what they measure."""
        return state_for([member.label for member in self.members])

    @property
    def unit(self) -> str:
        """The unit that some state, if any do."""
        return next((each.label.unit for each in self.members if each.label.unit), "")

    @property
    def quantity(self) -> str:
        """The quantity that some name, if any do."""
        return next((each.label.quantity for each in self.members if each.label.quantity), "")

    def live(self) -> list[Series]:
        """Return the series that are not constant."""
        return [each.series for each in self.members if np.ptp(each.series.value)]


def like_groups(candidates: Sequence[Candidate]) -> list[Group]:
    """Sort candidates into groups, of which the first is the likeliest to be meant."""
    groups: list[Group] = []
    named = [each for group in _by_name(candidates) for each in _unless_unlike(group)]
    for group in sorted(named, key=lambda each: (not each.quantity, -len(each.members))):
        home = next((each for each in groups[:_MOST_GROUPS] if _belongs(group, each)), None)
        if home:
            home.by_values += group.members
            home.members += group.members
        else:
            groups.append(group)
    order = {candidate: i for i, candidate in enumerate(candidates)}
    for group in groups:
        group.members.sort(key=order.__getitem__)
    return sorted(groups, key=_rank)


def _rank(group: Group) -> tuple[bool, bool, int, int]:
    known = (*QUANTITIES, "").index(group.quantity)
    return len(group.members) < 2, not group.live(), -len(group.members), known


def _by_name(candidates: Sequence[Candidate]) -> list[Group]:
    units: dict[str, Counter[str]] = defaultdict(Counter)
    for label in (each.label for each in candidates if each.label.unit):
        units[label.quantity][label.unit] += 1
    groups: dict[object, list[Candidate]] = defaultdict(list)
    for candidate in candidates:
        label = candidate.label
        if label.quantity:
            usual = max(units[label.quantity], key=units[label.quantity].__getitem__, default="")
            groups[label.quantity, label.qualifiers, label.unit or usual].append(candidate)
        else:
            groups[label.stem, label.size, label.unit].append(candidate)
    return [Group(members) for members in groups.values()]


def _unless_unlike(group: Group) -> list[Group]:
    """Break up a series of which no two go together, such as a logger's channels."""
    stem, live = group.members[0].label.stem, group.live()
    # Of a numbered pair that differs, one may be far off.
    most_unproven = 2 if INDEX in stem else 1
    if group.quantity or not {INDEX, PLACE} & set(stem) or len(live) <= most_unproven:
        return [group]
    pairs = combinations(live[:: len(live) // 12 + 1], 2)
    if min(map(len, live)) < _FEWEST_POINTS or any(
        go_together(*pair) or _comparable(*pair) for pair in pairs
    ):
        return [group]
    return [Group([member]) for member in group.members]


def _comparable(one: Series, other: Series) -> bool:
    """Tell whether levels and swings are near enough for names to decide, as two rooms' are."""
    low, level, high = np.array([np.quantile(e.value, [0.05, 0.5, 0.95]) for e in (one, other)]).T
    swing = high - low
    is_steady = swing.max() < np.abs(level).min()
    return bool(
        is_steady and np.ptp(level) < 0.5 * np.abs(level).min() and swing.max() < 5 * swing.min()
    )


def _belongs(stray: Group, home: Group) -> bool:
    """Tell whether a group whose names give no quantity is part of another."""
    one, other = stray.members[0].label, home.members[0].label
    if stray.quantity or one.qualifiers != other.qualifiers:
        return False
    if stray.unit and home.unit and stray.unit != home.unit:
        return False
    own, theirs = stray.live()[:_COMPARED], home.live()[:_COMPARED]
    # A switch goes with whatever it switches.
    own, theirs = ([s for s in side if len(np.unique(s.value)) > 2] for side in (own, theirs))
    votes = [any(go_together(each, peer) for peer in theirs) for each in own]
    return 2 * sum(votes) > len(votes)


def go_together(one: Series, other: Series) -> bool:
    """Tell whether two series show the same thing, a constant or a fault for some time aside."""
    step = len(one) // _POINTS + 1
    pairs = np.hstack([one.value[::step], other.at(one.time[::step])])
    pairs = pairs[np.isfinite(pairs).all(axis=1)]
    if len(pairs) < _FEWEST_POINTS:
        return False
    noise = np.array([noise_of([each])[0] for each in (one, other)])
    apart = np.abs(pairs[:, 0] - pairs[:, 1])
    stretches = np.array_split(apart, np.clip(len(apart) // 10, 1, _STRETCHES))
    # Both agree with much else while they rest at 0.
    ends = [
        each for each, pair in ((stretches[0], pairs[0]), (stretches[-1], pairs[-1])) if pair.all()
    ]
    if any(quantile(each, 0.9) < 3 * noise.min() for each in ends):
        return True
    first, _, last = np.array_split(pairs, 3)
    return _similar(pairs, noise, 0.5) or any(
        len(part) >= 30 and _similar(part, noise, 0.9, may_rest=False) for part in (first, last)
    )


def _similar(pairs: Floats, noise: Floats, correlation: float, *, may_rest: bool = True) -> bool:
    """Tell whether two columns are at much the same level, and move alike or not at all."""
    low, level, high = np.quantile(pairs, [0.05, 0.5, 0.95], axis=0)
    swing, offset = high - low, abs(level[0] - level[1])
    if (swing < 6 * noise).all():
        near = offset < max(3 * noise.min(), 0.15 * np.abs(level).min())
        return bool(may_rest and near and noise.max() < 10 * noise.min())
    if not 0 < swing.max() < 3 * swing.min():
        return False
    trimmed = pairs.clip(low, high)
    # One that follows every move of the other is the same thing, however far off it is.
    left = np.ptp(np.quantile(pairs[:, 0] - pairs[:, 1], [0.05, 0.95]))
    if may_rest and left < 0.2 * swing.min():
        return True
    near = offset < max(0.5 * swing.min(), 0.25 * np.abs(level).min())
    return bool(near and np.corrcoef(trimmed.T)[0, 1] > correlation)
