"""Bags: MCAP and SQLite files of ROS 2, and the files of ROS 1.

The containers are walked here, because the libraries' readers stop at a missing index, or hold one
entry per message in memory. Messages are decoded by rosbags.
"""
