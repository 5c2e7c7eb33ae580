"""The verdict on a run: who was in trouble, worst first, and the plain sentences that say so."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

import numpy as np

from jgt_ros.analysis.run.tally import Jump, Tally
from jgt_ros.analysis.run.trace import GROSS
from jgt_ros.analysis.text import counted, duration, figure, listed, percent, short_name, tame
from jgt_ros.analysis.verdict.outliers import GrossErrors, OutlierTest, chance_of_refusal
from jgt_ros.analysis.verdict.troubles import TIER, Status, Trouble, trouble_of
from jgt_ros.core.arrays import Bools
from jgt_ros.core.filtering.redundancy import redundancy
from jgt_ros.core.findings import Kind
from jgt_ros.core.models import Model
from jgt_ros.core.options import Options

_RESETS_TOLD = 3
_FAR_WIDER = 2.0
_TAKEN_IN_AT_A_GLANCE = 8
_LESSER_AT_A_GLANCE = 3  # beside a fault or a conflict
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
    """Judge a run."""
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
        sentences.append(
            f"No spare sensor checks {listed(unchecked, 6)}, so a slow drift there would go unseen."
        )
    if tally.uninitialised == tally.cycles:
        sentences.append("The readings never fixed the whole state, so the estimate is partial.")
    headline = sentences.pop(0) if troubles else _no_trouble(tally, options, scattered=scattered)
    return Conclusion(bool(troubles) or scattered, headline, sentences, troubles)


def _leads(tally: Tally, troubles: list[Trouble]) -> list[str]:
    """Return a sentence for the faults, the conflicts and the rest. The first is the headline."""

    def named(status: Status) -> list[str]:
        return [each.sensor for each in troubles if each.status == status]

    def were(names: list[str]) -> str:
        return "was" if len(names) == 1 else "were"

    leads = []
    if faulty := named("faulty"):
        total = counted(len(tally.readings), "sensor")
        leads.append(f"{len(faulty):,} of {total} {were(faulty)} faulty: {listed(faulty)}.")
    if unsettled := [e for e in troubles if e.status == "conflict" and not e.is_cleared]:
        leads.append(f"Cannot tell which is wrong: {_conflict(tally, unsettled)}.")
        leads.append("No majority settled it, so nobody is blamed for that.")
    spiky, silent = named("outliers"), named("silent")
    lesser = [f"{listed(spiky, 3)} gave outliers"] * bool(spiky)
    lesser += [f"{listed(silent, 3)} {were(silent)} silent"] * bool(silent)
    if lesser:
        leads.append(f"{'Besides, ' * bool(leads)}{'; '.join(lesser)}.")
    return leads


def _no_trouble(tally: Tally, options: Options, *, scattered: bool) -> str:
    if scattered:
        return "Faulty readings were scattered over the network; no one sensor stands out."
    if options.method == "none":
        return "No reading was tested: the method is none."
    return f"No fault was found in {counted(len(tally.readings), 'sensor')}."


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
    cause = "suspect the recorder, the network or the power, rather than the sensors"
    return [f"All sensors were silent together for {duration(shared)}: {cause}."]


def _kinds(troubles: list[Trouble]) -> list[str]:
    if len(troubles) <= _TAKEN_IN_AT_A_GLANCE:
        return []
    kinds = Counter(each.kind for each in troubles).most_common()
    return [f"By kind: {listed([f'{count:,} {kind}' for kind, count in kinds], len(kinds))}."]


def _conflict(tally: Tally, troubles: list[Trouble]) -> str:
    """Return "a and b disagreed"."""
    episodes = [
        span.episode
        for trouble in troubles
        for span in tally.faults_of(trouble.index)
        if span.episode.kind is Kind.CONFLICT
    ]
    names = sorted({name for each in episodes for name in (each.sensor, *each.others)})
    sides = f"{listed(names, 8)} disagreed"
    if not any(each.others for each in episodes):
        sides += " with the motion model"
    return sides


def _understated(tally: Tally, among: Bools) -> list[str]:
    """Name those that pass only under a much wider std, since only their owner knows if it fits."""
    if tally.sizes.learnt is None:
        return []
    factor = np.where(among, tally.sizes.learnt.widening.max(axis=1), 1.0)
    wide = np.flatnonzero(factor > _FAR_WIDER)
    if not len(wide):
        return []
    names = [tally.network.names[each] for each in wide[(-factor[wide]).argsort()].tolist()]
    times = f"{'up to ' * (len(names) > 1)}{figure(factor.max(), digits=2)} times"
    return [f"{listed(names)} needed {times} the stated std. That is taken for mis-tuning."]


def _shaken(tally: Tally) -> list[str]:
    shaken = tally.spans_of(Kind.VIBRATION)
    if not shaken:
        return []
    spans = (span for own in shaken.values() for span in own)
    worst = max(spans, key=lambda span: (span.episode.size, span.length))
    names = listed([tally.network.names[sensor] for sensor in sorted(shaken)])
    longest = duration(max(sum(span.length for span in own) for own in shaken.values()))
    told = f"{names} shook for {'up to ' * (len(shaken) > 1)}{longest}; at worst, {worst.words}"
    return [f"{told}. That is no fault, but costs accuracy: damp the mount."]


def _strays(tally: Tally, options: Options, test: OutlierTest, among: Bools) -> list[str]:
    stray, rest = int(tally.refused[among].sum()), int(tally.readings[among].sum())
    if not rest or options.method == "none":
        return []
    whose = "the" if among.all() else "the other sensors'"
    readings = f"{whose} {counted(rest, 'reading')}"
    if not stray:
        return [f"None of {readings} was refused."] if rest > 1 else []
    told = f"{stray:,} of {readings} ({percent(stray / rest)}) {'was' if stray == 1 else 'were'}"
    if options.method == "paper":
        return [f"{told} named by the paper's decoder, which also blames some good ones."]
    chance = percent(chance_of_refusal(options))
    if test.are_scattered(among):
        return [f"{told} refused as outliers, where chance explains {chance}."]
    if test.are_mostly_mild(among):
        return [f"{told} refused, mostly for a slow error or a tight std, which is no fault."]
    return [f"{told} refused: lone outliers, or the {chance} of good ones that fail by chance."]


def _worst_stray(tally: Tally, among: Bools) -> list[str]:
    sigmas = np.where(among, tally.worst["sigmas"], 0.0)
    sensor = int(sigmas.argmax())
    if sigmas[sensor] < GROSS:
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
