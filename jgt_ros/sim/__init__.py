"""Targets, sensors, faults and scores, free of ROS."""
