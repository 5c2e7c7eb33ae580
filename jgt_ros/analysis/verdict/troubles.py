"""One finding for each sensor in trouble, however often its fault came and went."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from jgt_ros.analysis.run import Span
from jgt_ros.analysis.run.tally import Recurrence, Tally
from jgt_ros.analysis.verdict.outliers import GrossErrors
from jgt_ros.core.findings import Cause, Kind
from jgt_ros.wording import counted, duration, figure, listed, percent

Status: TypeAlias = Literal["faulty", "conflict", "silent", "outliers"]

TIER: dict[Status, int] = {"faulty": 0, "conflict": 1, "silent": 2, "outliers": 2}
_STATUS: dict[Kind, Status] = {Kind.CONFLICT: "conflict", Kind.SILENT: "silent"}
_SOLID = 0.6  # the share of a spell's readings that are gross, if it is no mere cluster of spikes
_LEAST_IN_A_SPELL = 3


@dataclass(frozen=True, slots=True)
class Trouble:
    """One sensor that a person should look at."""

    index: int
    sensor: str
    status: Status
    kind: str
    """That of its worst episode, or else its status."""
    finding: str
    readings: int
    refused: int
    extent: float
    """The share of its readings, or of the run, that was affected."""
    times: int = 0
    """How often it came."""
    seconds: float | None = None
    """How long it lasted in all."""
    size: float | None = None
    """As its worst episode has it, or its worst outlier."""
    unit: str = ""
    component: str = ""
    cause: Cause | None = None
    """That of its worst episode among those that have one."""
    is_cleared: bool = False
    """Whether each of its conflicts ended with the other side found faulty."""


def status_of(kind: Kind) -> Status:
    """Return what a lasting fault makes of its sensor."""
    return _STATUS.get(kind, "faulty")


def trouble_of(tally: Tally, gross: GrossErrors, sensor: int, usual: float) -> Trouble:
    """Say what is wrong with a sensor. `usual` is the share of refusals that is no trouble."""
    name = tally.network.names[sensor]
    readings, refused = int(tally.readings[sensor]), int(tally.refused[sensor])
    if not readings:
        never = Trouble(sensor, name, "silent", "silent", "gave no usable reading", 0, 0, 1.0)
        return replace(never, times=1, seconds=tally.clock.length)
    trouble = Trouble(
        sensor, name, "outliers", "outliers", "", readings, refused, refused / readings
    )
    if spans := tally.faults_of(sensor):
        return _lasting(trouble, tally, gross, spans)
    expected = figure(usual * readings, digits=2)
    finding = f"{counted(refused, 'outlier')}, where {expected} would be usual"
    trouble = replace(trouble, finding=finding + _worst(tally, sensor), times=refused)
    sigmas, residual, component, *_ = tally.worst[sensor].item()
    if not sigmas:
        return trouble
    layout = tally.network.layout(sensor)
    unit, component = layout.units[component], layout.components[component]
    return replace(trouble, size=residual, unit=unit, component=component)


def _lasting(trouble: Trouble, tally: Tally, gross: GrossErrors, spans: list[Span]) -> Trouble:
    sensor = trouble.index
    spans = sorted(spans, key=lambda span: (TIER[status_of(span.episode.kind)], -span.length))
    worst = spans[0]
    episode, status = worst.episode, status_of(worst.episode.kind)
    by_kind = tally.recurrences[sensor]
    alike = [each for kind, each in by_kind.items() if status_of(kind) == status]
    first = min(alike, key=lambda each: each.first.start).first
    times, seconds = sum(each.times for each in alike), sum(each.seconds for each in alike)
    is_fitful = status == "faulty" and Kind.INTERMITTENT in by_kind
    if is_fitful and _come_in_spells(tally, gross, sensor) and gross.spells[sensor] >= times:
        # The readings date each spell exactly, where an episode is slow to begin and to end.
        times, seconds = int(gross.spells[sensor]), float(gross.seconds[sensor])
    conflicts = [span for span in spans if span.episode.kind is Kind.CONFLICT]
    is_cleared = status == "conflict" and all(_was_settled(tally, span) for span in conflicts)
    finding = worst.words
    if is_cleared:
        others = listed(sorted({name for span in conflicts for name in span.episode.others}))
        finding = f"in doubt for {duration(seconds)} from {first.since}, until {others} was blamed"
    elif times > 1:
        finding = f"{worst.what}, {times:,} times since {first.since}, {duration(seconds)} in all"
    elif is_fitful:
        share = trouble.refused / trouble.readings * tally.clock.length / max(seconds, 1e-9)
        finding += f", in {percent(min(share, 1.0))} of its readings"
    if status == "faulty" and (times > 1 or is_fitful):
        finding += _worst(tally, sensor)
    finding += "".join(
        _besides(kind, each) for kind, each in by_kind.items() if status_of(kind) != status
    )
    causes = (span.episode.cause for span in spans if span.episode.cause)
    return replace(
        trouble,
        status=status,
        kind=episode.kind.label,
        finding=finding,
        extent=max(trouble.extent, min(seconds / tally.clock.length, 1.0)),
        times=times,
        seconds=seconds,
        size=episode.size,
        unit=episode.unit,
        component=episode.component,
        cause=None if is_cleared else next(causes, None),
        is_cleared=is_cleared,
    )


def _was_settled(tally: Tally, conflict: Span) -> bool:
    """Whether it has ended, and a fault of each sensor on the other side spans that moment."""
    end, others = conflict.start + conflict.length, conflict.episode.others

    def was_faulty(name: str) -> bool:
        return any(
            status_of(span.episode.kind) == "faulty"
            and span.start < end <= span.start + span.length
            for span in tally.faults_of(tally.network.index[name])
        )

    return conflict.episode.end is not None and bool(others) and all(map(was_faulty, others))


def _come_in_spells(tally: Tally, gross: GrossErrors, sensor: int) -> bool:
    count = gross.count[sensor]
    covered = gross.seconds[sensor] / tally.clock.length * tally.readings[sensor]
    return bool(count >= max(_SOLID * covered, _LEAST_IN_A_SPELL * gross.spells[sensor]))


def _worst(tally: Tally, sensor: int) -> str:
    worst = tally.describe_worst(sensor)
    return worst and f"; the worst {worst}"


def _besides(kind: Kind, recurrence: Recurrence) -> str:
    what = "silent" if kind is Kind.SILENT else "in a conflict"
    return f"; also {what} for {duration(recurrence.seconds)}"
