"""Sensors that jitter more than they state: mis-tuned if they always did, and else noisy."""

from __future__ import annotations

from dataclasses import dataclass

from jgt_ros.core.arrays import SECOND
from jgt_ros.core.findings import Kind
from jgt_ros.core.isolation.anatomy import Anatomy
from jgt_ros.core.isolation.feed import Feed
from jgt_ros.core.isolation.signals import RULES
from jgt_ros.core.records.episodes import EpisodeLog, Finding

_NOISY, _QUIET_AGAIN = 4.0, 2.0  # times the std, or the jitter that it used to have under way
_LEARNING = 10.0  # seconds under way, since vibration comes with driving
_LASTING, _MANY = 2 * SECOND, 8  # and readings, since a bump or a swerve scatters them too
_PERSISTENT = 5 * SECOND
_MEMORY = 60.0  # seconds
_MOVING = 0.1  # m/s
_FAULT, _ADVICE = "noise", "tuning"


@dataclass(slots=True)
class _Past:
    usual: float = 0.0
    """The std in use over the stated one."""
    seconds: float = 0.0
    wide_since: int | None = None
    rising_since: int | None = None
    narrow_at: tuple[int, int] = (0, 0)
    """When it was last not wide enough to be noisy, and its count of readings then."""
    advised: float = 0.0
    """Like `usual`, of the jitter that is surely its own."""
    is_noisy: bool = False


class NoiseWatch:
    """Reports what the signals have found. The filters weigh by the jitter either way."""

    def __init__(self, anatomy: Anatomy, feed: Feed, episodes: EpisodeLog) -> None:
        self._anatomy, self._feed, self._episodes = anatomy, feed, episodes
        self._past = [_Past() for _ in anatomy.components]
        self.noisy: dict[int, int] = {}
        """The sensors that are, and since when."""

    def revise(self, now: int, seconds: float, speed: float) -> None:
        """Take another look, some seconds after the last."""
        faults: dict[int, tuple[Finding, int]] = {}
        advice: dict[int, tuple[Finding, int]] = {}
        noises = self._anatomy.noise_of_components.tolist()
        members = zip(self._anatomy.components, self._feed.signals, noises, self._past, strict=True)
        for each, signal, noise, past in members:
            if not (signal.is_known and signal.count):
                continue
            ratio = max(signal.white / signal.budget, 1.0)
            is_rising = past.seconds >= _LEARNING and ratio > _QUIET_AGAIN * past.usual
            past.rising_since = (past.rising_since or now - SECOND) if is_rising else None
            is_wide = is_rising and ratio > _NOISY * past.usual
            past.narrow_at = past.narrow_at if is_wide else (now, signal.count)
            has_lasted = (
                now - past.narrow_at[0] > _LASTING and signal.count - past.narrow_at[1] > _MANY
            )
            past.is_noisy = is_rising and (past.is_noisy or has_lasted)
            if past.is_noisy and past.rising_since:
                faults[each.sensor] = (
                    Finding(Kind.NOISY, signal.white, each.column),
                    past.rising_since,
                )
                continue
            if speed > _MOVING or not signal.is_rate:
                past.seconds += seconds
                pace = seconds / min(past.seconds, _MEMORY)
                past.usual += pace * (ratio - past.usual)
                past.advised += pace * (signal.least_jitter(noise) / signal.budget - past.advised)
            past.wide_since = (past.wide_since or now) if past.advised > RULES.understated else None
            if past.wide_since and now - past.wide_since > _PERSISTENT:
                finding = Finding(Kind.MISTUNED, past.advised * signal.budget, each.column)
                advice[each.sensor] = finding, past.wide_since
        self.noisy = {sensor: start for sensor, (_, start) in faults.items()}
        for topic, found in ((_FAULT, faults), (_ADVICE, advice)):
            for sensor in range(len(self._anatomy.network)):
                if sensor in found:
                    finding, start = found[sensor]
                    self._episodes.report(topic, sensor, finding, start=start, now=now)
                else:
                    self._episodes.close(topic, sensor, now)
