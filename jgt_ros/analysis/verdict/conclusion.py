"""The verdict on a run: who was in trouble, worst first, and what else is worth a sentence."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from jgt_ros.analysis.run import Tally
from jgt_ros.analysis.run.trace import GROSS
from jgt_ros.analysis.verdict.outliers import GrossErrors, OutlierTest, chance_of_refusal
from jgt_ros.analysis.verdict.troubles import TIER, Status, Trouble, trouble_of
from jgt_ros.core.arrays import Bools
from jgt_ros.core.filtering.redundancy import redundancy
from jgt_ros.core.findings import Kind
from jgt_ros.core.options import Options
from jgt_ros.wording import verdict as words

_RESETS_TOLD = 3
_FAR_WIDER = 2.0
_TAKEN_IN_AT_A_GLANCE = 8
_LESSER_AT_A_GLANCE = 3  # beside a fault or a conflict


@dataclass(frozen=True, slots=True)
class Conclusion:
    """The verdict on a run."""

    found_fault: bool
    headline: str
    sentences: list[str]
    """What the list of troubles does not say."""
    troubles: list[Trouble]
    """Worst first."""

    @property
    def leading(self) -> int:
        """How many troubles to show at first sight, so that lesser ones bury no fault."""
        grave = sum(each.status in {"faulty", "conflict"} for each in self.troubles)
        most = grave + _LESSER_AT_A_GLANCE if grave else _TAKEN_IN_AT_A_GLANCE
        return min(most, _TAKEN_IN_AT_A_GLANCE, len(self.troubles))


def conclude(tally: Tally, options: Options, gross: GrossErrors) -> Conclusion:
    """Return the verdict on a run."""
    suspect = tally.readings == 0
    suspect[[sensor for sensor, count in tally.episodes.items() if count]] = True
    test = OutlierTest(tally, options, gross.count)
    frequent, usual = test.frequent(~suspect)
    rest = ~(suspect | frequent)
    troubles = [trouble_of(tally, gross, each, usual) for each in np.flatnonzero(~rest).tolist()]
    troubles.sort(key=lambda each: (TIER[each.status], -each.extent))
    scattered = test.are_scattered(rest)
    sentences = [
        *_leads(tally, troubles),
        *_blackout(tally),
        *_kinds(troubles),
        *_understated(tally, rest),
        *_shaken(tally),
        *_strays(tally, options, test, rest),
        *_worst_stray(tally, rest & (gross.count > 0)),
        *_resets(tally),
    ]
    if unchecked := [each.state for each in redundancy(tally.network) if not each.detect]:
        sentences.append(words.unchecked(unchecked))
    if tally.uninitialised == tally.cycles:
        sentences.append(words.PARTIAL)
    if troubles:
        return Conclusion(True, sentences[0], sentences[1:], troubles)
    is_tested = options.method != "none"
    headline = words.no_trouble(len(tally.readings), tested=is_tested, scattered=scattered)
    return Conclusion(scattered, headline, sentences, troubles)


def _leads(tally: Tally, troubles: list[Trouble]) -> list[str]:
    def named(status: Status) -> list[str]:
        return [each.sensor for each in troubles if each.status == status]

    conflicts = [
        span.episode
        for each in troubles
        if each.status == "conflict" and not each.is_cleared
        for span in tally.faults_of(each.index)
        if span.episode.kind is Kind.CONFLICT
    ]
    return words.leads(
        len(tally.readings),
        faulty=named("faulty"),
        conflicts=conflicts,
        spiky=named("outliers"),
        silent=named("silent"),
    )


def _kinds(troubles: list[Trouble]) -> list[str]:
    are_many = len(troubles) > _TAKEN_IN_AT_A_GLANCE
    return [words.by_kind([each.kind for each in troubles])] if are_many else []


def _blackout(tally: Tally) -> list[str]:
    """Tell of the longest silence, if all sensors shared it: then none of them is the cause."""
    longest = []
    for sensor in np.flatnonzero(tally.readings).tolist():
        silences = [span for span in tally.faults_of(sensor) if span.episode.kind is Kind.SILENT]
        if not silences:
            return []
        longest.append(max(silences, key=lambda span: span.length))
    if len(longest) < 2:
        return []
    shared = min(span.start + span.length for span in longest) - max(span.start for span in longest)
    if shared < max(span.length for span in longest) / 2:
        return []
    return [words.blackout(shared)]


def _understated(tally: Tally, among: Bools) -> list[str]:
    """Name those that pass only under a much wider std, since only their owner knows if it fits."""
    if tally.sizes.learnt is None:
        return []
    factor = np.where(among, tally.sizes.learnt.widening.max(axis=1), 1.0)
    wide = np.flatnonzero(factor > _FAR_WIDER)
    if not len(wide):
        return []
    names = [tally.network.names[each] for each in wide[(-factor[wide]).argsort()].tolist()]
    return [words.understated(names, factor.max())]


def _shaken(tally: Tally) -> list[str]:
    shaken = tally.spans_of(Kind.VIBRATION)
    if not shaken:
        return []
    spans = (span for own in shaken.values() for span in own)
    worst = max(spans, key=lambda span: (span.episode.size, span.length))
    names = [tally.network.names[sensor] for sensor in sorted(shaken)]
    longest = max(sum(span.length for span in own) for own in shaken.values())
    return [words.shaken(names, longest, worst.words)]


def _strays(tally: Tally, options: Options, test: OutlierTest, among: Bools) -> list[str]:
    stray, rest = int(tally.refused[among].sum()), int(tally.readings[among].sum())
    if options.method == "none" or (rest < 2 and not stray):
        return []
    why: words.Strays = "lone"
    if options.method == "paper":
        why = "decoded"
    elif test.are_scattered(among):
        why = "scattered"
    elif test.are_mostly_mild(among):
        why = "mild"
    chance = chance_of_refusal(options)
    return [words.strays(stray, rest, why, chance=chance, of_all=bool(among.all()))]


def _worst_stray(tally: Tally, among: Bools) -> list[str]:
    sigmas = np.where(among, tally.worst["sigmas"], 0.0)
    sensor = int(sigmas.argmax())
    if sigmas[sensor] < GROSS:
        return []
    return [words.worst_stray(tally.network.names[sensor], tally.describe_worst(sensor))]


def _resets(tally: Tally) -> list[str]:
    first = tally.jumps[:_RESETS_TOLD]
    told = [words.reset(jump.reset, jump.when, tally.network.model) for jump in first]
    more = tally.resets - len(told)
    return [*told, words.more_resets(more)] if more else told
