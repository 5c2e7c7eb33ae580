"""The core's types as this package's messages, and back."""

from __future__ import annotations

import array
import heapq
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from numpy.typing import ArrayLike
from std_msgs.msg import Header

from jgt_ros.core.arrays import SECOND, Ints
from jgt_ros.core.errors import JgtError
from jgt_ros.core.estimator import Step
from jgt_ros.core.findings import Episode, Kind, Reset, Verdict
from jgt_ros.core.windows import FaultReport, GroupTests, Listing, Window
from jgt_ros.msg import EpisodeList, Estimate, ReadingList
from jgt_ros.msg import FaultReport as ReportMessage
from jgt_ros.msg import Window as WindowMessage
from jgt_ros.wording import clock_time

_MOST_FINDINGS = 100
_LESSER = {Kind.SILENT: 1, Kind.MISTUNED: 2, Kind.VIBRATION: 2}
_LAST_STAMP = 2**31 * SECOND - 1


class MalformedMessageError(JgtError):
    """A message whose parts do not fit together."""


def packed(typecode: str, values: ArrayLike) -> array.array[Any]:
    """Return numbers in the form that a message's sequence takes without a loop in Python."""
    return array.array(typecode, np.asarray(values).astype(typecode, copy=False).tobytes())


def to_time(stamp: int) -> Time:
    """Convert nanoseconds, clipped to what a ROS stamp can hold."""
    seconds, rest = divmod(min(max(int(stamp), 0), _LAST_STAMP), SECOND)
    return Time(sec=seconds, nanosec=rest)


def from_time(stamp: Time) -> int:
    """Convert a ROS stamp to nanoseconds."""
    return int(stamp.sec * SECOND + stamp.nanosec)


def to_header(stamp: int, frame: str = "") -> Header:
    """Return a header."""
    return Header(stamp=to_time(stamp), frame_id=frame)


def estimate_to_message(
    step: Step, states: Sequence[str], *, frame: str, seed: int, last_reset: Reset | None
) -> Estimate:
    """Convert one cycle's estimate."""
    message = Estimate(
        header=to_header(step.end, frame),
        state_names=list(states),
        state=packed("d", step.state),
        covariance=packed("d", step.covariance),
        initialised=bool(step.initialised),
        readings=len(step.verdict),
        readings_used=int(np.count_nonzero(step.verdict == Verdict.USED.value)),
        tests=int(step.tests),
        resets=int(step.resets),
        seed=seed,
    )
    if last_reset is not None:
        message.reset_stamp = to_time(last_reset.stamp)
        message.reset_cause = last_reset.cause
        message.reset_shift = packed("d", last_reset.shift)
    return message


def window_to_message(window: Window) -> WindowMessage:
    """Convert a window for the decoder."""
    message = WindowMessage(listed=_listing_to_message(window.listed), **_common_fields(window))
    if (tests := window.group_tests) is not None:
        message.row_starts = packed("I", tests.row_starts)
        message.columns = packed("I", tests.columns)
        message.positive = packed("B", tests.positive)
        message.slack_weight = float(tests.slack_weight)
    return message


def window_from_message(message: WindowMessage) -> Window:
    """Convert a window, or raise `MalformedMessageError`."""
    ends = _ints(message.cycle_ends_ns)
    listed = _listing_from_message(message.listed, len(ends))
    return Window(
        message.index,
        message.method,
        message.seed,
        ends,
        message.reading_count,
        message.test_count,
        listed,
        _tests_from_message(message, len(listed.verdict)) if message.row_starts else None,
        _episodes_from_message(message.episodes),
    )


def report_to_message(report: FaultReport, *, windows_dropped: int = 0) -> ReportMessage:
    """Convert the decoder's answer. Among its findings, lies come before silence and advice."""
    gravest = heapq.nsmallest(_MOST_FINDINGS, report.episodes, lambda e: _LESSER.get(e.kind, 0))
    return ReportMessage(
        faulty_sensors=list(report.faulty_sensors),
        findings=[episode.describe(clock_time) for episode in gravest],
        faults=_listing_to_message(report.faults),
        windows_dropped=windows_dropped,
        **_common_fields(report),
    )


def report_from_message(message: ReportMessage) -> FaultReport:
    """Convert a fault report, or raise `MalformedMessageError`."""
    ends = _ints(message.cycle_ends_ns)
    return FaultReport(
        message.index,
        message.method,
        message.seed,
        ends,
        message.reading_count,
        message.test_count,
        _listing_from_message(message.faults, len(ends)),
        _episodes_from_message(message.episodes),
    )


def _common_fields(source: Window | FaultReport) -> dict[str, Any]:
    return {
        "header": to_header(source.cycle_ends[-1] if len(source.cycle_ends) else 0),
        "index": int(source.index),
        "method": source.method,
        "seed": int(source.seed),
        "cycle_ends_ns": packed("q", source.cycle_ends),
        "reading_count": int(source.reading_count),
        "test_count": int(source.test_count),
        "episodes": _episodes_to_message(source.episodes),
    }


def _listing_to_message(listing: Listing) -> ReadingList:
    return ReadingList(
        names=list(listing.names),
        sensor=packed("I", listing.sensor),
        stamp_ns=packed("q", listing.stamp),
        cycle=packed("H", listing.cycle),
        verdict=packed("B", listing.verdict),
    )


def _listing_from_message(message: ReadingList, cycles: int) -> Listing:
    sensor, stamp, cycle = _ints(message.sensor), _ints(message.stamp_ns), _ints(message.cycle)
    verdict = np.array(message.verdict, np.uint8)
    if not len(sensor) == len(stamp) == len(cycle) == len(verdict):
        raise MalformedMessageError("the arrays of its readings differ in length")
    if (sensor >= len(message.names)).any() or (cycle >= cycles).any():
        raise MalformedMessageError("a reading refers to a sensor or cycle that is not listed")
    if (verdict > max(Verdict)).any():
        raise MalformedMessageError("a reading has an unknown verdict")
    return Listing(tuple(message.names), sensor, stamp, cycle, verdict)


def _tests_from_message(message: WindowMessage, readings: int) -> GroupTests:
    starts, columns = _ints(message.row_starts), _ints(message.columns)
    if len(starts) != len(message.positive) + 1:
        raise MalformedMessageError("row_starts must have one entry more than positive")
    if starts[0] or starts[-1] != len(columns) or (np.diff(starts) < 0).any():
        raise MalformedMessageError("row_starts must rise from 0 to the length of columns")
    if (columns >= readings).any():
        raise MalformedMessageError("a test holds a reading that is not listed")
    if not 0 < message.slack_weight < np.inf:
        raise MalformedMessageError("slack_weight must be positive")
    return GroupTests(starts, columns, np.array(message.positive, np.bool_), message.slack_weight)


def _episodes_to_message(episodes: Sequence[Episode]) -> EpisodeList:
    lasting = EpisodeList.LASTING
    return EpisodeList(
        id=array.array("Q", [each.id for each in episodes]),
        sensor=[each.sensor for each in episodes],
        kind=array.array("B", [each.kind for each in episodes]),
        start_ns=array.array("q", [each.start for each in episodes]),
        detected_ns=array.array("q", [each.detected for each in episodes]),
        end_ns=array.array("q", [lasting if each.end is None else each.end for each in episodes]),
        size=array.array("d", [each.size for each in episodes]),
        unit=[each.unit for each in episodes],
        component=[each.component for each in episodes],
        other_count=array.array("I", [len(each.others) for each in episodes]),
        others=[name for each in episodes for name in each.others],
    )


def _episodes_from_message(message: EpisodeList) -> tuple[Episode, ...]:
    if sum(message.other_count) != len(message.others):
        raise MalformedMessageError("other_count does not add up to the length of others")
    others = iter(message.others)
    try:
        rows = zip(
            message.id,
            message.sensor,
            map(Kind, message.kind),
            message.start_ns,
            message.detected_ns,
            (None if end == EpisodeList.LASTING else end for end in message.end_ns),
            message.size,
            message.unit,
            message.component,
            (tuple(itertools.islice(others, count)) for count in message.other_count),
            strict=True,
        )
        return tuple(itertools.starmap(Episode, rows))
    except ValueError as error:
        raise MalformedMessageError(
            "the arrays of its episodes differ in length, or hold an unknown kind"
        ) from error


def _ints(values: Sequence[int]) -> Ints:
    return np.array(values, np.int64)
