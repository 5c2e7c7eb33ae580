"""The estimate as a TUM trajectory: `time x y z qx qy qz qw`, which evo reads."""

from __future__ import annotations

from typing import TextIO

import numpy as np

from jgt_ros.analysis.errors import ResultsError
from jgt_ros.analysis.results.slots import Slots
from jgt_ros.analysis.run.blocks import Block
from jgt_ros.analysis.text import exact_seconds, listed
from jgt_ros.core.models import Model


class TumFile:
    """A line for each cycle at which the state is known."""

    def __init__(self, file: TextIO, model: Model) -> None:
        self._file, self._pose = file, Slots.of_pose(model)
        if not self._pose.slots:
            raise ResultsError(
                f"a TUM trajectory needs a state named x, y or z, and the model has only "
                f"{listed(model.states)}; leave out --tum"
            )

    def add(self, block: Block) -> None:
        """Write cycles."""
        known = block.initialised
        x, y, z, _, _, yaw = self._pose.values(block.state[known]).T
        columns = (each.tolist() for each in (x, y, z, np.sin(yaw / 2), np.cos(yaw / 2)))
        self._file.writelines(
            f"{exact_seconds(end)} {x!r} {y!r} {z!r} 0.0 0.0 {qz!r} {qw!r}\n"
            for end, x, y, z, qz, qw in zip(block.end[known].tolist(), *columns, strict=True)
        )
