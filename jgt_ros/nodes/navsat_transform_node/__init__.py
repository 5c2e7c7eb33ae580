"""Satellite fixes as odometry, for a launch file that has robot_localization's three nodes."""
