"""The record of lasting faults."""

from __future__ import annotations

import copy
from dataclasses import replace
from typing import Any, NamedTuple

from jgt_ros.core.findings import Cause, Episode, Kind
from jgt_ros.core.network import Network


class Finding(NamedTuple):
    """What an episode says, apart from who and when."""

    kind: Kind
    size: float
    component: int | None = None
    others: tuple[str, ...] = ()
    cause: Cause | None = None
    unit: str = "s"
    """Of the size, where there is no component to tell."""

    def coming_and_going(self) -> Finding:
        """Return it as that of a fault which has healed and come back."""
        if self.kind in {Kind.OFFSET, Kind.NOISY}:
            return self._replace(kind=Kind.INTERMITTENT, size=abs(self.size))
        return self


class EpisodeLog:
    """The episodes that last, and those that ended since the last window.

    A sensor has at most one episode on each topic: it may be mis-tuned and silent at once.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        self._lasting: dict[tuple[str, int], Episode] = {}
        self._ended: list[Episode] = []
        self._reopened: dict[int, Episode] = {}
        """By id, those that last again, as they had ended."""
        self._count = 0

    def __deepcopy__(self, memo: dict[int, Any]) -> EpisodeLog:
        twin = copy.copy(self)  # episodes are frozen, so the twins can share them
        twin._lasting, twin._ended = dict(self._lasting), list(self._ended)  # noqa: SLF001
        twin._reopened = dict(self._reopened)  # noqa: SLF001
        return twin

    def get(self, topic: str, sensor: int) -> Episode | None:
        """Return a sensor's lasting episode on a topic."""
        return self._lasting.get((topic, sensor))

    def report(self, topic: str, sensor: int, finding: Finding, *, start: int, now: int) -> None:
        """Start an episode, or revise what a lasting one says."""
        component, unit = "", finding.unit
        if finding.component is not None:
            layout = self._network.layout(sensor)
            component, unit = layout.components[finding.component], layout.units[finding.component]
            if finding.kind is Kind.DRIFT:
                unit = f"{unit} per s".lstrip() if "/" in unit or not unit else f"{unit}/s"
        if earlier := self.get(topic, sensor):
            number, now = earlier.id, earlier.detected
        else:
            number, self._count = self._count, self._count + 1
        name, (kind, size, _, others, cause, _) = self._network.names[sensor], finding
        if earlier and kind is earlier.kind is Kind.CONFLICT and component == earlier.component:
            size = max(size, earlier.size, key=abs)  # that at its height
        self._lasting[topic, sensor] = Episode(
            number, name, kind, min(start, now), now, None, size, unit, component, others, cause
        )

    def reopen(self, topic: str, sensor: int, episode: Episode) -> None:
        """Let an episode that had ended go on, because its fault has come back."""
        self._ended = [each for each in self._ended if each.id != episode.id]
        self._lasting[topic, sensor] = replace(episode, end=None)
        self._reopened[episode.id] = episode

    def undo_reopening(self, topic: str, sensor: int) -> Episode | None:
        """End a reopened episode as it had ended, because this fault is another. Returns it."""
        lasting = self.get(topic, sensor)
        if past := lasting and self._reopened.pop(lasting.id, None):
            del self._lasting[topic, sensor]
            self._ended.append(past)
        return past

    def move(self, old_topic: str, new_topic: str, sensor: int) -> None:
        """File an episode under another topic, because it has turned out to be something else."""
        if (new_topic, sensor) not in self._lasting and (old_topic, sensor) in self._lasting:
            self._lasting[new_topic, sensor] = self._lasting.pop((old_topic, sensor))

    def close(
        self, topic: str, sensor: int, end: int, *, size: float | None = None
    ) -> Episode | None:
        """End and return a sensor's episode on a topic, if it has one; maybe with a final size."""
        if was := self._lasting.pop((topic, sensor), None):
            self._reopened.pop(was.id, None)
            # Spelt out, as `replace` is too slow for a whole gateway's sensors at once.
            end, size = max(end, was.start), was.size if size is None else size
            what = was.unit, was.component, was.others, was.cause
            self._ended.append(
                Episode(was.id, was.sensor, was.kind, was.start, was.detected, end, size, *what)
            )
        return was and self._ended[-1]

    def close_all(self, end: int) -> None:
        """End every episode."""
        for topic, sensor in list(self._lasting):
            self.close(topic, sensor, end)

    def lasting(self) -> tuple[Episode, ...]:
        """Return the episodes that have not ended."""
        return tuple(self._lasting.values())

    def drain(self) -> tuple[Episode, ...]:
        """Return the lasting episodes, and for the last time those that have ended."""
        episodes, self._ended = (*self._ended, *self._lasting.values()), []
        return episodes
