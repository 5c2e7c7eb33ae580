"""Readings to estimates: the one way that both the live node and replay take."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import cast

from numpy.typing import ArrayLike

from jgt_ros.config.build import build_estimator, build_network
from jgt_ros.config.settings import Config
from jgt_ros.core.arrays import Ints
from jgt_ros.core.estimator import Estimator, Step
from jgt_ros.core.findings import Episode, HealthTable
from jgt_ros.core.network import Network
from jgt_ros.core.readings import Readings
from jgt_ros.core.records.cycles import Steps
from jgt_ros.core.windows import Window
from jgt_ros.inputs.intake import Intake
from jgt_ros.inputs.repeats import Repeats
from jgt_ros.inputs.skips import Skips
from jgt_ros.inputs.timing.cycles import Sorter
from jgt_ros.inputs.timing.live import LiveCycles, Progress
from jgt_ros.inputs.timing.playback import Playback

__all__ = ["Inlet", "Pipeline", "Progress"]


class Inlet:
    """The front of a pipeline alone, for sensors that are read and not fused."""

    def __init__(self, config: Config) -> None:
        self.skips = Skips()
        self.intake = Intake(config, build_network(config), self.skips, final=True)


class Pipeline:
    """Either live, through `add` and `advance`, or a replay, through one call of `run`.

    Given the same readings and seed, the settled steps of the one equal the steps of the other.
    """

    def __init__(self, config: Config, network: Network | None = None) -> None:
        self.config = config
        self.network = network or build_network(config)
        self.skips = Skips()
        self.intake = Intake(config, self.network, self.skips, final=True)
        estimator, sorter = build_estimator(config, self.network), Sorter(self.network, self.skips)
        self._sorter, self._repeats = sorter, Repeats.of(config, self.network)
        self.seed = estimator.seed
        self._live = LiveCycles(config, sorter, estimator)
        self._playback = Playback(config, sorter, estimator)

    @property
    def estimator(self) -> Estimator:
        """The estimator as of the latest cycle. Do not keep it: a late reading replaces it."""
        return self._live.history.estimator

    @property
    def skipped_cycles(self) -> int:
        """Cycles, all empty, that were jumped in a long stall or silence."""
        return self._live.skipped_cycles + self._playback.skipped_cycles

    @property
    def clock_resets(self) -> int:
        """How often the clock has stepped back, so that the estimator started afresh."""
        return self._live.clock_resets + self._playback.clock_resets

    @property
    def clock_offset(self) -> int:
        """Live: the stamps' clock less the node's. 0 unless most sensors are on another."""
        return self._live.vote.offset

    @property
    def next_deadline(self) -> int | None:
        """Live: when to call `advance` next, on the node's clock. None before the first call."""
        return self._live.next_deadline

    def health(self) -> HealthTable:
        """Return the standing of every sensor."""
        return self.estimator.health()

    def episodes(self) -> tuple[Episode, ...]:
        """Return the episodes that last."""
        return self.estimator.episodes()

    def run(self, chunks: Iterable[Readings]) -> Iterator[Step | Window]:
        """Replay readings in near time order.

        Yields each Step, with its window if it closes one. A Window by itself is one that the end,
        or a clock that stepped back, has cut short.
        """
        return cast("Iterator[Step | Window]", self.run_in_bulk(chunks, 1))

    def run_in_bulk(
        self, chunks: Iterable[Readings], at_once: int
    ) -> Iterator[Step | Steps | Window]:
        """Do as `run` does, but yield up to `at_once` cycles together where that costs less."""
        trusted, errors = self.intake.receive_clock.agrees, self.intake.clock_errors
        return self._playback.run(map(self._news, chunks), trusted, errors, at_once)

    def add(self, readings: Readings, now_ns: int) -> None:
        """Live: take readings that have arrived by now."""
        self._live.add(self._news(readings), now_ns)

    def _news(self, readings: Readings) -> Readings:
        if self._repeats is None:
            return readings
        return self._sorter.skip(readings, self._repeats.among(readings), "repeated")

    def advance(self, now_ns: int, publish: Callable[[Step], None] | None = None) -> Progress:
        """Live: run what is due. `publish` gets each fresh Step before any slower work is done."""
        progress = self._live.advance(now_ns, publish)
        self.intake.receive_clock.offset = self.clock_offset
        return progress

    def finish(self) -> Progress:
        """Live: at the end, run what is waiting, settle all cycles and close the last window."""
        return self._live.finish()

    def reset(
        self,
        state: ArrayLike | None = None,
        covariance: ArrayLike | None = None,
        *,
        cause: str = "operator",
    ) -> None:
        """Replace the state, or with none find it anew from the readings."""
        self._live.history.command(lambda each: each.reset(state, covariance, cause=cause))

    def exclude(self, sensors: Ints) -> None:
        """Keep sensors out of the estimate until they are restored."""
        self._live.history.command(lambda each: each.exclude(sensors))

    def allow_silence(self, sensors: Ints, until_ns: int) -> None:
        """Live: take no quiet of these sensors for silence, up to a time on the node's clock."""
        until = until_ns + self.clock_offset
        self._live.history.command(lambda each: each.allow_silence(sensors, until))

    def restore(self, sensors: Ints) -> None:
        """Trust sensors again, whether they were excluded or quarantined."""
        self._live.history.command(lambda each: each.restore(sensors))
