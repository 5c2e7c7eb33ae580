"""Which sensors were in trouble, worst first, and the plain sentences that say so."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy import special

from jgt_ros.analysis.run.tally import Jump, Span, Tally
from jgt_ros.analysis.text import counted, duration, figure, listed, percent, short_name, tame
from jgt_ros.core.arrays import Bools, Ints
from jgt_ros.core.filtering.redundancy import redundancy
from jgt_ros.core.findings import Kind
from jgt_ros.core.models import Model
from jgt_ros.core.options import Options

Status: TypeAlias = Literal["faulty", "conflict", "silent", "outliers"]

SIGNIFICANCE = 1e-4
"""The chance that a clean run, of any size, has a sensor listed for its share of outliers."""
_LEAST_OUTLIERS = 3
_SCATTER_MARGIN = 2  # over millions of readings, the least excess would be significant
_GROSS = 6.0  # standard deviations, which chance does not reach
_RESETS_TOLD = 3
_TAKEN_IN_AT_A_GLANCE = 8
_CROWD = 20  # so many sensors show what share of outliers is usual
_ROUNDS = 5
_TIER = {"faulty": 0, "conflict": 1, "silent": 2, "outliers": 2}
_STATUS: dict[Kind, Status] = {Kind.CONFLICT: "conflict", Kind.SILENT: "silent"}
_CAUSES = {
    "majority": "most sensors agreed with one another and not with the prediction",
    "lone sensor": "the only sensor of a state kept disagreeing with the prediction",
}
_RESTARTS = {
    "clock": "the clock stepped back",
    "overflow": "the model outgrew floating point",
    "operator": "the operator asked for it",
}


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


@dataclass(frozen=True, slots=True)
class Judgement:
    """The verdict on a run."""

    found_fault: bool
    headline: str
    sentences: list[str]
    """What the list of troubles does not say."""
    troubles: list[Trouble]
    """Worst first."""


def judge(tally: Tally, options: Options) -> Judgement:
    """Judge a run."""
    readings, refused = int(tally.readings.sum()), int(tally.refused.sum())
    suspect = tally.readings == 0
    suspect[[sensor for sensor, count in tally.episodes.items() if count]] = True
    frequent, usual = _frequent_outliers(tally, options, ~suspect)
    suspects = np.flatnonzero(suspect | frequent).tolist()
    troubles = [_trouble(tally, sensor, usual) for sensor in suspects]
    troubles.sort(key=lambda each: (_TIER[each.status], -each.extent))

    rest = readings - sum(each.readings for each in troubles)
    stray = refused - sum(each.refused for each in troubles)
    tolerated = min(_SCATTER_MARGIN * chance_of_refusal(options), 1.0)
    scattered = bool(_beyond_chance(np.array([stray]), np.array([rest]), tolerated, 1)[0])
    sentences = [
        *_kinds(troubles),
        *_strays(options, stray, rest, others=bool(troubles), scattered=scattered),
        *_worst_stray(tally, ~(suspect | frequent)),
        *_resets(tally),
    ]
    if sides := _conflict(tally, troubles):
        unsettled = "No majority settled it, so nobody is blamed."
        if not _only_conflicts(troubles):
            unsettled = f"Cannot tell which is wrong where {sides}: no majority settled it."
        sentences.insert(0, unsettled)
    if unchecked := [each.state for each in redundancy(tally.network) if not each.detect]:
        sentences.append(
            f"No spare sensor checks {listed(unchecked, 6)}, so a slow drift there would go unseen."
        )
    if tally.uninitialised == tally.cycles:
        sentences.append("The readings never fixed the whole state, so the estimate is partial.")
    headline = _headline(tally, options, troubles, scattered=scattered)
    if blackout := _blackout(tally):
        sentences.insert(0, blackout)
    return Judgement(bool(troubles) or scattered, headline, sentences, troubles)


def chance_of_refusal(options: Options) -> float:
    """Return the level at which a method tests readings."""
    return options.false_alarm_rate if options.method == "adaptive" else options.paper.significance


def _frequent_outliers(tally: Tally, options: Options, among: Bools) -> tuple[Bools, float]:
    """Return who has more outliers than is usual, and the usual share.

    That is the share which chance explains. But where a whole crowd of sensors is hit alike, its
    unluckiest members are no worse than the rest, so they are held against the crowd. So is any
    sensor under the paper's decoder, which blames good readings at no stated rate.
    """
    chance = chance_of_refusal(options)
    against_others = among.sum() >= _CROWD or options.method == "paper"
    frequent, usual = np.zeros_like(among), chance
    for _ in range(_ROUNDS if against_others else 1):
        others = among & ~frequent
        share = float(tally.refused[others].sum() / max(tally.readings[others].sum(), 1))
        usual = max(chance, share * against_others)
        frequent = among & _beyond_chance(tally.refused, tally.readings, usual, len(among))
    return frequent, usual


def _beyond_chance(refused: Ints, readings: Ints, chance: float, comparisons: int) -> Bools:
    """Test counts against the binomial's upper tail, with Bonferroni's correction."""
    many = (refused >= _LEAST_OUTLIERS) & (refused > chance * readings)
    count = refused[many]
    tail = special.betainc(count, (readings[many] - count).clip(0) + 1, chance)
    many[many] = tail < SIGNIFICANCE / comparisons
    return many


def status_of(span: Span) -> Status:
    """Return what a lasting fault makes of its sensor."""
    return _STATUS.get(span.episode.kind, "faulty")


def _trouble(tally: Tally, sensor: int, usual: float) -> Trouble:
    name = tally.network.names[sensor]
    readings, refused = int(tally.readings[sensor]), int(tally.refused[sensor])
    if not readings:
        return Trouble(sensor, name, "silent", "silent", "gave no usable reading", 0, 0, 1.0)
    share = refused / readings
    spans = tally.faults_of(sensor)
    if not spans:
        expected = figure(usual * readings, digits=2)
        finding = f"{counted(refused, 'outlier')}, where {expected} would be usual"
        if worst_outlier := tally.describe_worst(sensor):
            finding += f"; the worst {worst_outlier}"
        return Trouble(sensor, name, "outliers", "outliers", finding, readings, refused, share)
    worst = min(spans, key=lambda span: (_TIER[status_of(span)], -span.length))
    finding = worst.words
    if more := tally.episodes[sensor] - 1:
        finding += f", and {counted(more, 'more episode')}"
    extent = max(share, min(sum(span.length for span in spans) / tally.clock.length, 1.0))
    kind = worst.episode.kind.label
    return Trouble(sensor, name, status_of(worst), kind, finding, readings, refused, extent)


def _headline(tally: Tally, options: Options, troubles: list[Trouble], *, scattered: bool) -> str:
    total = len(tally.readings)
    names = [each.sensor for each in troubles]
    if _only_conflicts(troubles):
        return f"Cannot tell which is wrong: {_conflict(tally, troubles)}."
    if troubles:
        verb = "was" if len(troubles) == 1 else "were"
        return f"{len(names):,} of {counted(total, 'sensor')} {verb} in trouble: {listed(names)}."
    if scattered:
        return "Faulty readings were scattered over the network; no one sensor stands out."
    if options.method == "none":
        return "No reading was tested: the method is none."
    return f"No fault was found in {counted(total, 'sensor')}."


def _blackout(tally: Tally) -> str:
    """Tell of the longest silence, if all sensors shared it: then none of them is the cause."""
    longest = []
    for sensor in np.flatnonzero(tally.readings).tolist():
        silences = [span for span in tally.faults_of(sensor) if span.episode.kind is Kind.SILENT]
        if not silences:
            return ""
        longest.append(max(silences, key=lambda span: span.length))
    if len(longest) < 2:
        return ""
    shared = min(span.start + span.length for span in longest) - max(span.start for span in longest)
    if shared < max(span.length for span in longest) / 2:
        return ""
    return (
        f"All sensors were silent together for {duration(shared)}: suspect the recorder, the "
        "network or the power, rather than the sensors."
    )


def _kinds(troubles: list[Trouble]) -> list[str]:
    if len(troubles) <= _TAKEN_IN_AT_A_GLANCE:
        return []
    kinds = Counter(each.kind for each in troubles).most_common()
    return [f"By kind: {listed([f'{count:,} {kind}' for kind, count in kinds], len(kinds))}."]


def _only_conflicts(troubles: list[Trouble]) -> bool:
    return {each.status for each in troubles} == {"conflict"}


def _conflict(tally: Tally, troubles: list[Trouble]) -> str:
    """Return "a and b disagreed", or nothing if there was no conflict."""
    episodes = [
        span.episode
        for trouble in troubles
        for span in tally.faults_of(trouble.index)
        if span.episode.kind is Kind.CONFLICT
    ]
    if not episodes:
        return ""
    names = sorted({name for each in episodes for name in (each.sensor, *each.others)})
    sides = f"{listed(names, 8)} disagreed"
    if not any(each.others for each in episodes):
        sides += " with the motion model"
    return sides


def _strays(options: Options, stray: int, rest: int, *, others: bool, scattered: bool) -> list[str]:
    if not rest or options.method == "none":
        return []
    whose = "the other sensors'" if others else "the"
    readings = f"{whose} {counted(rest, 'reading')}"
    if not stray:
        return [f"None of {readings} was refused."] if rest > 1 else []
    told = f"{stray:,} of {readings} ({percent(stray / rest)}) {'was' if stray == 1 else 'were'}"
    if options.method == "paper":
        return [f"{told} named by the paper's decoder, which also blames some good ones."]
    chance = percent(chance_of_refusal(options))
    if scattered:
        return [f"{told} refused as outliers, where chance explains {chance}."]
    return [f"{told} refused: lone outliers, or the {chance} of good ones that fail by chance."]


def _worst_stray(tally: Tally, among: Bools) -> list[str]:
    sigmas = np.where(among, tally.worst["sigmas"], 0.0)
    sensor = int(sigmas.argmax())
    if sigmas[sensor] < _GROSS:
        return []
    name = short_name(tally.network.names[sensor])
    return [f"The worst of these came from {name}: {tally.describe_worst(sensor)}."]


def _resets(tally: Tally) -> list[str]:
    told = [describe_reset(jump, tally.network.model) for jump in tally.jumps[:_RESETS_TOLD]]
    if more := tally.resets - len(told):
        told.append(f"It was reset {counted(more, 'more time')}.")
    return told


def describe_reset(jump: Jump, model: Model) -> str:
    """Say when and why the estimate was reset."""
    reset = jump.reset
    if reset.cause not in _CAUSES:
        cause = _RESTARTS.get(reset.cause, tame(reset.cause))
        return f"The estimate was reset at {jump.when}: {cause}."
    most = int(np.abs(reset.shift).argmax())
    by = figure(float(reset.shift[most]), model.units[most])
    moved = f"moving {short_name(model.states[most])} by {by}"
    return f"The estimate was reset at {jump.when}, {moved}: {_CAUSES[reset.cause]}."
