"""Recordings: bags and tables, streamed as readings."""

from jgt_ros.inputs.recordings.base import Recording, RecordingError
from jgt_ros.inputs.recordings.opening import open_recording
from jgt_ros.inputs.recordings.reference import Reference, read_reference

__all__ = ["Recording", "RecordingError", "Reference", "open_recording", "read_reference"]
