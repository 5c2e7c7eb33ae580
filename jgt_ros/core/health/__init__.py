"""Lasting faults: monitors accuse, a vote of the peers convicts, a dossier says what is wrong."""

from jgt_ros.core.health.supervisor import Supervisor

__all__ = ["Supervisor"]
