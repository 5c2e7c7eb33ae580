"""Reading a recording the way replay does, down to the readings."""

from dataclasses import dataclass

from jgt_ros.config import config_from_text
from jgt_ros.core.readings import Readings
from jgt_ros.inputs.pipeline import Pipeline
from jgt_ros.inputs.recordings import Recording, open_recording


@dataclass
class Read:
    """What a recording gave."""

    readings: Readings
    pipeline: Pipeline
    recording: Recording

    @property
    def rows(self):
        """(stamp, name, components…) of each reading, sorted."""
        network, readings = self.pipeline.network, self.readings
        return sorted(
            (stamp, network.names[sensor], *value[: network.dimension[sensor]].tolist())
            for stamp, sensor, value in zip(
                readings.stamp.tolist(), readings.sensor, readings.value, strict=True
            )
        )

    @property
    def skipped(self):
        """Counts by (reason, source)."""
        notes = self.pipeline.skips.notes()
        return {(note.reason, note.source): note.count for note in notes if note.count}

    @property
    def said(self):
        """Every warning and note."""
        notes = [note.sentence for note in self.pipeline.skips.notes()]
        return "\n".join(self.recording.warnings + notes)


def read(paths, config, **time_range):
    pipeline = Pipeline(config_from_text(config))
    with open_recording(paths) as recording:
        chunks = list(recording.readings(pipeline, **time_range))
    return Read(Readings.join(chunks), pipeline, recording)
