"""The scores of a sweep as tables, and against the targets."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import median

from benchmarks.robots.faults import KINDS
from benchmarks.robots.score import HARMFUL, Score
from jgt_ros.sim.markdown import digits, figure, table

_VERDICTS = ("named", "conflict", "missed")
_HEADER = (
    "fault",
    "runs",
    f"over {HARMFUL:g}σ",
    *_VERDICTS,
    "wrong sensor",
    "s to name",
    "worst error, m",
    "plain EKF, m",
    "bound, m",
    "bound held",
)


@dataclass(frozen=True)
class Target:
    """Something that must hold."""

    text: str
    measured: str
    met: bool


def targets(scores: Sequence[Score]) -> list[Target]:
    """Return the targets on which these runs have a bearing."""
    faulty, healthy = [s for s in scores if s.kind], [s for s in scores if not s.kind]
    rows = []
    if harmful := [each for each in faulty if each.is_harmful]:
        found = sum(each.blame.verdict != "missed" for each in harmful) / len(harmful)
        text = f"95% of the faults over {HARMFUL:g}σ are named or in a conflict"
        rows.append(Target(text, f"{found:.1%} of {len(harmful)}", found >= 0.95))
    if faulty:
        wrong = _wrong(faulty) / len(faulty)
        text = "A wrong sensor is blamed in under 1% of the runs"
        rows.append(Target(text, f"{wrong:.1%} of {len(faulty)}", wrong < 0.01))
    if healthy:
        hours, blamed = sum(each.seconds for each in healthy) / 3600, _wrong(healthy)
        measured = f"{blamed} of {len(healthy)} runs, {hours:.3g} h"
        rows.append(Target("No healthy robot has a fault or a conflict", measured, not blamed))
    if (held := _held(scores)) is not None:
        rows.append(Target("The bound holds in 99.9% of the cycles", f"{held:.3%}", held >= 0.999))
    return rows


def tables(scores: Sequence[Score]) -> str:
    """Return a table by kind of fault, and one of the targets."""
    groups = {kind: [each for each in scores if each.kind == kind] for kind in KINDS}
    groups["all faults"] = [each for each in scores if each.kind]
    groups["healthy"] = [each for each in scores if not each.kind]
    kinds = table(_HEADER, [_row(name, group) for name, group in groups.items() if group])
    rows = [(each.text, each.measured, "yes" if each.met else "no") for each in targets(scores)]
    return f"{kinds}\n{table(('target', 'measured', 'met'), rows)}"


def _row(name: str, scores: Sequence[Score]) -> list[str]:
    harmful = [each.blame for each in scores if each.is_harmful]
    verdicts = [blame.verdict for blame in harmful]
    return [
        name,
        *map(str, (len(scores), len(harmful), *map(verdicts.count, _VERDICTS), _wrong(scores))),
        figure(_median(blame.named_after for blame in harmful), ".1f"),
        digits(_median(each.error for each in scores)),
        digits(_median(each.plain_error for each in scores)),
        digits(_median(each.bound for each in scores)),
        figure(_held(scores), ".2%"),
    ]


def _wrong(scores: Sequence[Score]) -> int:
    return sum(bool(each.blame.wrong) for each in scores)


def _held(scores: Sequence[Score]) -> float | None:
    cycles = sum(each.cycles for each in scores)
    return sum(each.held for each in scores) / cycles if cycles else None


def _median(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return median(known) if known else None
