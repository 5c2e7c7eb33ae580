"""What each kind of fault does to a reading z."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from jgt_ros.config.settings.simulation import FaultKind, FaultSettings
from jgt_ros.core.arrays import SECOND, Bools, Floats, Ints, nanoseconds
from jgt_ros.core.errors import SetupError
from jgt_ros.core.models.inertial import POSITION
from jgt_ros.core.network import Network
from jgt_ros.core.readings import Readings
from jgt_ros.sim.faults.past import Past
from jgt_ros.sim.selection import bounds, one_each, positions

_LATEST = 3600.0  # seconds of readings that `late` may keep


@dataclass(slots=True)
class Draft:
    """Readings while the faults work on them."""

    original: Readings
    elapsed: Ints
    state: Floats | None
    """The true state, once or for each reading. None for a recording."""
    value: Floats
    covariance: Floats | None
    corrupted: Bools
    kept: Bools
    noise_factor: Floats | None = None
    shared_error: Floats | None = None

    def state_of(self, rows: Ints) -> Floats | None:
        """Return the true state at some of the readings."""
        return self.state if self.state is None or self.state.ndim == 1 else self.state[rows]


class Fault(ABC):
    """Changes the readings of some sensors for some time."""

    probability = 1.0
    needs_size: ClassVar[bool] = True
    hits_all_components: ClassVar[bool] = False

    def __init__(
        self, settings: FaultSettings, network: Network, sensors: Ints, rng: np.random.Generator
    ) -> None:
        if self.needs_size and not any(settings.size):
            raise SetupError(f"{settings.kind} needs a size other than 0")
        self.kind, self.sensors = settings.kind, sensors
        self.start, self.end = bounds(settings)
        self.probability = settings.probability or self.probability
        self._network, self._rng, self._settings = network, rng, settings
        self._chosen = np.zeros(len(network), np.bool_)
        self._chosen[sensors] = True
        self._lay_out()

    def _lay_out(self) -> None:
        """Give each entry of the network a size and a mask, by component."""
        network, settings = self._network, self._settings
        self._size = np.zeros((len(network.entries), network.width))
        self._mask = np.zeros(self._size.shape, np.bool_)
        for entry in np.unique(network.entry[self.sensors]).tolist():
            offered = network.layouts[entry].components
            whole = self.hits_all_components or len(settings.size) > 1
            names = settings.components or (offered if whole else offered[:1])
            columns = positions("component", names, offered)
            self._size[entry, columns] = one_each("size", settings.size or [0.0], names)
            self._mask[entry, columns] = True

    def strike(self, draft: Draft) -> None:
        """Change those readings that the fault applies to."""
        during = (self.start <= draft.elapsed) & (draft.elapsed < self.end)
        rows = np.flatnonzero(during & self._chosen[draft.original.sensor] & draft.kept)
        if self.probability < 1:
            rows = rows[self._rng.random(len(rows)) < self.probability]
        if len(rows):
            self._change(draft, rows, self._network.entry[draft.original.sensor[rows]])

    @abstractmethod
    def _change(self, draft: Draft, rows: Ints, entry: Ints) -> None:
        """Change these readings, which are of these entries."""

    def _age(self, draft: Draft, rows: Ints) -> Floats:
        return np.asarray((draft.elapsed[rows, None] - self.start) / SECOND)

    def _add(self, draft: Draft, rows: Ints, bias: Floats) -> None:
        draft.value[rows] += bias
        draft.corrupted[rows] |= bias.any(axis=1)

    def _replace(self, draft: Draft, rows: Ints, value: Floats) -> None:
        draft.corrupted[rows] |= (value != draft.value[rows]).any(axis=1)
        draft.value[rows] = value


class Offset(Fault):
    """z + size."""

    def _change(self, draft: Draft, rows: Ints, entry: Ints) -> None:
        self._add(draft, rows, self._size[entry])


class Intermittent(Offset):
    """z + size, now and then."""

    probability = 0.2


class Drift(Fault):
    """z + size·(t - start)."""

    def _change(self, draft: Draft, rows: Ints, entry: Ints) -> None:
        self._add(draft, rows, self._size[entry] * self._age(draft, rows))


class Gain(Fault):
    """size·z: a flipped sign, a wrong unit, wheels that spin or, with 0, a dead channel."""

    needs_size = False

    def _lay_out(self) -> None:
        if set(self._settings.size) <= {1.0}:
            raise SetupError("the size of gain is a factor other than 1, such as 2 or -1")
        super()._lay_out()
        self._size[~self._mask] = 1.0

    def _change(self, draft: Draft, rows: Ints, entry: Ints) -> None:
        self._replace(draft, rows, self._size[entry] * draft.value[rows])


class Late(Fault):
    """z(t - size), stamped t. Readings that would predate the sensor's first are not sent."""

    hits_all_components = True

    def _lay_out(self) -> None:
        size = self._settings.size
        if len(size) > 1 or not 0 < size[0] <= _LATEST:
            raise SetupError(f"the size of late is one number of seconds, from 0 to {_LATEST:g}")
        super()._lay_out()
        self._delay, self._past = nanoseconds(size[0]), Past(self._network, size[0])

    def strike(self, draft: Draft) -> None:
        """Remember the readings from before the start, too."""
        sensor = draft.original.sensor
        rows = np.flatnonzero(self._chosen[sensor] & draft.kept & (draft.elapsed < self.end))
        value = draft.value[rows]
        if draft.covariance is not None:
            value[np.isinf(draft.covariance[rows].diagonal(axis1=1, axis2=2))] = np.nan
        self._past.add(sensor[rows], draft.elapsed[rows], value)
        super().strike(draft)

    def _change(self, draft: Draft, rows: Ints, entry: Ints) -> None:
        old = self._past.at(draft.original.sensor[rows], draft.elapsed[rows] - self._delay)
        known = self._mask[entry] & ~np.isnan(old)
        draft.kept[rows] = known.any(axis=1)
        self._replace(draft, rows, np.where(known, old, draft.value[rows]))


class Noisy(Fault):
    """z + N(0, size²)."""

    def _change(self, draft: Draft, rows: Ints, entry: Ints) -> None:
        size = self._size[entry]
        self._add(draft, rows, size * self._rng.standard_normal(size.shape))


class Adversary(Noisy):
    """The paper's: z + N(0, size²), on a different few readings each cycle."""

    probability = 0.01
    hits_all_components = True


class Ramp(Fault):
    """z + h(x + size·(t - start)) - h(x): the sensors agree on a false, receding state."""

    def _lay_out(self) -> None:
        network, settings = self._network, self._settings
        states = network.model.states
        names = settings.components or states[: len(settings.size)]
        self._rate, self._speed = np.zeros((2, len(states)))
        self._rate[positions("state", names, states)] = one_each("size", settings.size, names)
        # A liar that also measures speed along the world's axes keeps its story straight.
        self._told = np.zeros(network.present.shape)
        if network.observations:
            self._told = network.observations.world_velocity_axes @ self._rate[POSITION]
        elif network.model.heading is None:
            for name in names:
                if f"v{name}" in states:
                    self._speed[states.index(f"v{name}")] = self._rate[states.index(name)]
        misled = (self._rate != 0) | (self._speed != 0)
        anywhere = np.sqrt(np.arange(2, len(states) + 2))
        slopes = network.expect(anywhere, self.sensors)[1][..., misled]
        if not (slopes.any() or self._told[self.sensors].any()):
            raise SetupError(
                f"none of its sensors measures {', '.join(names)}; name states that they measure "
                "in components"
            )

    def _change(self, draft: Draft, rows: Ints, entry: Ints) -> None:  # noqa: ARG002
        network, sensors = self._network, draft.original.sensor[rows]
        state = draft.state_of(rows)
        if state is None:
            if network.is_range[sensors].any():
                raise SetupError("a ramp on recorded ranges needs the true position; use drift")
            if network.observations and network.observations.is_magnetometer[sensors].any():
                raise SetupError("a ramp on a recorded field needs the true attitude; use drift")
            state = np.zeros(len(self._rate))
        false = state + self._rate * self._age(draft, rows) + self._speed
        lie = network.expect(false, sensors)[0] - network.expect(state, sensors)[0]
        self._add(draft, rows, lie + self._told[sensors])


class Stuck(Fault):
    """Repeats its first reading after the start, or `size` if that is given."""

    needs_size = False
    hits_all_components = True

    def _lay_out(self) -> None:
        super()._lay_out()
        self._held = self._size[self._network.entry]
        self._holding = np.full(len(self._network), bool(self._settings.size))

    def _change(self, draft: Draft, rows: Ints, entry: Ints) -> None:
        sensor = draft.original.sensor
        new = rows[~self._holding[sensor[rows]]]
        new = new[draft.elapsed[new].argsort(kind="stable")]
        first = new[np.unique(sensor[new], return_index=True)[1]]
        self._held[sensor[first]], self._holding[sensor[first]] = draft.value[first], True
        repeated = np.where(self._mask[entry], self._held[sensor[rows]], draft.value[rows])
        self._replace(draft, rows, repeated)


class Silent(Fault):
    """Sends nothing."""

    needs_size = False

    def _lay_out(self) -> None:
        if self._settings.size or self._settings.components:
            raise SetupError("silent takes no size or components; give its length by start and end")

    def _change(self, draft: Draft, rows: Ints, entry: Ints) -> None:  # noqa: ARG002
        draft.kept[rows] = False


class Mistuned(Fault):
    """Has `size` times the noise that it states.

    A simulated sensor's noise is scaled. That of a recording cannot be, so its claim is.
    """

    hits_all_components = True

    def _lay_out(self) -> None:
        if min(self._settings.size) <= 0:
            raise SetupError("the size of mistuned is its true noise over the stated, so above 0")
        super()._lay_out()
        self._size[~self._mask] = 1.0

    def _change(self, draft: Draft, rows: Ints, entry: Ints) -> None:
        factor, state = self._size[entry], draft.state_of(rows)
        if state is None:
            self._restate(draft, rows, entry)
            return
        network, sensors = self._network, draft.original.sensor[rows]
        exact = network.expect(state, sensors)[0]
        noise = network.difference(draft.original.value[rows], exact, sensors)
        if draft.shared_error is not None:
            noise -= draft.shared_error[rows]
        draft.value[rows] += (factor - 1) * noise
        if draft.noise_factor is None:
            draft.noise_factor = np.ones(draft.value.shape)
        draft.noise_factor[rows] *= factor

    def _restate(self, draft: Draft, rows: Ints, entry: Ints) -> None:
        before = (
            draft.original.covariance_or_nan() if draft.covariance is None else draft.covariance
        )
        stated, factor = before[rows], self._size[entry]
        configured = np.isnan(stated[:, 0, 0])
        stated[configured] = configured_noise(self._network)[entry[configured]]
        draft.covariance = before.copy()
        draft.covariance[rows] = stated / (factor[:, :, None] * factor[:, None, :])


def configured_noise(network: Network) -> Floats:
    """Return each entry's R, padded with the identity; NaN where none is configured."""
    noise = np.tile(np.eye(network.width), (len(network.layouts), 1, 1))
    for padded, layout in zip(noise, network.layouts, strict=True):
        size = len(layout.components)
        padded[:size, :size] = np.nan if layout.covariance is None else layout.covariance
    return noise


FAULTS: dict[FaultKind, type[Fault]] = {
    "offset": Offset,
    "drift": Drift,
    "ramp": Ramp,
    "noisy": Noisy,
    "stuck": Stuck,
    "intermittent": Intermittent,
    "adversary": Adversary,
    "silent": Silent,
    "mistuned": Mistuned,
    "gain": Gain,
    "late": Late,
}
