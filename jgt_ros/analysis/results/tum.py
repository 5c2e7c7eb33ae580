"""The estimate as a TUM trajectory: `time x y z qx qy qz qw`, which evo reads."""

from __future__ import annotations

from typing import TextIO

import numpy as np

from jgt_ros.analysis.errors import ResultsError
from jgt_ros.analysis.results.slots import Slots
from jgt_ros.analysis.run.blocks import Block
from jgt_ros.core.models import Model
from jgt_ros.core.models.attitudes import to_quaternions
from jgt_ros.wording import exact_seconds, listed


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
        pose = self._pose.values(block.state[known])
        rows = np.column_stack([pose[:, :3], to_quaternions(pose[:, 3:])]).tolist()
        self._file.writelines(
            f"{exact_seconds(end)} {' '.join(map(repr, row))}\n"
            for end, row in zip(block.end[known].tolist(), rows, strict=True)
        )
