"""What if: the simulator's faults added to a recording, and whether they were noticed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from jgt_ros.analysis.verdict import Detection
from jgt_ros.config.settings.simulation import FaultSettings
from jgt_ros.core.arrays import SECOND, nanoseconds
from jgt_ros.core.network import Network
from jgt_ros.core.readings import Readings
from jgt_ros.core.windows import FaultReport
from jgt_ros.sim import score
from jgt_ros.sim.faults import Injector
from jgt_ros.wording import counted, duration, listed, percent, short_name, tame

_BAD_CLOCK = 600 * SECOND
_MOST_LISTED = 1000


class Injection:
    """Spoils readings on their way to the pipeline, and scores the reports that come out.

    `skipped` is how many seconds of the recording lie before the first reading.
    """

    def __init__(
        self, network: Network, faults: Mapping[str, FaultSettings], seed: int, skipped: float = 0.0
    ) -> None:
        self._faults, self._skipped = faults, nanoseconds(skipped)
        self._injector = Injector(network, faults, seed=seed)
        self._scorer = score.Scorer(network)

    def spoil(self, chunks: Iterable[Readings]) -> Iterator[Readings]:
        """Yield the chunks with the faults added."""
        for chunk in chunks:
            if self._injector.start is None and len(chunk):
                self._injector.start = _beginning(chunk) - self._skipped
                self._scorer.expect(self._injector.spans())
            injected = self._injector.apply(chunk)
            spoilt = injected.readings[injected.corrupted]
            self._scorer.add_corrupted(spoilt.sensor, spoilt.stamp)
            yield injected.readings

    def add_report(self, report: FaultReport) -> None:
        """Take the verdicts of one window."""
        self._scorer.add_report(report)

    def detection(self) -> Detection:
        """Say what became of each fault."""
        result = self._scorer.score()
        sentences = []
        for name, fault in self._faults.items():
            found = [each for each in result.detections if each.fault == name]
            if found:
                sentences.append(f"Injected {tame(name)}: {_outcome(found)}.")
            elif fault.kind != "adversary":
                sentences.append(f"Injected {tame(name)}: it starts after the last reading.")
        if result.corrupted:
            caught = result.corrupted - result.missed
            sentences.append(
                f"{caught:,} of {counted(result.corrupted, 'spoilt reading')} "
                f"({percent(caught / result.corrupted)}) were refused, and {result.false_alarms:,} "
                "others, the recording's own outliers among them."
            )
        if result.wrongly_named:
            sentences.append(f"Named, though nothing was injected: {listed(result.wrongly_named)}.")
        faults = [
            {
                "fault": each.fault,
                "sensor": each.sensor,
                "flagged_after": each.flagged_after,
                "named_after": each.named_after,
                "conflict_after": each.conflict_after,
                "named_as": each.episode and each.episode.kind.label,
            }
            for each in result.detections[:_MOST_LISTED]
        ]
        return Detection(sentences=sentences, figures={**result.summary(), "faults": faults})


def _beginning(chunk: Readings) -> int:
    """Return the first stamp, but not that of a sensor whose clock is far behind the others'."""
    firsts = np.sort(chunk.stamp[np.unique(chunk.sensor, return_index=True)[1]])
    return int(chunk.stamp[chunk.stamp >= int(firsts[len(firsts) // 2]) - _BAD_CLOCK].min())


def _outcome(found: list[score.Detection]) -> str:
    if len(found) > 1:
        delays = [each.named_after for each in found if each.named_after is not None]
        last = f", the last after {duration(max(delays))}" if delays else ""
        told = f"{len(delays):,} of its {len(found):,} sensors were named{last}"
        if disputed := sum(each.conflict_after is not None for each in found):
            told += f", and {disputed:,} reported in a conflict"
        return told
    (only,) = found
    signs = []
    if only.flagged_after is not None:
        signs.append(f"first refused after {duration(only.flagged_after)}")
    if only.episode is not None and only.named_after is not None:
        finding = f"{short_name(only.sensor)}: {tame(only.episode.finding())}"
        signs.append(f'named after {duration(only.named_after)} as "{finding}"')
    elif only.conflict_after is not None:
        signs.append(
            f'reported after {duration(only.conflict_after)} as a conflict ("cannot tell")'
        )
    elif signs:
        signs.append("never named")
    return ", and ".join(signs) or "it went unnoticed"
