"""The moving transforms of `/tf` as sensors, for a bag that has no others."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jgt_ros.analysis.init.bags.robot import climbs
from jgt_ros.analysis.init.bags.sample import BagSample, Topic
from jgt_ros.analysis.init.bags.screening import bad_clocks
from jgt_ros.analysis.init.bags.surveying import keep_together
from jgt_ros.analysis.init.draft import Draft, plain_name
from jgt_ros.analysis.init.network import Member, draft_network
from jgt_ros.analysis.init.references import kind_of_reference
from jgt_ros.config.settings.model import ModelSettings
from jgt_ros.config.settings.sensors import FrameSettings
from jgt_ros.core.arrays import Floats
from jgt_ros.core.sensors import AXES
from jgt_ros.inputs.messages.fields import links_in
from jgt_ros.inputs.messages.frames import bare
from jgt_ros.inputs.messages.sheet import CHILD_FRAME, FRAME

_BODIES = ("base_link", "base_footprint")
_MOST_PEERS = 12


class _Link(NamedTuple):
    topic: Topic
    parent: str
    child: str

    def __str__(self) -> str:
        return f"{self.topic.name} from {self.parent} to {self.child}"


def draft_links(draft: Draft, sample: BagSample, topics: Sequence[Topic]) -> None:
    """Track the frame that is the body, or else travels farthest, and those that keep with it."""
    travel = {link: way for topic in topics for link, way in _travels(topic).items() if way > 0}
    if not travel:
        return
    bodies = [frame for frame in sample.frames if frame.endswith(_BODIES)]

    def rank(link: _Link) -> tuple[bool, bool, float]:
        tied = (sample.tree.between(body, link.child) is not None for body in bodies)
        is_body = link.child.endswith(_BODIES) or any(tied)
        return bool(kind_of_reference(link.child)), not is_body, -travel[link]

    main, *others = sorted(travel, key=rank)
    peers = [e for e in others if e.parent == main.parent and not kind_of_reference(e.child)]
    sources = {str(link): _source(link) for link in (main, *peers[:_MOST_PEERS])}
    frames = FrameSettings(world=main.parent, body=main.child)
    settings = {name: source | {"measures": AXES} for name, source in sources.items()}
    series, causes = sample.probe(settings, ModelSettings(axes=AXES), frames)
    if not (path := series.get(str(main))):
        draft.left_out[main.topic.name] = causes.get(str(main), "too few readings")
        return
    axes = AXES if climbs(path.only([2])) else AXES[:2]
    members = []
    for link in (main, *others):
        own = series.get(str(link))
        draft.left_out.pop(link.topic.name, None)
        if own and (link is main or keep_together(own, path)):
            own = own.only(range(len(axes)))
            members.append(Member(plain_name(link.child), axes, own, sources[str(link)]))
        else:
            draft.left_out[str(link)] = f"it does not show where {main.child} is in {main.parent}"
    draft_network(draft, members, axes)
    draft.frames.set("world", main.parent, "the parent of the link")
    draft.frames.set("body", main.child, "its child")
    draft.guess(
        f"The bag has no sensor's own topic, so the position in {main} is checked. Another node"
        " has worked it out; for another link, set frames and child_frame in the config."
    )


def _source(link: _Link) -> dict[str, Any]:
    source = {"topic": link.topic.name, "type": link.topic.channel.type, "child_frame": link.child}
    return source | ({"use_receive_time": True} if bad_clocks([link.topic]) else {})


def _travels(topic: Topic) -> dict[_Link, float]:
    """Return how far each link's child gets within its parent. A wheel only turns."""
    places: dict[_Link, list[Floats]] = defaultdict(list)
    for each in links_in(topic.fields):
        parents, children = each.labels(FRAME), each.labels(CHILD_FRAME)
        place = np.column_stack([each.numbers(f"transform.translation.{axis}") for axis in AXES])
        sound = np.isfinite(place).all(axis=1)
        for parent, child in set(zip(parents.codes[sound], children.codes[sound], strict=True)):
            link = _Link(topic, bare(parents.values[parent]), bare(children.values[child]))
            places[link].append(
                place[sound & (parents.codes == parent) & (children.codes == child)]
            )
    return {
        link: float(np.ptp(np.concatenate(parts), axis=0).max())
        for link, parts in places.items()
        if link.parent and link.child and sum(map(len, parts)) > 2
    }
