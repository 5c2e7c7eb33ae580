"""Recordings: bags and tables, streamed as readings."""

from jgt_ros.inputs.recordings.base import Recording, RecordingError
from jgt_ros.inputs.recordings.opening import open_recording

__all__ = ["Recording", "RecordingError", "open_recording"]
