"""An explanation: a direction finder has lost its sense antenna, and points the opposite way."""

import numpy as np

from jgt_ros import Kind, Network
from jgt_ros.core.detection import Claim, State
from jgt_ros.core.detection.explanations import Account, Explanation, Situation
from jgt_ros.core.findings import Cause
from jgt_ros.core.records import Finding

_CAUSE = Cause("it reads the opposite direction", "check its sense antenna")
_CLOSE = 0.2  # rad


class Reversal(Explanation):
    """Names the cause once the vote has isolated a sensor, so it can blame no healthy one."""

    @staticmethod
    def applies(network: Network) -> bool:
        """Return whether all sensors take bearings."""
        return all(layout.measurement == "bearing" for layout in network.layouts)

    def explain(self, situation: Situation) -> Account | None:
        """Find the quarantined sensors that are half a turn off."""
        if not self._health.any_faulty:
            return None
        cycle = situation.cycle
        residual = cycle.linearise(situation.estimate.state)[0][:, 0]
        opposed = np.unique(cycle.readings.sensor[np.abs(residual) > np.pi - _CLOSE])
        sensors = opposed[self._health.quarantined[opposed]]
        findings = [Finding(Kind.OFFSET, np.pi, component=0, cause=_CAUSE)] * len(sensors)
        return Account([Claim(State.QUARANTINED, sensors, self._health.since[sensors], findings)])
