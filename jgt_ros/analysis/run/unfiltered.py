"""What the estimate would have been, had no reading been refused."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from jgt_ros.config import Config
from jgt_ros.config.build import build_estimator
from jgt_ros.core.arrays import Floats, nanoseconds
from jgt_ros.core.estimator import Estimator, Step
from jgt_ros.core.filtering.belief import Belief, Cycle
from jgt_ros.core.findings import Verdict
from jgt_ros.core.models import InertialModel
from jgt_ros.core.models.inertial import POSITION
from jgt_ros.core.network import Network

_SAME = 0.2  # standard deviations within which two estimates look alike in any plot
_ABSURD = 1e30
_TOLD = {"operator", "initialpose"}  # the causes of resets that no reading brought about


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


class Twin:
    """A second estimator, with the method `none`.

    An inertial filter holds more than a step shows, such as its biases, so none can branch off it.
    This one runs all along, and is shown from the first refusal on.
    """

    def __init__(self, config: Config, network: Network) -> None:
        self._config, self._network = replace(config, method="none"), network
        self._is_needed = config.method != "none"
        self._estimator: Estimator | None = None
        self._end, self._has_parted = 0, False

    def follow(self, step: Step) -> Floats:
        """Return the state at the end of this step's cycle."""
        if not self._is_needed:
            return step.state
        is_new = self._estimator is None or step.end <= self._end
        if self._estimator is None or is_new:
            self._estimator, self._has_parted = build_estimator(self._config, self._network), False
        self._end = step.end
        self._has_parted |= bool((step.verdict >= Verdict.OUTLIER.value).any())
        with np.errstate(all="ignore"):
            own = self._estimator.step(step.end, step.readings)
        # A part of a live run begins under way, where the readings alone may not tell the pose.
        is_elsewhere = is_new and not np.allclose(own.state[POSITION], step.state[POSITION], atol=1)
        if step.initialised and (is_elsewhere or (step.reset and step.reset.cause in _TOLD)):
            self._estimator.reset(step.state, step.covariance)
            return step.state
        is_sound = own.initialised and np.abs(own.state).max() < _ABSURD
        return own.state if self._has_parted and is_sound else step.state


def unfiltered_for(config: Config, network: Network) -> Unfiltered | Twin:
    """Return the one that suits a model."""
    return (
        Twin(config, network) if isinstance(network.model, InertialModel) else Unfiltered(network)
    )
