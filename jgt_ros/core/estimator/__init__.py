"""Runs a method cycle by cycle, or through many cycles at once, and keeps the run's records."""

from jgt_ros.core.estimator.estimator import Estimator
from jgt_ros.core.estimator.step import Step

__all__ = ["Estimator", "Step"]
