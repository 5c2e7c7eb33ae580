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
        self.defenders = self._count_defenders() if len(self.challengers) else 0

    def _count_defenders(self) -> int:
        vote, setting, challengers = self.vote, self._setting, self.challengers
        # Content with both states, a sensor still defends the old one if it can tell them apart.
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

    @property
    def cycles_since_move(self) -> int:
        """Over how many cycles the shift may have built up."""
        return min(
            max((self.now - self._moved_at) // nanoseconds(self._setting.network.model.period), 1),
            RARE,
        )

    def relocation(self, cause: str) -> Relocation:
        """Move the prediction to the vote. A move that it gave no chance is a jump, and a reset."""
        prediction, model, shift = self._prediction, self._setting.network.model, self.shift
        sides = self.voters[~self.vote.best.agree], self.voters[self.challengers]
        if (plausible := prediction.along(shift)) is not None:
            return Relocation(
                prediction.moved(model, prediction.state + plausible), *sides, None, RARE
            )
        moved = prediction.moved(
            model, prediction.state + shift, shift**2 + self._causes(shift) ** 2
        )
        return Relocation(moved, *sides, Reset(self.now, cause, shift), self.cycles_since_move)

    def _causes(self, shift: Floats) -> Floats:
        """Return the error in each unmeasured state that would have built up to this shift."""
        network, prediction, moves = self._setting.network, self._prediction, shift != 0
        with np.errstate(all="ignore"):
            jacobian, scale = network.model.step(prediction.state).jacobian, network.resolution()
            effect = np.linalg.matrix_power(jacobian, self.cycles_since_move)
            reach = np.linalg.norm(effect[moves] / scale[moves, None], axis=0)
            causes = np.linalg.norm(shift[moves] / scale[moves]) / reach
        if self.cycles_since_move == RARE:  # a first jump says little about speeds; a second does
            ceiling = 10 * np.sqrt(prediction.covariance.diagonal())
            if network.model.heading is not None:
                ceiling[network.model.heading] = np.inf
            causes = np.minimum(causes, ceiling)
        inferred = ~network.measures[self.voters].any(axis=0)
        return np.where(inferred & np.isfinite(causes), causes, 0.0)
