"""What the log tells of a run, and when."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Protocol

from jgt_ros.analysis.live.statuses import hold_back
from jgt_ros.analysis.run.episodes import NEVER_RETURN
from jgt_ros.core.filtering.redundancy import redundancy
from jgt_ros.core.findings import Episode, Kind
from jgt_ros.core.isolation import Anatomy
from jgt_ros.core.models import InertialModel
from jgt_ros.inputs import Pipeline
from jgt_ros.wording import clock_time, explained, joined
from jgt_ros.wording import live as words
from jgt_ros.wording.findings import BEYOND_THE_VOTE, describe_alike

_TOLD_SINGLY = 5
_MOST_STATES = 12


class Log(Protocol):
    """Where the lines go."""

    def notice(self, text: str) -> None:
        """Log news that needs no action."""

    def warning(self, text: str) -> None:
        """Log a warning."""


def introduction(pipeline: Pipeline) -> Iterator[str]:
    """Say what is fused, how to repeat the run, and how many faulty sensors it can cope with."""
    config = pipeline.config
    yield words.fusing(len(pipeline.network), config.period, config.method, pipeline.seed)
    limits = redundancy(pipeline.network)
    is_inertial = isinstance(pipeline.network.model, InertialModel)
    yield from (
        describe_alike(limits) if is_inertial else (e.describe() for e in limits[:_MOST_STATES])
    )
    if config.method == "adaptive" and (is_inertial or Anatomy.fits(pipeline.network)):
        yield BEYOND_THE_VOTE


def describe_wait(pipeline: Pipeline, *, is_shown: bool = False) -> str:
    """Say why there is no estimate yet or, if it is shown all the same, no whole one."""
    why = hold_back(pipeline.network, pipeline.estimator.awaited(), pipeline.health().readings)
    return words.no_estimate(why, is_shown=is_shown, has_tf=pipeline.config.publish_tf != "none")


class EpisodeNarrator:
    """Logs an episode when it starts, changes its diagnosis or cause, ends, and comes back."""

    def __init__(self, log: Log) -> None:
        self._log = log
        self._told: dict[int, tuple[Kind, str]] = {}
        self._healed: dict[str, int] = {}
        """The id of the episode of each sensor that may come back."""

    def tell(self, episodes: Sequence[Episode]) -> None:
        """Take the episodes of a window."""
        news: dict[tuple[Kind, bool], list[Episode]] = defaultdict(list)
        back = {each.id for each in episodes if self._healed.get(each.sensor) == each.id}
        for episode in episodes:
            if episode.end is not None and episode.kind not in NEVER_RETURN:
                self._healed[episode.sensor] = episode.id
            elif episode.id in back:
                self._healed.pop(episode.sensor, None)
            if episode.end is not None or self._told.get(episode.id) != _gist(episode):
                news[episode.kind, episode.end is not None].append(episode)
        self._told = {each.id: _gist(each) for each in episodes if each.end is None}
        for (kind, ended), group in news.items():
            say = self._log.notice if ended or kind.is_advice else self._log.warning
            if len(group) > _TOLD_SINGLY:
                names = joined([episode.sensor for episode in group])
                say(f"{names}: {'no longer ' * ended}{kind.label}")
                group[:] = [each for each in group if each.cause and not ended][:_TOLD_SINGLY]
            for episode in group:
                change = ", now over" if ended else ", now back" * (episode.id in back)
                say(
                    explained(
                        episode.describe(clock_time) + change, None if ended else episode.cause
                    )
                )


def _gist(episode: Episode) -> tuple[Kind, str]:
    """Return what is news when it changes. A cause's figures are revised all the time."""
    return episode.kind, re.sub(r"[-+.\d]", "", episode.cause.text) if episode.cause else ""
