"""The sentences of the verdict on a run."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, TypeAlias

from jgt_ros.wording.numbers import counted, duration, figure, percent
from jgt_ros.wording.text import listed, short_name, tame

if TYPE_CHECKING:
    from jgt_ros.core.findings import Episode, Reset
    from jgt_ros.core.models import Model

Strays: TypeAlias = Literal["decoded", "scattered", "mild", "lone"]
"""Why readings were refused whose sensors are in no trouble."""

FEW_INNOVATIONS = "There are too few innovations to judge the filter by."
PARTIAL = "The readings never fixed the whole state, so the estimate is partial."

_CAUSES = {
    "majority": "most sensors agreed with one another and not with the prediction",
    "lone sensor": "the only sensor of a state kept disagreeing with the prediction",
}
_RESTARTS = {
    "clock": "the clock stepped back",
    "overflow": "the model outgrew floating point",
    "operator": "the operator asked for it",
}


def leads(
    sensors: int,
    *,
    faulty: Sequence[str],
    conflicts: Sequence[Episode],
    spiky: Sequence[str],
    silent: Sequence[str],
) -> list[str]:
    """Return a sentence for the faults, the conflicts and the rest. The first is the headline."""
    told = []
    if faulty:
        total = counted(sensors, "sensor")
        told.append(f"{len(faulty):,} of {total} {_were(len(faulty))} faulty: {listed(faulty)}.")
    if conflicts:
        names = sorted({name for each in conflicts for name in (each.sensor, *each.others)})
        other = "" if any(each.others for each in conflicts) else " with the motion model"
        told.append(f"Cannot tell which is wrong: {listed(names, 8)} disagreed{other}.")
        told.append("No majority settled it, so nobody is blamed for that.")
    lesser = [f"{listed(spiky, 3)} gave outliers"] * bool(spiky)
    lesser += [f"{listed(silent, 3)} {_were(len(silent))} silent"] * bool(silent)
    if lesser:
        told.append(f"{'Besides, ' * bool(told)}{'; '.join(lesser)}.")
    return told


def no_trouble(sensors: int, *, tested: bool, scattered: bool) -> str:
    """Return the headline of a run in which no sensor stands out."""
    if scattered:
        return "Faulty readings were scattered over the network; no one sensor stands out."
    if not tested:
        return "No reading was tested: the method is none."
    return f"No fault was found in {counted(sensors, 'sensor')}."


def blackout(seconds: float) -> str:
    """Tell of a silence that all sensors shared."""
    cause = "suspect the recorder, the network or the power, rather than the sensors"
    return f"All sensors were silent together for {duration(seconds)}: {cause}."


def by_kind(kinds: Sequence[str]) -> str:
    """Count the troubles of each kind."""
    counts = [f"{count:,} {kind}" for kind, count in Counter(kinds).most_common()]
    return f"By kind: {listed(counts, len(counts))}."


def understated(names: Sequence[str], factor: float) -> str:
    """Name the sensors that pass only under a wider std."""
    times = f"{'up to ' * (len(names) > 1)}{figure(factor, digits=2)} times"
    return f"{listed(names)} needed {times} the stated std. That is taken for mis-tuning."


def shaken(names: Sequence[str], seconds: float, worst: str) -> str:
    """Name the IMUs that vibrated."""
    longest = f"{'up to ' * (len(names) > 1)}{duration(seconds)}"
    told = f"{listed(names)} shook for {longest}; at worst, {worst}"
    return f"{told}. That is no fault, but costs accuracy: damp the mount."


def strays(refused: int, readings: int, why: Strays, *, chance: float, of_all: bool) -> str:
    """Say how many readings of the sensors in no trouble were refused, and what explains that."""
    whose = "the" if of_all else "the other sensors'"
    total = f"{whose} {counted(readings, 'reading')}"
    if not refused:
        return f"None of {total} was refused."
    expected = percent(chance)
    how = {
        "decoded": "named by the paper's decoder, which also blames some good ones",
        "scattered": f"refused as outliers, where chance explains {expected}",
        "mild": "refused, mostly for a slow error or a tight std, which is no fault",
        "lone": f"refused: lone outliers, or the {expected} of good ones that fail by chance",
    }[why]
    return f"{refused:,} of {total} ({percent(refused / readings)}) {_were(refused)} {how}."


def worst_stray(name: str, reading: str) -> str:
    """Follow `strays` with the worst of them."""
    return f"The worst of these came from {short_name(name)}: {reading}."


def reset(moved: Reset, when: str, model: Model) -> str:
    """Say when and why the estimate was reset."""
    if moved.cause not in _CAUSES:
        return f"The estimate was reset at {when}: {_RESTARTS.get(moved.cause, tame(moved.cause))}."
    most = int(abs(moved.shift).argmax())
    by = figure(float(moved.shift[most]), model.units[most])
    what = f"moving {short_name(model.states[most])} by {by}"
    return f"The estimate was reset at {when}, {what}: {_CAUSES[moved.cause]}."


def more_resets(count: int) -> str:
    """Count those that are not told singly."""
    return f"It was reset {counted(count, 'more time')}."


def unchecked(states: Sequence[str]) -> str:
    """Name the states that have no redundancy."""
    return f"No spare sensor checks {listed(states, 6)}, so a slow drift there would go unseen."


def bound_width(median: float, worst: float, limit: float | None, over: float | None) -> str:
    """Say how wide the position bound was, and in what share of the cycles it passed a limit."""
    told = (
        f"The position bound was {figure(median, 'm')} at the median, "
        f"and {figure(worst, 'm')} at worst."
    )
    if limit is None:
        return told
    passed = f"the limit of {figure(limit, 'm')}"
    if not over:
        return f"{told} It never passed {passed}."
    return f"{told} It was over {passed} in {percent(over)} of the cycles."


def bound_held(share: float, cycles: int) -> str:
    """Say how often the error was within the bound."""
    compared = f"{counted(cycles, 'cycle')} with a reference"
    return f"The position bound held in {percent(share)} of the {compared}."


def consistency(ratio: float, tolerance: float) -> str:
    """Say how the innovations compare with the size that the filter expects."""
    how = "consistent"
    if ratio > tolerance:
        how = "overconfident"
    elif ratio < 1 / tolerance:
        how = "more cautious than it needs to be"
    return f"The filter is {how}: its innovations are {ratio:.2f} times the size that it expects."


def _were(count: int) -> str:
    return "was" if count == 1 else "were"
