"""Publishes `/diagnostics`: at a steady pace, and at once when a sensor's level changes."""

from __future__ import annotations

import math
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from jgt_ros.analysis.live.statuses import (
    INPUTS,
    SUMMARY,
    Inspection,
    Level,
    Status,
    bound_concerns,
    bound_values,
    calibration_values,
    standing_levels,
)
from jgt_ros.analysis.verdict import calibrate
from jgt_ros.core.arrays import SECOND
from jgt_ros.core.estimator import Step
from jgt_ros.core.findings import HealthTable
from jgt_ros.inputs import Pipeline, SkipNote, Skips
from jgt_ros.nodes.common.conversions import to_header
from jgt_ros.nodes.common.subscriptions import LOST, Feed

_PROMPTEST = 0.19  # seconds between messages, however much changes
_RECENT = 5.0  # seconds for which a skip, a reset or a recovery is still news
_MOST_NOTES = 10
_HARMLESS = {"before_start", "duplicate", "repeated", "superseded", "unknown_sensor"}


class DiagnosticsPublisher:
    """Names statuses after its node, as `diagnostic_updater` does."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._prefix = f"{node.get_fully_qualified_name().lstrip('/')}: "
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)

    def publish(self, statuses: list[Status], now: int) -> None:
        """Publish one message."""
        converted = [
            DiagnosticStatus(
                level=bytes([status.level]),
                name=self._prefix + status.name,
                message=status.message,
                hardware_id=self._prefix.removesuffix(": "),
                values=[
                    KeyValue(key=key, value=str(value)) for key, value in status.values.items()
                ],
            )
            for status in statuses
        ]
        self._publisher.publish(DiagnosticArray(header=to_header(now), status=converted))

    def publish_summary(self, level: Level, message: str) -> None:
        """Publish a summary alone, for a node that is not fusing."""
        self.publish([Status(SUMMARY, level, message)], self._node.get_clock().now().nanoseconds)


class InputsWatch:
    """The status of a node's inputs: what is not heard, and what is being skipped."""

    def __init__(self, skips: Skips) -> None:
        self._skips = skips
        self._skipped: dict[tuple[str, str], tuple[int, float]] = {}

    def recent(self) -> list[SkipNote]:
        """Return the notes whose count has grown lately."""
        now, recent = time.monotonic(), []
        for note in self._skips.notes():
            count, grew = self._skipped.get(key := (note.reason, note.source), (0, -math.inf))
            if note.count > count:
                self._skipped[key] = note.count, (grew := now)
            if now - grew < _RECENT:
                recent.append(note)
        return recent

    def status(self, problems: Mapping[str, str], notes: list[SkipNote]) -> Status:
        """Return the status, given the problems of topics and the `recent` notes."""
        skips = self._skips
        texts = [*problems.values(), *(e.sentence for e in notes if e.reason not in _HARMLESS)]
        values: dict[str, object] = {f"skipped: {why}": n for why, n in skips.totals().items()}
        for note in list(dict.fromkeys([*notes, *skips.notes()]))[:_MOST_NOTES]:
            values[f"{note.reason}: {note.source}"] = f"{note.sentence} ({note.count} skipped)"
        if not texts:
            return Status(INPUTS, Level.OK, "nothing is being skipped", values)
        more = f" (and {len(texts) - 1} more)" if len(texts) > 1 else ""
        return Status(INPUTS, Level.WARN, texts[0] + more, values)


class Diagnostics:
    """Decides when to publish and which sensors to list, and remembers what is still news."""

    def __init__(
        self,
        publisher: DiagnosticsPublisher,
        pipeline: Pipeline,
        feeds: list[Feed],
        count_decoders: Callable[[], int],
    ) -> None:
        self._count_decoders = count_decoders
        self._sensors_on = {feed.name: feed.sensors for feed in feeds}
        self._publisher, self._pipeline = publisher, pipeline
        self._settings = pipeline.config.diagnostics
        self._published = -math.inf, 0
        self._signature: object = None
        self._inputs = InputsWatch(pipeline.skips)
        self._troubled_at: dict[int, float] = {}
        self._concerns: dict[str, tuple[Level, str, float]] = {}

    def raise_concern(self, subject: str, level: Level, text: str) -> None:
        """Show something in the summary for a few seconds."""
        self._concerns[subject] = level, text, time.monotonic()

    def drop_concern(self, subject: str) -> None:
        """Show it no longer."""
        self._concerns.pop(subject, None)

    def update(self, now: int, step: Step | None, problems: Mapping[str, str]) -> None:
        """Publish if it is time, or if anything has changed. `problems` are those of topics."""
        # Simulated time may race, or stand still: the faster clock counts.
        wall = time.monotonic()
        waited = max(wall - self._published[0], abs(now - self._published[1]) / SECOND)
        if waited < _PROMPTEST:
            return
        estimator = self._pipeline.estimator
        table = estimator.health()
        signature = (
            standing_levels(table).tobytes(),
            table.state.tobytes(),
            len(estimator.episodes()),
            len(problems),
            len(self._pipeline.skips.totals()),
            set(self._concerns),
            step and step.initialised,
            len(bound_concerns(step, self._settings.position_limit)),
            self._count_decoders(),
        )
        if signature != self._signature or waited >= 0.98 * self._settings.period:
            self._signature, self._published = signature, (wall, now)
            self._publisher.publish(self._statuses(table, step, problems), now)

    def _statuses(
        self, table: HealthTable, step: Step | None, problems: Mapping[str, str]
    ) -> list[Status]:
        pipeline, notes = self._pipeline, self._inputs.recent()
        # Why a sensor has never given a reading stays news until it gives one.
        complaints = self._complaints(problems, notes)
        for sensor, texts in self._complaints(problems, pipeline.skips.notes()).items():
            if table.readings[sensor] == 0:
                complaints[sensor] = texts
        network, learnt = pipeline.network, step.learnt if step else None
        # The ranges' config lines are not shown here, and many anchors make them costly.
        own = learnt and replace(learnt, calibration=())
        episodes = pipeline.estimator.episodes()
        calibration = calibrate(network, pipeline.config, own, episodes)
        inspection = Inspection(network, table, episodes, complaints, calibration)
        inputs = self._inputs.status(problems, notes)
        self._concerns = {
            subject: concern
            for subject, concern in self._concerns.items()
            if time.monotonic() - concern[2] < _RECENT
        }
        concerns = [(level, text) for level, text, _ in self._concerns.values()]
        concerns += bound_concerns(step, self._settings.position_limit)
        if inputs.level:
            concerns.append((inputs.level, f"some input is not used (see {INPUTS})"))
        values: dict[str, object] = {
            "method": pipeline.config.method,
            "seed": pipeline.seed,
            "readings": table.readings.sum(),
            "refused": table.refused.sum(),
            "resets": step.resets if step else 0,
            "skipped cycles": pipeline.skipped_cycles,
            "decoders": self._count_decoders(),
        }
        if datum := pipeline.intake.datum:
            values["datum"] = list(datum)
        values |= bound_values(step, self._settings.position_limit) | calibration_values(learnt)
        sensors = [inspection.sensor(i, step.end if step else 0) for i in self._listed(inspection)]
        summary = inspection.summary(step, concerns, values, pipeline.estimator.awaited())
        return [summary, inputs, *sensors]

    def _listed(self, inspection: Inspection) -> list[int]:
        """Return the worst first. A sensor that has recovered stays a while, to be seen as OK."""
        most, now = self._settings.most_sensors, time.monotonic()
        worst = inspection.worst(most).tolist()
        if len(inspection.levels) <= most:
            return [*worst, *np.flatnonzero(inspection.levels == 0).tolist()]
        recovered = [
            (sensor, when)
            for sensor, when in self._troubled_at.items()
            if not inspection.levels[sensor] and now - when < _RECENT
        ]
        self._troubled_at = dict.fromkeys(worst, now) | dict(recovered[: most - len(worst)])
        return list(self._troubled_at)

    def _complaints(
        self, problems: Mapping[str, str], notes: list[SkipNote]
    ) -> dict[int, list[str]]:
        index = self._pipeline.network.index
        complaints: dict[int, list[str]] = defaultdict(list)
        by_topic = list(problems.items())
        for note in notes:
            if note.count and note.reason not in {LOST, *_HARMLESS}:
                text = f"{note.count} skipped: {note.sentence.removeprefix(note.source + ': ')}"
                if note.source in index:
                    complaints[index[note.source]].append(text)
                else:
                    by_topic.append((note.source, text))
        for name, text in by_topic:
            for sensor in self._sensors_on.get(name, ())[: self._settings.most_sensors]:
                complaints[int(sensor)].append(text)
        return complaints
