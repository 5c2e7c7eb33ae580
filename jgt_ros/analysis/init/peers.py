"""The choice of the lone numbers that are checked against each other, and what is said of it."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

from jgt_ros.analysis.init.draft import Draft
from jgt_ros.analysis.init.likeness import UNLIKE, Candidate, Group, go_together, like_groups
from jgt_ros.inputs.recordings.base import listing

RIVAL = "of another quantity, for which it has peers"
"""The guess that tells of the choice names these already."""


def choose_peers(draft: Draft, candidates: Sequence[Candidate], remedy: str) -> Group | None:
    """Return the largest group of like sensors, or the only candidate. None: all are unlike.

    `remedy` is a clause that says how to choose others.
    """
    objections = {each: each.label.objection for each in candidates if each.label.objection}
    measuring = [each for each in candidates if each not in objections]
    groups = like_groups(measuring)
    if not groups or (len(groups[0].members) < 2 and len(candidates) > 1):
        return None
    chosen, *others = groups
    draft.left_out |= {each.name: why for each, why in objections.items()}
    for group in others:
        why = RIVAL if len(group.members) > 1 else UNLIKE
        draft.left_out |= {each.name: why for each in group.members}
    if rivals := [group for group in others if len(group.members) > 1]:
        draft.guess(
            f"Of several quantities, one is checked: {_told(chosen)}. Left out are"
            f" {listing(map(_told, rivals), 4)}; {remedy}."
        )
    if chosen.by_values:
        draft.guess(
            f"Only their values say that {_names(chosen.by_values)} measure what the others do;"
            f" if they do not, {remedy}."
        )
    live = chosen.live()[:12]
    if len(live) > 1 and not any(go_together(*pair) for pair in combinations(live, 2)):
        draft.guess(
            f"Only their names say that {_names(chosen.members)} measure the same thing;"
            f" if they do not, {remedy}."
        )
    return chosen


def _told(group: Group) -> str:
    return f"{group.quantity} ({_names(group.members, 2)})".lstrip()


def _names(members: Sequence[Candidate], limit: int = 4) -> str:
    return listing((each.name[:80] for each in members), limit)
