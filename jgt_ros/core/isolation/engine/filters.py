"""One cycle of a bank of extended Kalman filters, in numpy. `src/bank.h` is its compiled twin.

Between readings the robot drives on an arc, and its velocities take a random walk:

    p ← p + e^{i(ψ + ωΔ/2)} (vx + i·vy) Δ sinc(ωΔ/2),    ψ ← ψ + ωΔ,    P ← F(P + Q/2)Fᵀ + Q/2

Each error state e with the decay λ and the noise q is Gauss-Markov, or for λ = 0 a random walk:

    e ← k·e,    var e ← k²·var e + q(1 - k²)/2λ,    k = exp(-λΔ)

A reading is fused if νᵀS⁻¹ν passes the gate. A filter is not scored by its likelihood, which would
favour the sharpest account of a healthy robot, but by misfit beyond the expected. With m the
running mean of a component's normalised innovations, worth n samples, that is per second

    max(n·m² - allowance, 0) / 4,    plus `refusal_rate` while refusals come in a row
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from jgt_ros.core.arrays import Bools, Codes, Floats, Ints, Records
from jgt_ros.core.isolation.anatomy import MOTION, Term
from jgt_ros.core.isolation.engine.observation import Expectation, expect
from jgt_ros.core.isolation.engine.tables import Form
from jgt_ros.core.models.planar import VX, VY, VYAW, YAW, X, Y, wrap

_MOST_STEPS = 10_000


class Work(NamedTuple):
    """One cycle for a bank: how it is built, the readings, and a row for each filter."""

    settings: Records
    components: Records
    owner: Ints
    """For each state, its component."""
    drives: Ints
    """For each state, the one that it is the rate of, or 0."""
    unit: Floats
    forms: Codes
    """By shape, as are `decay` and `noise`."""
    decay: Floats
    noise: Floats
    readings: Records
    rows: Records
    agility: Floats
    correlation: Floats
    shape: Codes
    cost: Floats
    """This and the following are written, for the filters whose cost is finite."""
    state: Floats
    covariance: Floats
    track: Records
    seen: Records
    """(filters, at least as many as the readings, width)."""


def advance(work: Work) -> None:
    """Take the running filters through a cycle."""
    slots, time = (work.cost < math.inf).nonzero()[0], 0.0
    filters, misfit = _Filters(work, slots), np.zeros(len(slots))
    work.seen[slots] = 0
    with np.errstate(all="ignore"):  # a filter that overflows is dropped
        filters.let_errors_age()
        for index, reading in enumerate(work.readings):
            filters.drive_for(reading["time"] - time)
            time = reading["time"]
            misfit += filters.take(index)
        filters.drive_for(work.settings["seconds"].item() - time)
        filters.x[:, YAW] = wrap(filters.x[:, YAW])
        is_finite = np.isfinite(filters.x[:, X] + filters.x[:, Y] + misfit)
    work.cost[slots] += np.where(is_finite, misfit, np.inf)
    work.state[slots], work.covariance[slots] = filters.x, filters.p
    work.track[slots] = filters.track


class _Filters:
    def __init__(self, work: Work, slots: Ints) -> None:
        self._work, self._settings, self._slots = work, work.settings[0], slots
        self.x, self.p, self.track = work.state[slots], work.covariance[slots], work.track[slots]
        self._diagonal = self.p.reshape(len(slots), len(work.unit) ** 2)[:, :: len(work.unit) + 1]
        self._forms = work.forms.take(work.shape[slots])
        # A filter that heeds no sensor of a velocity has to allow for all that the model does.
        agility = work.agility[:, None] * (work.components["state"][:, None] == [VX, VY, VYAW])
        told = ((self._forms != Form.IGNORED)[:, :, None] * agility).max(axis=1)
        most, settings = agility.max(axis=0), self._settings
        untold = np.where(
            most > 0, np.maximum(most, settings["lasting_noise"]), settings["velocity_noise"]
        )
        self._velocity_noise = np.where(told > 0, told, untold)

    def _shear(self, to: int, source: int, factor: Floats | float) -> None:
        """Let one state gain a multiple of another."""
        self.x[:, to] += factor * self.x[:, source]
        self.p[:, to] += np.reshape(factor, (-1, 1)) * self.p[:, source]
        self.p[:, :, to] += np.reshape(factor, (-1, 1)) * self.p[:, :, source]

    def let_errors_age(self) -> None:
        work, seconds = self._work, self._settings["seconds"]
        for rate in work.drives.nonzero()[0].tolist():
            self._shear(work.drives.item(rate), rate, seconds)
        by_state = work.shape[self._slots][:, work.owner], np.arange(len(work.unit))
        decay = work.decay[by_state]
        kept = np.exp(-decay * seconds)
        self.x *= kept
        self.p *= kept[:, :, None] * kept[:, None, :]
        exposure = np.where(decay > 0, (1 - kept**2) / (2 * decay), seconds)
        self._diagonal += work.noise[by_state] * work.unit * exposure

    def drive_for(self, seconds: float) -> None:
        steps = min(math.ceil(seconds / self._settings["longest_step"]), _MOST_STEPS)
        for _ in range(steps):
            self._drive(seconds / steps)

    def _drive(self, seconds: float) -> None:
        x, p, half = self.x, self.p, self.x[:, VYAW] * seconds / 2
        ahead = np.exp(1j * (x[:, YAW] + half)) * seconds * np.sinc(half / np.pi)
        step = ahead * (x[:, VX] + 1j * x[:, VY])
        x[:, X] += step.real
        x[:, Y] += step.imag
        x[:, YAW] = wrap(x[:, YAW] + 2 * half)
        slopes = np.stack([1j * step, ahead, 1j * ahead, 0.5j * seconds * step], axis=1)
        gains = np.zeros((len(x), VX, MOTION - YAW))
        gains[:, X], gains[:, Y], gains[:, YAW, -1] = slopes.real, slopes.imag, seconds
        noise = self._velocity_noise * seconds / 2
        self._diagonal[:, VX:MOTION] += noise
        p[:, :VX] += gains @ p[:, YAW:MOTION]
        p[:, :, :VX] += p[:, :, YAW:MOTION] @ gains.transpose(0, 2, 1)
        self._diagonal[:, VX:MOTION] += noise
        self._diagonal[:, :YAW] += self._settings["path_noise"] * np.abs(step)[:, None]

        kept = np.fmin(self._settings["widest"] / self._diagonal[:, :MOTION], 1.0)
        p[:, :MOTION] *= np.sqrt(kept)[:, :, None]
        p[:, :, :MOTION] *= np.sqrt(kept)[:, None, :]
        x[:, VX:MOTION] *= kept[:, VX:]

    def take(self, index: int) -> Floats:
        """Test one reading, fuse it where it passes, and return its misfit."""
        work, reading = self._work, self._work.readings[index]
        columns = np.isfinite(work.rows["variance"][index, : reading["count"]]).nonzero()[0]
        own, rows = reading["first"] + columns, work.rows[index, columns]
        components, forms = work.components[own], self._forms[:, own]
        for component, row, form in zip(components, rows, forms.T, strict=True):
            # The velocity is what the reference reads, less errors whose factors have changed.
            for term in (Term.SCALE, Term.BIAS):
                if change := row["carried"][term]:
                    factor = -change * (form == Form.AS_STATED)
                    self._shear(component["state"], component["term"][term], factor)
        each = [expect(self.x, *args) for args in zip(components, rows, forms.T, strict=True)]
        expected = Expectation(*(np.stack(field, axis=1) for field in zip(*each, strict=True)))
        off = rows["value"] - np.array([expected.ideal, expected.calibrated, expected.full])
        error, residual, innovation = np.where(components["state"] == YAW, wrap(off), off)
        slopes = expected.slopes[:, :, :MOTION]
        doubt = ((slopes @ self.p[:, :MOTION, :MOTION]) * slopes).sum(axis=2).clip(0)
        sure = self._settings["sure"] / np.where(components["state"] < VX, 1, 2)
        limit = np.sqrt(rows["tolerance"] + sure**2 * doubt)

        is_heeded, std = forms != Form.IGNORED, self._noise(rows, components, expected.lateness)
        noise = (
            std[:, :, None] * std[:, None, :] * work.correlation[index][np.ix_(columns, columns)]
        )
        normalised, refused = self._fuse(innovation, expected.slopes, noise, is_heeded)
        fails = refused[:, None] & is_heeded
        seen = np.stack([residual, doubt, normalised, fails], axis=2).view(work.seen.dtype)[:, :, 0]
        work.seen[self._slots[:, None], index, columns] = seen
        return self._score(reading, own, seen, error, limit)

    def _noise(self, rows: Records, components: Records, lateness: Floats) -> Floats:
        """Return the std of each component, with what linearising leaves out.

        A late pose is of a path that was no arc, and a late rate is carried on by a noisy slope.
        A heading error δ shortens a leg d by dδ²/2.
        """
        is_place = components["state"] < YAW
        swerve = self._settings["bend"] * np.abs(self.x[:, [VX]])
        swerve += np.sqrt(self._velocity_noise[:, :1]) / 4
        bend = (self._settings["bend"] + is_place * swerve) * lateness**2
        arc = is_place * np.square(self.p[:, YAW, :YAW]).sum(axis=1, keepdims=True) / 2
        carried_on = (components["state"] >= VX) * lateness / self._settings["slope_seconds"]
        return np.asarray(np.sqrt(rows["variance"] * (1 + carried_on**2) + bend**2 + arc))

    def _fuse(
        self, innovation: Floats, slopes: Floats, noise: Floats, is_heeded: Bools
    ) -> tuple[Floats, Bools]:
        """Return the normalised innovations, and which filters have refused the reading."""
        innovation, slopes = innovation * is_heeded, slopes * is_heeded[:, :, None]
        cross = slopes @ self.p
        both = is_heeded[:, :, None] & is_heeded[:, None, :]
        spread = np.where(both, cross @ slopes.transpose(0, 2, 1) + noise, np.eye(noise.shape[1]))
        inverse = np.linalg.inv(np.where(np.isfinite(spread), spread, np.eye(noise.shape[1])))
        pull = (inverse @ innovation[:, :, None])[:, :, 0]
        count = is_heeded.sum(axis=1)
        refused = (count > 0) & ~((pull * innovation).sum(axis=1) <= self._settings["gate"][count])
        cross[refused], pull[refused] = 0.0, 0.0
        self.x += (pull[:, None, :] @ cross)[:, 0]
        change = cross.transpose(0, 2, 1) @ inverse @ cross
        self.p[:] = (self.p - change + (self.p - change).transpose(0, 2, 1)) / 2
        return innovation / np.sqrt(spread.diagonal(axis1=1, axis2=2)), refused

    def _score(
        self, reading: Records, own: Ints, seen: Records, error: Floats, limit: Floats
    ) -> Floats:
        settings, track = self._settings, self.track[:, own]
        pace, interval, clip = reading["pace"], reading["interval"], settings["clip"]
        fails, was = seen["refused"] > 0, track["refusing"].copy()
        counts = ~(fails & ((was < 0) | (was + interval < reading["grace"])))
        track["refusing"] = np.where(fails, np.where(was < 0, 0.0, was + interval), -1.0)
        for name, value, is_taken in (
            ("mean", seen["innovation"].clip(-clip, clip), counts),
            ("error", error, ~fails),
            ("excess", (error / limit).clip(-clip, clip), ~fails),
        ):
            track[name] += np.where(is_taken, pace * (value - track[name]), 0.0)
        self.track[:, own] = track
        samples = min((2 - pace) / pace, settings["samples"])
        beyond = (track["mean"] ** 2 * samples - settings["allowance"]).clip(0) * counts
        refusal = settings["refusal_rate"] * min(interval, settings["longest_refusal"])
        return np.asarray(
            beyond.sum(axis=1) * interval / 4 + refusal * (fails & counts).any(axis=1)
        )
