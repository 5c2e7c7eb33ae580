"""The account of everything that was not used, and why."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from jgt_ros.core.arrays import Ints

OTHERS = "(others)"
"""The source that stands for all those beyond the bound."""

_MOST_SOURCES = 200
_LONGEST_TEXT = 400
_BAD_CLOCK = "mend its clock, or set use_receive_time: true for it"

EXPLANATIONS = {
    "non_finite": "a measured value is NaN or infinite; check the driver",
    "unavailable": "the message marks all that it measures as unavailable or unused",
    "no_noise": "it states no usable covariance; set its std",
    "no_fix": "the receiver has no fix",
    "out_of_range": "the value is outside the limits that hold for it",
    "no_transform": "no transform is known for its frame",
    "wrong_type": "the message's type does not hold what it measures; set its fields",
    "missing_field": "the message lacks a configured field; check fields and id_field",
    "malformed": "the message cannot be decoded; check that both ends have the same definition",
    "unknown_sensor": "no such sensor is configured; add it under sensors",
    "duplicate": "the same reading came twice, and was used once",
    "repeated": "it sent its previous values again, and skip_repeats is set",
    "superseded": "a later pose had been differenced already, which covers the same motion",
    "late": "it came after its cycle was settled; raise lag",
    "before_start": "a reading from before the node's first cycle was left out, which is harmless",
    "stamp_behind": f"its stamps are far behind the clock of the others; {_BAD_CLOCK}",
    "stamp_ahead": f"its stamps are far ahead of the clock of the others; {_BAD_CLOCK}",
    "overflow": "it sends more than the queue holds; lower its rate, or raise queue_size",
    "lost_batch": "whole batches did not arrive; check the network, or use reliable QoS",
    "dropped_at_source": "the sender of the batches skipped them; its log says why",
}


@dataclass(frozen=True, slots=True)
class SkipNote:
    """How many readings of one source were skipped for one reason."""

    reason: str
    source: str
    """A sensor, topic or file."""
    count: int
    """0 for advice, which cost no reading."""
    sentence: str
    """Names the source, the cause and the remedy."""


class Skips:
    """Counts by reason and source. The totals are exact; the sources named are bounded."""

    def __init__(self) -> None:
        self._counts: dict[str, Counter[str]] = {}
        self._causes: dict[tuple[str, str], str] = {}
        self._unseen: list[tuple[str, str]] = []

    def count(self, reason: str, sensor_or_source: str, n: int = 1, detail: str = "") -> None:
        """Count skipped readings. `detail` gives cause and remedy, in place of the usual words."""
        if n > 0:
            self._add(reason, sensor_or_source, int(n), detail)

    def count_each(self, reason: str, names: Sequence[str], which: Ints, detail: str = "") -> None:
        """Count one reading for each index into `names`."""
        if not len(which):
            return
        indices, counts = np.unique(which, return_counts=True)
        for index, n in zip(indices[:_MOST_SOURCES].tolist(), counts.tolist(), strict=False):
            self.count(reason, names[index], n, detail)
        self.count(reason, OTHERS, int(counts[_MOST_SOURCES:].sum()), detail)

    def count_measured(
        self, reason: str, names: Sequence[str], which: Ints, detail: Callable[[int], str]
    ) -> None:
        """Do as `count_each`, with a present figure for each index in place of the first words."""
        self.count_each(reason, names, which)
        for index in np.unique(which)[:_MOST_SOURCES].tolist():
            if (key := (reason, names[index])) in self._causes:
                self._causes[key] = detail(index)

    def advise(self, reason: str, source: str, detail: str) -> None:
        """Note an assumption or an event that the user should know of, but that cost no reading."""
        self._add(reason, source, 0, detail)

    def revise(self, reason: str, source: str, detail: str) -> None:
        """Do as `advise`, with present words in place of the first."""
        self.advise(reason, source, detail)
        if (key := (reason, source[:_LONGEST_TEXT])) in self._causes:
            self._causes[key] = detail[:_LONGEST_TEXT]

    def withdraw(self, reason: str, source: str) -> None:
        """Take back advice that has turned out to be needless."""
        key = reason, source[:_LONGEST_TEXT]
        if self._causes.pop(key, None):
            del self._counts[reason][key[1]]
            self._unseen = [each for each in self._unseen if each != key]

    def _add(self, reason: str, source: str, n: int, detail: str) -> None:
        counts, source = self._counts.setdefault(reason, Counter()), source[:_LONGEST_TEXT]
        if source not in counts and len(counts) >= _MOST_SOURCES:
            source = OTHERS
        if source not in counts:
            usual = EXPLANATIONS.get(reason, reason.replace("_", " "))
            self._causes[reason, source] = detail[:_LONGEST_TEXT] or usual
            self._unseen.append((reason, source))
        counts[source] += n

    def totals(self) -> dict[str, int]:
        """Return the number skipped for each reason."""
        return {reason: each.total() for reason, each in self._counts.items() if each.total()}

    def notes(self) -> list[SkipNote]:
        """Return a note for each reason and source, the largest count first and advice last."""
        return sorted((self._note(*key) for key in self._causes), key=lambda note: -note.count)

    def news(self) -> list[SkipNote]:
        """Return the notes that are new since the last call, so that a log says each once."""
        unseen, self._unseen = self._unseen, []
        return [self._note(*key) for key in unseen]

    def _note(self, reason: str, source: str) -> SkipNote:
        sentence = f"{source}: {self._causes[reason, source]}"
        return SkipNote(reason, source, self._counts[reason][source], sentence)
