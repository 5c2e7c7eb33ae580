"""What a running node says in its log and in `/diagnostics`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from jgt_ros.wording.findings import explained, finding_of
from jgt_ros.wording.numbers import figure
from jgt_ros.wording.text import joined
from jgt_ros.wording.times import clock_time

if TYPE_CHECKING:
    from jgt_ros.core.findings import Episode, Health, Reset

ALL_HEALTHY = "all sensors are healthy"
NONE_IN_USE = "no sensor is in use, so the estimate only predicts"
NO_POSITION = "diagnostics.position_limit is set, but the model has no position"


def fusing(sensors: int, period: float, method: str, seed: int) -> str:
    """Return the log's first line."""
    return (
        f"fusing {sensors} sensor{'s' * (sensors != 1)} every {period:g} s by the method "
        f"{method}; to replay this run, set seed: {seed}"
    )


def waiting(states: Sequence[str], *, unheard: str, unlevelled: str, unclear: str) -> str:
    """Say which states the estimate waits for, and from whom. Each list of names may be empty."""
    text = "waiting for readings that fix the state"
    reasons = [
        unheard and f"no usable reading has come from {unheard}",
        unlevelled and f"the first readings of {unlevelled} have yet to show which way is up",
        unclear and f"those of {unclear} mark that as unused, or leave it ambiguous",
    ]
    why = ", and ".join(filter(None, reasons))
    return f"{text} ({joined(states)}): {why}".removesuffix(": ") if states else text


def no_estimate(why: str, *, is_shown: bool, has_tf: bool) -> str:
    """Say that there is no estimate yet or, if it is shown all the same, no whole one."""
    lacking = "estimate and no /tf" if has_tf else "estimate"
    return f"there is no {'whole estimate' if is_shown else lacking} yet: {why}"


def unmeasured(states: Sequence[str]) -> str:
    """Name the states whose sensors are all out of use."""
    return f"no sensor in use measures {joined(states)}"


def unknown_heading(*, slides: bool) -> str:
    """Say how to move so that the heading shows."""
    remedy = "speed up or slow down" if slides else "drive some way straight ahead"
    return f"the heading is not known; {remedy}"


def over_the_limit(bound: float, limit: float) -> str:
    """Say that the position bound has passed the user's limit."""
    return f"the position may be {figure(bound, 'm')} off, over the limit of {figure(limit, 'm')}"


def describe_reset(reset: Reset, states: Sequence[str]) -> str:
    """Say why the estimate was moved, and how far."""
    largest = int(abs(reset.shift).argmax())
    return (
        f"the estimate was reset at {clock_time(reset.stamp)} ({reset.cause}); "
        f"{states[largest]} moved by {reset.shift[largest]:+.3g}"
    )


def sensor_reason(
    health: Health,
    episodes: Sequence[Episode],
    problems: Sequence[str],
    *,
    last_heard: int | None,
    is_far: bool,
) -> str:
    """Say how a sensor stands, and why. `is_far` is about its latest reading."""
    reasons = [
        explained(f"{finding_of(each)} since {clock_time(each.start)}", each.cause)
        for each in episodes
    ]
    diagnosed = any(not each.kind.is_advice for each in episodes)
    if health.label == "excluded":
        reasons.insert(0, "excluded by the operator")
    elif health.label == "quarantined":
        reasons = [f"quarantined: {'; '.join(reasons) or 'it disagrees with the others'}"]
    elif health.label == "silent" and last_heard is None:
        reasons.insert(0, "silent: no usable reading yet")
    elif health.label == "silent" and last_heard is not None:
        reasons.insert(0, f"silent since {clock_time(last_heard)}")
    elif not diagnosed and is_far:
        reasons.insert(0, "its latest reading is far from the estimate")
    elif not diagnosed and health.label == "suspect":
        reasons.insert(0, "suspect: its readings have begun to disagree with the estimate")
    usual = "no reading yet" if last_heard is None else "healthy"
    return "; ".join([*reasons, *problems]) or usual
