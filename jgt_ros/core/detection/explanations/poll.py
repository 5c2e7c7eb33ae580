"""A vote among the sensors' latest readings, on whether the estimate is wrong."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import Floats, nanoseconds
from jgt_ros.core.detection.explanations.base import Relocation, Setting, Situation
from jgt_ros.core.detection.thresholds import HEALING, PERSISTENT, RARE
from jgt_ros.core.filtering.consensus import Vote
from jgt_ros.core.findings import Reset
from jgt_ros.core.models.planar import wrap


class Poll:
    """Who would be gained by moving the estimate to where most sensors agree, and who lost."""

    def __init__(
        self,
        setting: Setting,
        situation: Situation,
        *,
        anew: bool = False,
        also: Floats | None = None,
    ) -> None:
        """With `anew` every range has a say, and the search is wide. It tries `also` too."""
        self._setting, self._prediction = setting, situation.prediction
        self.now, self._moved_at = situation.now, situation.moved_at
        voters, recent = setting.voters(self.now), setting.recent
        if anew:
            voters |= recent.current(self.now) & setting.network.is_range
        self.voters = np.flatnonzero(voters)
        ballots = recent.ballots(self.voters, self.now, situation.estimate, setting.rng)
        self.vote = vote = Vote(ballots, situation.estimate.state, setting.rng, blind=anew)
        if also is not None:
            vote.consider(also)
        self.streaks = setting.evidence.monitors.streak[self.voters]
        self.incumbents = vote.reference.agree & (self.streaks == 0)
        if self.streaks[vote.best.agree].max(initial=0) > HEALING:
            # One outlier must not settle a dispute that has stood for long.
            self.incumbents |= (self.streaks > 0) & (self.streaks < PERSISTENT)
        self.challengers = np.flatnonzero(vote.best.agree & ~self.incumbents)
        """Indices into `voters`."""
        self.supporters = self._count_supporters() if len(self.challengers) else 0

    def _count_supporters(self) -> int:
        vote, setting, challengers = self.vote, self._setting, self.challengers
        # Content with both states, a sensor still supports the old one if it can tell them apart.
        change = np.square(vote.best.residual - vote.reference.residual).sum(axis=1)
        notices = change >= min(1.0, float(np.median(change[challengers])) / 4)
        disputed = vote.moves() & vote.best.jacobian[challengers].any(axis=(0, 1))
        notices &= vote.best.jacobian[:, :, disputed].any(axis=(1, 2))
        # So does one whose packets are lost, if it was content while the challengers were not.
        monitors = setting.evidence.monitors
        began = int(monitors.failing_since[self.voters[challengers]].max())
        absent = setting.recent.awaited(began, self.now) & (monitors.streak == 0)
        absent &= setting.network.measures @ disputed
        return int(
            (self.incumbents & (notices | ~vote.best.agree | (self.streaks > 0))).sum()
            + absent.sum()
        )

    @property
    def shift(self) -> Floats:
        """From the prediction to the vote, in the states that it moves."""
        shift = (self.vote.best.state - self._prediction.state) * self.vote.moves()
        if (heading := self._setting.network.model.heading) is not None:
            shift[heading] = wrap(shift[heading])
        return np.asarray(shift)

    def relocation(self, cause: str) -> Relocation:
        """Move the prediction to the vote. A move that it gave no chance is a jump, and a reset."""
        prediction, model, shift = self._prediction, self._setting.network.model, self.shift
        sides = self.voters[~self.vote.best.agree], self.voters[self.challengers]
        if (plausible := prediction.along(shift)) is not None:
            return Relocation(
                prediction.moved(model, prediction.state + plausible), *sides, None, RARE
            )
        cycles = min(max((self.now - self._moved_at) // nanoseconds(model.period), 1), RARE)
        doubt = self.causes(cycles) * ~self._setting.network.measures[self.voters].any(axis=0)
        if cycles == RARE:  # a first jump says little about speeds; a second one does
            ceiling = 10 * np.sqrt(prediction.covariance.diagonal())
            doubt = np.where(np.arange(len(doubt)) == model.heading, doubt, doubt.clip(0, ceiling))
        moved = prediction.moved(model, prediction.state + shift, shift**2 + doubt**2)
        return Relocation(moved, *sides, Reset(self.now, cause, shift), cycles)

    def causes(self, cycles: int) -> Floats:
        """Return the error in each state that would have built up to the shift in some cycles.

        It is 0 for a state whose error would have moved the estimate another way.
        """
        network, moves = self._setting.network, self.shift != 0
        scale, jacobian = (
            network.resolution()[moves],
            network.model.step(self._prediction.state).jacobian,
        )
        with np.errstate(all="ignore"):
            effect, gap = (
                np.linalg.matrix_power(jacobian, cycles)[moves].T / scale,
                self.shift[moves] / scale,
            )
            reach, length = np.linalg.norm(effect, axis=1), np.linalg.norm(gap)
            fits = np.abs(effect @ gap) > reach * length / 3
            return np.nan_to_num(np.where(fits, length / reach, 0.0), posinf=0.0)
