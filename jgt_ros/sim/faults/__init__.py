"""Faults as transformations of readings, simulated or recorded."""

from jgt_ros.sim.faults.injector import Injector, Span
from jgt_ros.sim.faults.kinds import FAULTS, configured_noise
from jgt_ros.sim.faults.text import parse_fault

__all__ = ["FAULTS", "Injector", "Span", "configured_noise", "parse_fault"]
