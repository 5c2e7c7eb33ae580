"""A reference trajectory, from a topic of the recording or from a table."""

from __future__ import annotations

from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jgt_ros.config.settings.recording import TableSettings
from jgt_ros.config.settings.sensors import SensorSettings
from jgt_ros.core.arrays import Floats, Ints
from jgt_ros.core.models.attitudes import from_quaternions, to_angle_rows
from jgt_ros.core.readings import Readings
from jgt_ros.inputs.messages.adapters import ADAPTERS, components_of
from jgt_ros.inputs.messages.quantities import ANGLES, POSITION
from jgt_ros.inputs.pipeline import Inlet, Pipeline
from jgt_ros.inputs.recordings.base import Recording, RecordingError, listing, shown

if TYPE_CHECKING:
    from jgt_ros.inputs.recordings.bags import BagRecording

_FIX = "sensor_msgs/msg/NavSatFix"


class Reference(NamedTuple):
    """True states, in the estimate's frame."""

    stamps: Ints
    names: tuple[str, ...]
    states: Floats
    """(stamps, names)."""


def read_reference(
    source: str, recording: Recording, pipeline: Pipeline, *, start: float | None = None
) -> Reference:
    """Read those of the model's states that a table or a topic has.

    `start` is that of the replay, whose first fix is the origin of a satellite reference.
    """
    if Path(source).is_file():
        return _from_table(Path(source), recording, pipeline)
    from jgt_ros.inputs.recordings.bags import BagRecording

    if not isinstance(recording, BagRecording):
        raise RecordingError(f"the reference {shown(source, 200)} is no file; check its path")
    return _from_topic(source, recording, pipeline, start)


def _from_table(path: Path, recording: Recording, pipeline: Pipeline) -> Reference:
    from jgt_ros.inputs.recordings.tables import Table
    from jgt_ros.inputs.recordings.tables.names import VALUE_NAMES

    try:
        table = Table(path, pipeline.config.table)
    except RecordingError:  # it need not come from the same program as the readings
        table = Table(path, TableSettings(encoding=pipeline.config.table.encoding))
    find, states = table.header.find, pipeline.network.model.states
    named = {
        name: find(
            name,
            f"t{name}",
            f"pose.position.{name}",
            f"pose.pose.position.{name}",
            f"position.{name}",
        )
        for name in states
    }
    columns = {name: column for name, column in named.items() if column is not None}
    if not columns and (value := find(*VALUE_NAMES, "truth", "x")) is not None:
        columns = {states[0]: value}
    if not columns:
        raise RecordingError(
            f"the reference {path} has none of the states {listing(states)}: {table.describe()};"
            " name its columns after the states"
        )
    turn = [find(f"q{i}", f"pose.orientation.{i}", f"pose.pose.orientation.{i}") for i in "xyzw"]
    angles = [name for name in ANGLES if name in named and name not in columns and None not in turn]
    wanted = [*columns.values(), *(column for column in turn if angles and column is not None)]

    stamps, values, unusable = [np.empty(0, np.int64)], [np.empty((0, len(wanted)))], 0
    for rows in table.rows(wanted):
        usable = rows.timed & ~rows.flaw.any(axis=0)
        unusable += int((rows.timed & ~usable).sum()) + len(rows.untimed() + rows.block.overlong)
        stamps.append(rows.stamp[usable])
        values.append(rows.value.T[usable])
    if unusable:
        recording.warn(f"Rows of the reference {path.name} that cannot be read: {unusable}.")
    names, found = tuple(columns), np.concatenate(values)
    if angles:
        with np.errstate(all="ignore"):
            turned = to_angle_rows(from_quaternions(found[:, len(names) :]))
        found = np.column_stack(
            [found[:, : len(names)], turned[:, list(map(ANGLES.index, angles))]]
        )
        names = (*names, *angles)
    return Reference(np.concatenate(stamps), names, found)


def _from_topic(
    topic: str, recording: BagRecording, pipeline: Pipeline, start: float | None
) -> Reference:
    if not (channels := recording.channels(topic)):
        raise RecordingError(
            f"the reference is neither a file nor a topic of the bag: {recording.near(topic)}"
        )
    config, states, type_name = pipeline.config, pipeline.network.model.states, channels[0].type
    offered = components_of(type_name) or (states[:1] if type_name in ADAPTERS else ())
    names = tuple(name for name in states if name in offered)
    names = tuple(name for name in names if name in POSITION + ANGLES) or names
    if not names:
        raise RecordingError(
            f"the reference {shown(topic)} has the type {shown(type_name)}, which holds none of"
            f" {listing(states)}; choose a pose, or a table"
        )
    frames = config.frames
    if type_name == _FIX and not frames.datum:
        frames = replace(frames, datum=_datum(recording, pipeline, start))
    sensor = SensorSettings(topic=topic, measures=names, std=(1.0,), covariance="ignore")
    as_it_stands = replace(sensor, frame=frames.world, child_frame=frames.body)
    for attempt in (sensor, as_it_stands):
        probe = Inlet(replace(config, sensors={"reference": attempt}, frames=frames, batched=()))
        readings = Readings.join(list(copy(recording).readings(probe, batches=False)))
        notes = probe.skips.notes()
        if len(readings):
            return Reference(readings.stamp, names, readings.value)
        if attempt is sensor and any(note.reason == "no_transform" for note in notes):
            recording.warn(
                f"No transform ties the frames of the reference {shown(topic)} to"
                f" {shown(frames.world)} and {shown(frames.body)}. It is compared as it stands."
            )
    cause = notes[0].sentence.removeprefix("reference: ") if notes else "it has no readings"
    raise RecordingError(f"the reference {shown(topic)} cannot be used: {cause}")


def _datum(recording: BagRecording, pipeline: Pipeline, start: float | None) -> tuple[float, ...]:
    """Return the origin that the replay has chosen or will choose; none if it has no receiver."""
    if pipeline.intake.datum:
        return pipeline.intake.datum
    channels = recording.bag.channels
    if any(each.type == _FIX and pipeline.intake.find(each.topic) for each in channels):
        rehearsal = Pipeline(pipeline.config)
        for _ in copy(recording).readings(rehearsal, start=start):
            if rehearsal.intake.datum:
                return rehearsal.intake.datum
    recording.warn("The reference's first fix is taken as the origin; else set frames.datum.")
    return ()
