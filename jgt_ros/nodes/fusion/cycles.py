"""What a configured fusion node does: at each deadline the estimate, and then everything else."""

from __future__ import annotations

import contextlib
import gc
import time
from collections.abc import Callable

import numpy as np
from rclpy.node import Node

from jgt_ros.analysis.live import Level, Recording, narration
from jgt_ros.config import Config
from jgt_ros.core.arrays import SECOND, nanoseconds
from jgt_ros.core.estimator import Step
from jgt_ros.core.findings import Reset
from jgt_ros.inputs.pipeline import Pipeline, Progress
from jgt_ros.nodes.common import Log, SensorSubscriptions
from jgt_ros.nodes.common.alarm import LONGEST_SLEEP, Alarm
from jgt_ros.nodes.common.diagnostics import Diagnostics, DiagnosticsPublisher
from jgt_ros.nodes.common.extension import Extension
from jgt_ros.nodes.common.feeds import fusion_feeds
from jgt_ros.nodes.fusion.commands import Commands
from jgt_ros.nodes.fusion.guard import Guard
from jgt_ros.nodes.fusion.outputs import Outputs
from jgt_ros.nodes.fusion.parked import Parked
from jgt_ros.nodes.tf import Transforms
from jgt_ros.wording.live import describe_reset

_HEAD_START = SECOND // 100  # most messages are converted this long before their deadline
_GRACE = 3.0  # seconds for /clock, /tf and the sensors to be discovered
_NO_CLOCK = "use_sim_time is set, but /clock has not begun; play the bag with --clock"


class LiveFusion:
    """Wires a pipeline to a node's topics, services and clock."""

    def __init__(
        self,
        node: Node,
        config: Config,
        diagnostics: DiagnosticsPublisher,
        log: Log,
        extend: Callable[[Pipeline], list[Extension]],
    ) -> None:
        self._node, self._log = node, log
        self._pipeline = pipeline = Pipeline(config)
        self._latest: Step | None = None
        self._last_reset: Reset | None = None
        self._resets_told = 0
        self._alarm: Alarm | None = None
        self._round = min(config.period, LONGEST_SLEEP / SECOND)
        self._early = self._is_shown = False
        self._started = 0.0
        self._was_paused = False
        self._wait_told_at = 0.0
        self._narrator = narration.EpisodeNarrator(log)
        feeds = fusion_feeds(pipeline)
        patience = nanoseconds(config.lag + config.grace + 2 * config.period) + 2 * SECOND
        self._guard = Guard(node, pipeline.skips, patience) if config.guard else None
        pipeline.intake.tracing = config.guard
        self._subscriptions = SensorSubscriptions(
            node,
            feeds,
            pipeline.intake,
            pipeline.skips,
            per_round=config.max_rate * self._round,
            log=log,
            listener=self._guard,
        )
        self._parked = Parked(node, pipeline, feeds, log, self._guard)
        self._recording: Recording | None = None
        with contextlib.ExitStack() as parts:
            if config.out:
                title = f"Live run of {node.get_fully_qualified_name()}"
                self._recording = parts.enter_context(
                    contextlib.closing(Recording(pipeline, title))
                )
            self._transforms = parts.enter_context(
                contextlib.closing(
                    Transforms(node, config, pipeline.network.model, pipeline.intake, log)
                )
            )
            self._outputs = parts.enter_context(contextlib.closing(Outputs(node, pipeline)))
            parts.callback(Commands(node, pipeline, lambda: self._latest, log).close)
            self._extensions = [
                parts.enter_context(contextlib.closing(e)) for e in extend(pipeline)
            ]
            self._parts = parts.pop_all()
        self._diagnostics = Diagnostics(diagnostics, pipeline, feeds, self._count_decoders)
        for line in narration.introduction(pipeline):
            log.info(line)

    @property
    def is_running(self) -> bool:
        """Whether it listens and publishes."""
        return self._alarm is not None

    def start(self) -> None:
        """Subscribe, and run the cycles."""
        self._subscriptions.open()
        self._started = time.monotonic()
        if self._was_paused:  # nobody could be heard, nor can be until it is discovered again
            until = self._node.get_clock().now().nanoseconds + nanoseconds(_GRACE)
            self._pipeline.allow_silence(np.arange(len(self._pipeline.network)), until)
        self._alarm = Alarm(self._node, self._on_alarm)
        gc.collect()
        gc.freeze()  # or a full collection, over all that was just built, would miss a deadline

    def pause(self) -> None:
        """Undo `start`."""
        if self._alarm:
            self._alarm.close()
            self._alarm, self._was_paused = None, True
        self._subscriptions.close()
        self._parked.close()
        if self._guard:
            self._guard.close()

    def close(self) -> None:
        """Publish the last cycles and the last window, and withdraw from the graph."""
        if self.is_running:
            self._collect(self._node.get_clock().now().nanoseconds)
            progress = self._pipeline.finish()
            for step in progress.fresh:
                self._publish(step)
            self._pass_on(progress)
        elif self._recording:
            self._recording.add(self._pipeline.finish())
        self._parts.close()
        self.pause()

    def _count_decoders(self) -> int:
        return self._outputs.count_decoders() + sum(each.decodes for each in self._extensions)

    def _on_alarm(self, now: int) -> int | None:
        try:
            return self._run(now)
        except Exception as error:  # noqa: BLE001  (a robot needs the next cycle all the same)
            self._log.unexpected("running a cycle", error)
            self._diagnostics.raise_concern("defect", Level.ERROR, "internal error; see the log")
            with contextlib.suppress(Exception):
                self._diagnostics.update(now, self._latest, self._subscriptions.problems)
            return None

    def _run(self, now: int) -> int | None:
        """Do what is due, and return when to be called again."""
        self._collect(now)
        due, early, self._early = self._pipeline.next_deadline, self._early, False
        if early and due is not None and due - _HEAD_START <= now < due:
            return due
        self._parked.allow_silence(now, self._latest)
        self._pass_on(self._pipeline.advance(now, self._publish))
        self._subscriptions.new_round()
        self._look_around(now)
        due = self._pipeline.next_deadline
        if due is None or due - now < 4 * _HEAD_START:
            return due
        self._early = True
        return due - _HEAD_START

    def _collect(self, now: int) -> None:
        if self._guard:
            traced = self._pipeline.intake.take_traced()
            self._guard.hold(traced, now)
            self._pipeline.add(traced.readings, now)
        else:
            self._pipeline.add(self._pipeline.intake.take(), now)

    def _publish(self, step: Step) -> None:
        self._latest, self._last_reset = step, step.reset or self._last_reset
        self._outputs.publish_estimate(step, self._last_reset)
        shown = step
        for extension in self._extensions:
            shown = extension.amend(shown)
        self._is_shown = shown.initialised
        self._transforms.broadcast(shown)
        for extension in self._extensions:
            extension.publish(shown)
        if self._guard:
            self._guard.release(step)

    def _pass_on(self, progress: Progress) -> None:
        for step in progress.revised:
            if self._guard:
                self._guard.release(step)
            if step.reset and step.resets > self._resets_told:
                self._last_reset = step.reset
        for window in progress.windows:
            self._outputs.publish_window(window)
            for extension in self._extensions:
                extension.pass_on(window)
            self._narrator.tell(window.episodes)
        self._outputs.draw(progress.fresh)
        if self._recording:
            self._recording.add(progress)

    def _look_around(self, now: int) -> None:
        self._subscriptions.survey(self._round / 3)
        self._parked.look(now)
        for note in self._pipeline.skips.news():
            self._log.warning(note.sentence)
        if self._latest and self._last_reset and self._latest.resets > self._resets_told:
            self._resets_told = self._latest.resets
            text = describe_reset(self._last_reset, self._pipeline.network.model.states)
            self._log.warning(text, f"reset by {self._last_reset.cause}")
            self._diagnostics.raise_concern("reset", Level.WARN, text)
        if time.monotonic() - self._started > _GRACE:
            self._concern("clock", "" if now else _NO_CLOCK)
            self._concern("tf", self._transforms.problem)
            self._tell_wait(now)
        if self._recording:
            self._concern("results", self._recording.problem, Level.WARN)
        if offset := self._pipeline.clock_offset:
            text = f"most stamps are {offset / SECOND:+.1f} s from this node's clock"
            self._diagnostics.raise_concern("offset", Level.WARN, text)
        self._diagnostics.update(now, self._latest, self._subscriptions.problems)

    def _tell_wait(self, now: int) -> None:
        is_waiting = now and self._latest and not self._latest.initialised
        if is_waiting and time.monotonic() - self._wait_told_at > _GRACE:
            self._wait_told_at = time.monotonic()
            self._log.warning(narration.describe_wait(self._pipeline, is_shown=self._is_shown))

    def _concern(self, subject: str, text: str, level: Level = Level.ERROR) -> None:
        if text:
            self._log.warning(text)
            self._diagnostics.raise_concern(subject, level, text)
        else:
            self._diagnostics.drop_concern(subject)
