"""Running counts of a run, in memory that does not grow with its length."""

from __future__ import annotations

import heapq
from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from jgt_ros.analysis.run.blocks import Block
from jgt_ros.analysis.run.clock import Clock
from jgt_ros.analysis.run.episodes import Span
from jgt_ros.analysis.run.sizes import ErrorSizes
from jgt_ros.core.arrays import Floats
from jgt_ros.core.findings import Kind, Reset, Verdict
from jgt_ros.core.network import Network
from jgt_ros.wording import figure, short_name

_EPISODES_KEPT = 100  # of each sensor, the longest
_RESETS_KEPT = 100
_OUTLIER = np.dtype(
    [("sigmas", "f8"), ("residual", "f8"), ("component", "i4"), ("stamp", "i8"), ("shift", "i8")]
)
_CLIP = 5.0  # standard deviations; a fused outlier must not pass for the sensor's noise


@dataclass(slots=True)
class Recurrence:
    """How often, and for how long in all, a sensor had one kind of fault."""

    first: Span
    times: int = 0
    seconds: float = 0.0


@dataclass(frozen=True, slots=True)
class Jump:
    """A reset, placed in run time."""

    reset: Reset
    time: float
    when: str


class Tally:
    """What happened to each sensor, and to the filter."""

    def __init__(self, network: Network, clock: Clock) -> None:
        self.network, self.clock = network, clock
        self.cycles = self.uninitialised = self.tests = self.resets = 0
        self.readings = np.zeros(len(network), np.int64)
        self.refused = np.zeros(len(network), np.int64)
        self.spans: dict[int, list[Span]] = defaultdict(list)
        """By sensor: its longest episodes."""
        self.episodes: Counter[int] = Counter()
        """By sensor: how many lasting faults it had."""
        self.recurrences: dict[int, dict[Kind, Recurrence]] = defaultdict(dict)
        self.sizes = ErrorSizes(network)
        self.jumps: list[Jump] = []
        """The first resets."""
        self.consistency = np.zeros(2)
        self.fused = np.zeros((2, network.width, len(network)))
        """Of fused readings: their number, and Σ(residual/std)²."""
        self.varies = np.zeros((network.width, len(network)), bool)
        """Whether a component has had more than one value."""
        self._first = np.full(self.varies.shape, np.nan)
        self.worst = np.zeros(len(network), _OUTLIER)
        """Each sensor's refused reading that was the most standard deviations off."""

    def add(self, block: Block) -> None:
        """Count cycles."""
        size = len(self.network)
        self.cycles += len(block.end)
        self.uninitialised += int(np.count_nonzero(~block.initialised))
        self.readings += np.bincount(block.sensor, minlength=size)
        self.consistency += block.consistency.sum(axis=0)
        used = block.verdict == Verdict.USED.value
        for component in range(self.network.width):
            residual, std = block.residual[:, component], block.std[:, component]
            known = used & (std > 0) & np.isfinite(residual)
            sensor, error = block.sensor[known], (residual[known] / std[known]).clip(-_CLIP, _CLIP)
            for total, terms in zip(self.fused, (None, error**2), strict=True):
                total[component] += np.bincount(sensor, terms, minlength=size)
        self.sizes.add(block)
        self._note_changes(block)
        self._note_worst(block)

    def _note_changes(self, block: Block) -> None:
        for varies, first, values in zip(self.varies, self._first, block.value.T, strict=False):
            open_ = np.flatnonzero(~varies[block.sensor])
            sensor, value = block.sensor[open_], values[open_]
            first[sensor] = np.where(np.isnan(first[sensor]), value, first[sensor])
            varies[sensor[value != first[sensor]]] = True

    def _note_worst(self, block: Block) -> None:
        rows = np.flatnonzero(block.verdict >= Verdict.OUTLIER.value)
        sigmas = np.nan_to_num(np.abs(block.residual[rows] / block.std[rows]))
        component, sigmas, sensor = sigmas.argmax(axis=1), sigmas.max(axis=1), block.sensor[rows]
        np.maximum.at(self.worst["sigmas"], sensor, sigmas)
        record = sigmas == self.worst["sigmas"][sensor]
        rows, component, sensor = rows[record], component[record], sensor[record]
        self.worst["residual"][sensor] = block.residual[rows, component]
        self.worst["component"][sensor] = component
        self.worst["stamp"][sensor] = block.stamp[rows]
        self.worst["shift"][sensor] = self.clock.shift

    def describe_worst(self, sensor: int) -> str:
        """Return "-19.4 m in x at 64.1 s", or nothing if no refusal of its was measured."""
        sigmas, residual, component, stamp, shift = self.worst[sensor].item()
        if not sigmas:
            return ""
        layout = self.network.layout(sensor)
        size = f"{'+' * (residual > 0)}{figure(residual, short_name(layout.units[component]))}"
        if len(layout.components) > 1:
            size += f" in {short_name(layout.components[component])}"
        return f"{size} at {self.clock.tell(stamp, shift)}"

    def add_reset(self, reset: Reset) -> None:
        """Count a reset on the present time line."""
        self.resets += 1
        if len(self.jumps) < _RESETS_KEPT:
            clock = self.clock
            self.jumps.append(Jump(reset, clock.seconds(reset.stamp), clock.tell(reset.stamp)))

    def add_span(self, span: Span) -> None:
        """Count an episode, in its last version."""
        sensor = self.network.index[span.episode.sensor]
        self.episodes[sensor] += span.is_fault
        if span.is_fault:
            recurrence = self.recurrences[sensor].setdefault(span.episode.kind, Recurrence(span))
            recurrence.times += 1 + span.returns
            recurrence.seconds += max(span.length - span.respite, 0.0)
        kept = self.spans[sensor]
        kept.append(span)
        if len(kept) >= 2 * _EPISODES_KEPT:
            kept[:] = heapq.nlargest(_EPISODES_KEPT, kept, key=lambda each: each.length)

    def faults_of(self, sensor: int) -> list[Span]:
        """Return the episodes that are kept of a sensor, without the advice."""
        return [span for span in self.spans.get(sensor, ()) if span.is_fault]

    def spans_of(self, kind: Kind) -> dict[int, list[Span]]:
        """Return the episodes of one kind that are kept, by the sensors that had any."""
        found = {
            sensor: [span for span in spans if span.episode.kind is kind]
            for sensor, spans in self.spans.items()
        }
        return {sensor: spans for sensor, spans in found.items() if spans}

    def residual_ratio(self) -> Floats:
        """Return the size of each sensor's fused residuals over the expected; NaN for none."""
        count, squares = self.fused.sum(axis=1)
        return np.where(count > 0, np.sqrt(squares / count.clip(1)), np.nan)
