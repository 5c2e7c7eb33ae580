"""The error bound, the calibration and the causes as messages, and back."""

from __future__ import annotations

import math
from dataclasses import astuple

from jgt_ros.core.estimator import Step
from jgt_ros.core.findings import Cause, Imperfection, Learnt
from jgt_ros.core.windows import Window
from jgt_ros.msg import ErrorBound, Findings
from jgt_ros.nodes.common.conversions import MalformedMessageError, packed, to_header


def bound_to_message(step: Step, *, frame: str, limit: float | None) -> ErrorBound:
    """Convert one cycle's bound."""
    bound = math.nan if step.position_bound is None else float(step.position_bound)
    limit = math.inf if limit is None else float(limit)
    return ErrorBound(
        header=to_header(step.end, frame),
        position_bound=bound,
        position_limit=limit,
        within_limit=bool(step.initialised and bound <= limit),
    )


def findings_to_message(window: Window, learnt: Learnt | None) -> Findings:
    """Convert the causes of a window's episodes, and the latest calibration."""
    errors = []
    if learnt:
        errors = [Imperfection("", "", *astuple(each)[:4]) for each in learnt.calibration]
        errors += learnt.imperfections
    explained = [(each, each.cause) for each in window.episodes if each.cause]
    return Findings(
        header=to_header(window.cycle_ends[-1] if len(window.cycle_ends) else 0),
        index=int(window.index),
        sensor=[each.sensor for each in errors],
        component=[each.component for each in errors],
        name=[each.name for each in errors],
        value=packed("d", [each.value for each in errors]),
        std=packed("d", [each.std for each in errors]),
        unit=[each.unit for each in errors],
        episode_id=packed("Q", [episode.id for episode, _ in explained]),
        episode_sensor=[episode.sensor for episode, _ in explained],
        cause=[cause.text for _, cause in explained],
        remedy=[cause.remedy for _, cause in explained],
    )


def findings_from_message(message: Findings) -> tuple[tuple[Imperfection, ...], dict[int, Cause]]:
    """Return single sensors' errors, and the causes by episode; or `MalformedMessageError`."""
    columns = (message.sensor, message.component, message.name, message.value, message.std)
    try:
        errors = [Imperfection(*row) for row in zip(*columns, message.unit, strict=True)]
        rows = zip(message.episode_id, message.cause, message.remedy, strict=True)
        causes = {number: Cause(text, remedy) for number, text, remedy in rows}
    except ValueError as error:
        raise MalformedMessageError("its parallel arrays differ in length") from error
    return tuple(each for each in errors if each.sensor), causes
