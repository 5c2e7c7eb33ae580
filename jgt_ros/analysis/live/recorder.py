"""The process that writes a live run's results, from what `Recording` sends to its input."""

from __future__ import annotations

import contextlib
import itertools
import pickle
import signal
import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any

from jgt_ros.analysis.errors import ResultsError
from jgt_ros.analysis.live.recording import Parcel
from jgt_ros.analysis.live.rolling import RollingFolder
from jgt_ros.analysis.results import Results
from jgt_ros.analysis.results.folder import REPORT
from jgt_ros.analysis.verdict import Summary, print_verdict
from jgt_ros.config import Config
from jgt_ros.config.build import build_network
from jgt_ros.core.decoder import decode
from jgt_ros.core.errors import JgtError
from jgt_ros.core.estimator import Step
from jgt_ros.core.windows import Window
from jgt_ros.inputs import SkipNote
from jgt_ros.wording import counted, tame


class Recorder:
    """Writes parcels into a rolling folder, a part at a time."""

    def __init__(self, config: Config, seed: int, title: str) -> None:
        self.folder = RollingFolder(config.out, config.out_limit)
        self._config, self._seed, self._title = replace(config, out=""), seed, title
        self._network = build_network(config)
        self._skips: list[SkipNote] = []
        self._dropped = 0

    def record(self, parcels: Iterator[Parcel]) -> Summary:
        """Write until the parcels end, and return the summary of the last part."""
        items, summary = self._unpack(parcels), None
        for first in items:
            if isinstance(first, Step):
                summary = self._write_part(itertools.chain([first], items))
        if summary is None:
            why = "; ".join(note.sentence for note in self._skips[:3]) or "no sensor was heard"
            raise ResultsError(f"there is no report, since no reading was used: {why}")
        return summary

    def _unpack(self, parcels: Iterator[Parcel]) -> Iterator[Step | Window]:
        for parcel in parcels:
            self._skips = self._skips if parcel.skips is None else parcel.skips
            self._dropped = parcel.dropped_cycles
            yield from parcel.items

    def _write_part(self, items: Iterator[Step | Window]) -> Summary:
        with (
            self.folder.part() as part,
            Results(self._config, self._network, self._seed, part) as results,
        ):
            for item in items:
                if isinstance(item, Step):
                    results.add_step(item)
                    continue
                results.add_faults(decode(item))
                if part.is_full:
                    break
            warnings = self.folder.caveats
            if self._dropped:
                warnings.append(
                    f"The disk or the machine was too slow, so {counted(self._dropped, 'cycle')} "
                    "of the run are not in the results. The estimate was not affected."
                )
            return results.finish(title=self._title, skips=self._skips, warnings=warnings)


def _received(pipe: IO[bytes]) -> Iterator[Any]:
    with contextlib.suppress(EOFError, pickle.UnpicklingError):  # a killed node stops anywhere
        while True:
            yield pickle.load(pipe)  # noqa: S301  (it comes from this process's parent)


def main() -> int:
    """Record until standard input closes, and then print the verdict."""
    # A service manager signals every process, but this one has to outlast the node.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    received = _received(sys.stdin.buffer)
    if (opening := next(received, None)) is None:
        return 1
    recorder = Recorder(*opening)
    try:
        summary = recorder.record(received)
    except JgtError as error:
        return _fail(str(error))
    except OSError as error:
        return _fail(f"cannot write to {recorder.folder.path} ({error.strerror}); make room there")
    with contextlib.suppress(OSError):  # the terminal may have gone
        print_verdict(summary)
        print(f"\nReport: {tame(str(recorder.folder.path / REPORT))}", flush=True)
    return 0


def _fail(message: str) -> int:
    sys.stderr.write(f"results: {tame(message, 1000)}\n")
    return 1


if __name__ == "__main__":
    sys.exit(main())
