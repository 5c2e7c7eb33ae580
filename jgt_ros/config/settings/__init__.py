"""The whole config file."""

from __future__ import annotations

from dataclasses import dataclass

from jgt_ros.config.settings.model import InitialSettings, ModelSettings
from jgt_ros.config.settings.operation import OperationSettings
from jgt_ros.config.settings.recording import TableSettings
from jgt_ros.config.settings.sensors import FrameSettings, SensorSettings
from jgt_ros.config.settings.simulation import SimulationSettings
from jgt_ros.config.settings.timing import TimingSettings
from jgt_ros.core.options import Options, setting

__all__ = ["Config"]


@dataclass(frozen=True, kw_only=True)
class Config(OperationSettings, Options, TimingSettings):
    """One file serves the nodes and replay."""

    model: ModelSettings = setting(ModelSettings, doc="How the state moves.")
    initial: InitialSettings | None = setting(
        None, doc="Without it, start from the first readings that agree."
    )
    sensors: dict[str, SensorSettings] = setting(doc="The sensors, by name.")
    frames: FrameSettings = setting(FrameSettings, doc="World and body frames.")
    table: TableSettings = setting(TableSettings, doc="How to read tables.")
    simulation: SimulationSettings = setting(SimulationSettings, doc="The simulator's scenario.")
