"""Fault-tolerant sensor fusion: one estimate from many sensors, and the names of the bad ones."""

from pkgutil import extend_path

# In a checkout this folder would hide the generated jgt_ros.msg and jgt_ros.srv.
__path__ = extend_path(__path__, __name__)
__version__ = "0.1.0"
