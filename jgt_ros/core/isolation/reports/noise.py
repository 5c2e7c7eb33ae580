"""Sensors that jitter more than they state: mis-tuned if they always do, and else noisy."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from jgt_ros.core.arrays import SECOND
from jgt_ros.core.findings import Kind
from jgt_ros.core.isolation.anatomy import Anatomy
from jgt_ros.core.isolation.feed import Feed
from jgt_ros.core.isolation.signals import RULES, Signal
from jgt_ros.core.records.episodes import EpisodeLog, Finding

_NOISY, _QUIET_AGAIN = 4.0, 2.0  # times the std, or the jitter that it used to have under way
_NOISY_AMONG_PEERS = 3.0
_LEARNING = 10.0  # seconds under way, since vibration comes with driving
_LASTING, _MANY = 2 * SECOND, 8  # and readings, since a bump or a swerve scatters them too
_PERSISTENT, _NEW_HABIT = 5 * SECOND, 20 * SECOND
_MEMORY = 60.0  # seconds
_MOVING = 0.1  # m/s
_FAULT, _ADVICE = "noise", "tuning"


class _Spell(NamedTuple):
    """A time of too much jitter."""

    kind: Kind
    std: float
    start: int
    end: int | None = None


@dataclass(slots=True)
class _Habit:
    """How much one component jitters as a rule, in its stated stds."""

    since: int
    noisy: float
    """Times the usual from which it is a fault."""
    usual: float = 0.0
    advised: float = 0.0
    """Like `usual`, of the jitter that is surely its own."""
    speed: float = 0.0
    """At which those were learnt."""
    seconds: float = 0.0
    wide_since: int | None = None
    rising_since: int | None = None
    narrow_at: tuple[int, int] = (0, 0)
    """When it was last not wide enough to be noisy, and its count of readings then."""
    is_noisy: bool = False
    calm_since: int = 0
    calm_seconds: float = 0.0

    def revise(
        self, signal: Signal, noise: float, now: int, seconds: float, speed: float
    ) -> _Spell | None:
        """Take another look. `noise` is what the model's accelerations add in a second."""
        ratio = max(signal.white / signal.budget, 1.0)
        shaking = max(speed, _MOVING) / max(self.speed, _MOVING) if signal.is_rate else 1.0
        if self._has_risen(ratio / max(shaking, 1.0), now, signal.count) and self.rising_since:
            return _Spell(Kind.NOISY, signal.white, self.rising_since)
        is_under_way = speed > _MOVING or not signal.is_rate
        if ratio == 1 and self.usual > _NOISY and self.wide_since:
            self.calm_since = self.calm_since or now
            self.calm_seconds += seconds * (is_under_way and self.usual * shaking > _NOISY)
            if self.calm_seconds >= _LEARNING:  # so its std was right, and it began noisy
                return _Spell(Kind.NOISY, self.usual * signal.budget, self.since, self.calm_since)
        elif is_under_way:
            self.seconds, self.calm_since, self.calm_seconds = self.seconds + seconds, 0, 0.0
            pace = seconds / min(self.seconds, _MEMORY)
            if not self.rising_since or now - self.rising_since > _NEW_HABIT:
                self.usual += pace * (ratio - self.usual)
            self.advised += pace * (signal.least_jitter(noise) / signal.budget - self.advised)
            self.speed += pace * (speed - self.speed)
        self.wide_since = (self.wide_since or now) if self.advised > RULES.understated else None
        if self.wide_since and now - self.wide_since > _PERSISTENT:
            return _Spell(Kind.MISTUNED, self.advised * signal.budget, self.wide_since)
        return None

    def _has_risen(self, ratio: float, now: int, count: int) -> bool:
        is_rising = self.seconds >= _LEARNING and ratio > _QUIET_AGAIN * self.usual
        self.rising_since = (self.rising_since or now - SECOND) if is_rising else None
        is_wide = is_rising and ratio > self.noisy * self.usual
        self.narrow_at = self.narrow_at if is_wide else (now, count)
        has_lasted = now - self.narrow_at[0] > _LASTING and count - self.narrow_at[1] > _MANY
        self.is_noisy = is_rising and (self.is_noisy or has_lasted)
        return self.is_noisy


class NoiseWatch:
    """Reports what the signals have found. The filters weigh by the jitter either way."""

    def __init__(self, anatomy: Anatomy, feed: Feed, episodes: EpisodeLog) -> None:
        self._anatomy, self._feed, self._episodes = anatomy, feed, episodes
        self._habits: dict[int, _Habit] = {}
        """By component."""
        self.noisy: dict[int, int] = {}
        """The sensors that are, and since when."""

    def revise(self, now: int, seconds: float, speed: float) -> None:
        """Take another look, some seconds after the last."""
        found: dict[tuple[str, int], tuple[_Spell, int]] = {}
        noises = self._anatomy.noise_of_components.tolist()
        members = zip(self._anatomy.components, self._feed.signals, noises, strict=True)
        for index, (each, signal, noise) in enumerate(members):
            if not signal.count:
                continue
            if not (habit := self._habits.get(index)):
                is_plain = self._anatomy.has_peers[index] and not signal.is_rate
                habit = self._habits[index] = _Habit(
                    now, _NOISY_AMONG_PEERS if is_plain else _NOISY
                )
            if signal.is_known and (spell := habit.revise(signal, noise, now, seconds, speed)):
                topic = _FAULT if spell.kind is Kind.NOISY else _ADVICE
                found[topic, each.sensor] = spell, each.column
        self.noisy = {}
        for sensor in range(len(self._anatomy.network)):
            for topic in (_FAULT, _ADVICE):
                if (topic, sensor) in found:
                    self._report(topic, sensor, *found[topic, sensor], now)
                else:
                    self._episodes.close(topic, sensor, now)

    def _report(self, topic: str, sensor: int, spell: _Spell, column: int, now: int) -> None:
        finding = Finding(spell.kind, spell.std, column)
        self._episodes.report(topic, sensor, finding, start=spell.start, now=now)
        if spell.end is not None:
            self._episodes.close(topic, sensor, spell.end)
            for index in (self._anatomy.sensor == sensor).nonzero()[0].tolist():
                self._habits.pop(index, None)
        elif topic == _FAULT:
            self.noisy[sensor] = spell.start
