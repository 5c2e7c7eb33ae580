"""What the estimate would have been, had no reading been refused."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import Floats, nanoseconds
from jgt_ros.core.estimator import Step
from jgt_ros.core.filtering.belief import Belief, Cycle
from jgt_ros.core.findings import Verdict
from jgt_ros.core.network import Network

_SAME = 0.2  # standard deviations within which two estimates look alike in any plot
_ABSURD = 1e30


class Unfiltered:
    """A plain Kalman filter that runs only while it would differ from the estimate.

    It branches off at a cycle in which a reading is left out, fuses every reading from there on,
    and rests again once it has come back to the estimate.
    """

    def __init__(self, network: Network) -> None:
        self._network, self._period = network, nanoseconds(network.model.period)
        self._previous: Step | None = None
        self._belief: Belief | None = None

    def follow(self, step: Step) -> Floats:
        """Return the state at the end of this step's cycle."""
        previous, self._previous = self._previous, step
        belief, self._belief = self._belief, None
        if belief is None and not np.count_nonzero(step.verdict):
            return step.state
        if previous is None or step.end <= previous.end:
            return step.state
        if not (belief or previous.initialised or (step.verdict >= Verdict.OUTLIER.value).any()):
            return step.state  # they are merely held until the state is known
        belief = belief or Belief(previous.state, previous.covariance)
        try:
            with np.errstate(all="ignore"):
                belief = self._advance(belief, step, (step.end - previous.end) // self._period)
                apart = (
                    np.square(belief.state - step.state) - _SAME**2 * step.covariance.diagonal()
                ).max()
        except np.linalg.LinAlgError:
            return step.state
        # Absurd readings can wreck a filter that trusts them. It then starts again.
        if 0 < apart < _ABSURD:
            self._belief = belief
        return belief.state if np.isfinite(apart) else step.state

    def _advance(self, belief: Belief, step: Step, cycles: int) -> Belief:
        model = self._network.model
        prediction = belief.predicted(model, cycles)
        if not len(step.readings):
            return prediction
        innovations = Cycle.of(self._network, step.end, step.readings).against(prediction)
        everything = np.ones(len(step.readings), np.bool_)
        return prediction.updated(model, innovations, innovations.fit(everything))
