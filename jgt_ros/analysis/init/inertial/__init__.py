"""Configs for the inertial model."""
