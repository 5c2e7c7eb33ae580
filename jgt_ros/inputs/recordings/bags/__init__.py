"""Bags: MCAP and SQLite files of ROS 2, and the files of ROS 1.

The containers are walked here, because the libraries' readers stop at a missing index, or hold one
entry per message in memory. Messages are decoded by rosbags.
"""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.inputs.recordings.bags.recording import BagRecording
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["BagRecording"]
