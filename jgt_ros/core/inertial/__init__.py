"""Inertial navigation: one filter while all is well, and rival accounts once it is not."""
