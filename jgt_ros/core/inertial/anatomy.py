"""An inertial network taken apart: its IMUs, the parts of its other sensors, and their states."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from jgt_ros.core import chi2
from jgt_ros.core.arrays import LONG_AGO, Floats, Records
from jgt_ros.core.errors import SetupError
from jgt_ros.core.filtering.protection import SIGMAS
from jgt_ros.core.inertial import budgets
from jgt_ros.core.inertial.budgets import Slow
from jgt_ros.core.inertial.engine import tables
from jgt_ros.core.inertial.engine.filter import Design
from jgt_ros.core.inertial.engine.tables import FAULT_STATES, ROLLS, SUPPOSED, Role
from jgt_ros.core.models import InertialModel
from jgt_ros.core.models.inertial import FIELD, GRAVITY, IMU
from jgt_ros.core.network import Network

_ANGLES = ("roll", "pitch", "yaw")
_KINDS = (
    (Role.POSITION, ("x", "y", "")),
    (Role.POSITION, ("", "", "z")),
    (Role.VELOCITY, ("vx", "vy", "vz")),
    (Role.TILT, ("roll", "pitch", "")),
    (Role.HEADING, ("", "", "yaw")),
    (Role.TURN, IMU[:3]),
    (Role.PRESSURE, ("", "", "pressure")),
    (Role.FIELD, FIELD),
    (Role.RANGE, ("", "", "range")),
    (Role.GROUND, ("", "", "ground")),
)
_NO_IMU = f"the inertial model needs an IMU: a sensor that measures all of {', '.join(IMU)}"


@dataclass(frozen=True, slots=True)
class Part:
    """Components of one sensor that fail together."""

    index: int
    sensor: int
    role: Role
    columns: tuple[int, ...]
    """For each axis, its place in the sensor's readings, or -1."""
    is_pose: bool = False
    """Whether its sensor gives a position and a heading, and so defines the world's axes."""

    @property
    def axes(self) -> list[int]:
        """Those that it measures."""
        return [axis for axis, column in enumerate(self.columns) if column >= 0]

    @property
    def is_place(self) -> bool:
        """Whether it is a horizontal position."""
        return self.role is Role.POSITION and self.columns[2] < 0

    @property
    def is_height(self) -> bool:
        """Whether it is a height in the world."""
        return self.role is Role.POSITION and self.columns[2] >= 0

    @property
    def shows_heading(self) -> bool:
        """Whether it tells the heading once the body accelerates."""
        return self.is_place or self.role in {Role.COURSE, Role.RANGE}


class Anatomy:
    """Built once, and shared by all copies of an estimator."""

    def __init__(self, network: Network, outlier_rate: float) -> None:
        assert isinstance(network.model, InertialModel)
        self.network, self.model = network, network.model
        self.imus = [s for s in range(len(network)) if set(IMU) <= set(self._names(s))]
        self.parts = [
            Part(index, -1, role, (0, 1, 2))
            for index, role in enumerate((Role.COURSE, Role.TURN, Role.VELOCITY, Role.COURSE))
        ]
        for sensor in range(len(network)):
            self._take_apart(sensor)
        self.aids = self.parts[SUPPOSED:]
        self.columns = np.array([part.columns for part in self.parts])
        self.has_world = any(part.shows_heading for part in self.aids)
        """Whether any sensor measures the motion in the world. If none does, the wheels and the
        first compass define it, and so have no calibration: an IMU alone would tell it wrongly."""
        self._states = [Slow(0.0)] * 9 + [budgets.GYRO_BIAS] * 3 + [budgets.ACCEL_BIAS] * 3
        self._states += [Slow(0.0)] * 3
        self._forgetting: dict[int, float] = {}
        self._shared: dict[object, int] = {}
        parts = np.zeros(len(self.parts), tables.PART)
        for name in ("latency", "scale", "zero", "wander", "own"):
            parts[name] = -1
        for part, record in zip(self.parts, parts, strict=True):
            self._describe(part, record)
        self._suppose(parts)
        self._states += [budgets.FAULT_OFFSET] * 3 + [budgets.FAULT_GROWTH] * 3
        self._check_size()
        self.prior: Floats = np.array([each.std for each in self._states])
        """The std of each state before any reading."""
        self.design = Design(
            self._tuning(parts, outlier_rate), parts, self._slowness(), self._imus()
        )
        self._mounts = b""
        self.remount()

    def __deepcopy__(self, memo: dict[int, object]) -> Anatomy:
        memo[id(self.design)] = self.design
        return self

    def having(self, *roles: Role) -> list[Part]:
        """Return the sensors' parts that have one of these roles."""
        return [part for part in self.aids if part.role in roles]

    def remount(self) -> None:
        """Take over the sensors' places, which a transform may have brought."""
        offsets = self.network.offset(slice(None))
        if (mounts := offsets.tobytes()) == self._mounts:
            return
        self._mounts, design, first = mounts, self.design, offsets[self.imus[0]]
        design.tuning["origin"] = design.parts["arm"][ROLLS] = -first
        design.parts["arm"][SUPPOSED:] = offsets[[part.sensor for part in self.aids]] - first
        design.imus["arm"] = offsets[self.imus] - first

    def _names(self, sensor: int) -> tuple[str, ...]:
        return self.network.layout(sensor).components

    def _take_apart(self, sensor: int) -> None:
        names, entry = self._names(sensor), self.network.entries[self.network.entry[sensor]]
        if sensor not in self.imus and set(names) & set(IMU[3:]):
            name = self.network.names[sensor]
            raise SetupError(
                f"sensors.{name}: an accelerometer counts only as part of an IMU; {_NO_IMU}"
            )
        for role, wanted in _KINDS:
            columns = tuple(names.index(each) if each in names else -1 for each in wanted)
            if max(columns) < 0 or (role is Role.TURN and sensor in self.imus):
                continue
            kind = Role.COURSE if role is Role.VELOCITY and entry.world_velocity else role
            is_pose = {"x", "y", "yaw"} <= set(names)
            self.parts.append(Part(len(self.parts), sensor, kind, columns, is_pose))

    def angle_columns(self, part: Part) -> tuple[int, ...]:
        """Return the columns to read for a part. One angle needs the others to make sense."""
        if part.role not in {Role.TILT, Role.HEADING}:
            return part.columns
        names = self._names(part.sensor)
        return tuple(names.index(each) if each in names else -1 for each in _ANGLES)

    def _state(self, slow: Slow, shared_by: object = None) -> int:
        if shared_by not in self._shared or shared_by is None:
            self._shared[shared_by] = len(self._states)
            self._states.append(slow)
        return self._shared[shared_by]

    def _against_the_world(self, slow: Slow) -> int:
        return self._state(slow if self.has_world else Slow(0.0))

    def _wander(self, seconds: float) -> int:
        state = self._state(Slow(1.0))
        self._forgetting[state] = 1 / seconds
        return state

    def _describe(self, part: Part, record: np.void) -> None:
        role, habit = part.role, budgets.HABITS[part.role]
        record["role"], record["memory"], record["rush"] = role, habit.memory, habit.rush
        record["weight"] = habit.weight
        if part.sensor < 0:
            return
        record["steadies"] = part.shows_heading or role is Role.VELOCITY
        if part.sensor not in self.imus and role is not Role.TURN:
            owner = role if role is Role.RANGE else part.sensor
            record["latency"] = self._state(budgets.LATENCY, ("latency", owner))
        self._add_states(part, record)

    def _add_states(self, part: Part, record: np.void) -> None:
        role = part.role
        if role is Role.POSITION:
            record["wander"][part.axes] = [self._wander(budgets.WANDER_SECONDS) for _ in part.axes]
        elif role is Role.VELOCITY:
            record["scale"], record["own"] = (
                self._against_the_world(budgets.WHEEL_SCALE),
                self._mount(),
            )
        elif role is Role.TURN:
            record["scale"] = self._state(budgets.TURN_SCALE)
        elif role is Role.HEADING and not part.is_pose:
            is_first = part is self.having(Role.HEADING)[0]
            record["zero"][2] = (self._against_the_world if is_first else self._state)(
                budgets.COMPASS
            )
        elif role is Role.PRESSURE:
            record["scale"] = self._state(budgets.AIR_SCALE)
            record["zero"][2] = self._state(budgets.WEATHER)
            record["wander"][2] = self._wander(budgets.AIR_SECONDS)
        elif role is Role.FIELD:
            record["zero"] = [self._state(budgets.HARD_IRON) for _ in range(3)]
            record["own"] = [self._state(budgets.FIELD) for _ in range(3)]
            record["least"] = budgets.LEAST_FIELD_BUDGET
        elif role is Role.RANGE:
            record["zero"][2] = self._state(budgets.RANGE_OFFSET, "range offset")
            record["anchor"] = self._anchor(part.sensor)
        elif role is Role.GROUND:
            record["own"][2] = self._state(budgets.TERRAIN)

    def _anchor(self, sensor: int) -> Floats:
        network = self.network
        anchors = network.layout(sensor).anchors
        assert anchors is not None
        return np.asarray(anchors[(sensor - network.first[network.entry[sensor]]) % len(anchors)])

    def _mount(self) -> list[int]:
        return [
            self._against_the_world(each)
            for each in (budgets.SIDE_SLIP, budgets.TILT, budgets.TILT)
        ]

    def _suppose(self, parts: Records) -> None:
        least = [budgets.STANDING_STILL, budgets.NO_TURN, budgets.NO_SLIDING, 0.0]
        parts["least"][:SUPPOSED] = np.array(least)[:, None]
        parts["memory"][:SUPPOSED] = 0.0, 0.0, parts["memory"][ROLLS], budgets.ROAMING_SECONDS
        parts["rush"][[tables.STANDS, tables.RESTS, tables.ROAMS]] = 0.0
        parts["steadies"][tables.STANDS] = 1
        parts["own"][ROLLS] = self._mount()

    def _check_size(self) -> None:
        if not self.imus:
            raise SetupError(f"{_NO_IMU}; add one, or set model.type: planar")
        if len(self.imus) > tables.MOST_IMUS or len(self._states) > tables.MOST_STATES:
            raise SetupError(
                f"the inertial model takes up to {tables.MOST_IMUS} IMUs, and about 25 other "
                "sensors that are no ranges; leave some out"
            )

    def _slowness(self) -> Records:
        slowness = np.zeros(len(self._states), tables.SLOWNESS)
        slowness["walk"] = [each.walk**2 for each in self._states]
        slowness["per_metre"] = [each.per_metre**2 for each in self._states]
        slowness["forgetting"][list(self._forgetting)] = list(self._forgetting.values())
        return slowness

    def _tuning(self, parts: Records, outlier_rate: float) -> Records:
        tuning = np.zeros(1, tables.TUNING)
        for name, value in budgets.TUNING.items():
            tuning[name] = value
        places = [part.index for part in self.aids if part.is_place]
        tuning["clock"] = parts["latency"][places[0]] if places else -1
        tuning["gravity"], tuning["sigmas"] = GRAVITY, SIGMAS
        tuning["gate"] = chi2.table(outlier_rate, 4)
        push, turn = self.model.noise_std[[0, 3]]
        tuning["coast_push"], tuning["coast_turn"] = (2 * push) ** 2, (turn / 4) ** 2
        return tuning

    def _imus(self) -> Records:
        imus = np.zeros(len(self.imus), tables.IMU)
        for record, sensor in zip(imus, self.imus, strict=True):
            layout = self.network.layout(sensor)
            columns = [layout.components.index(name) for name in IMU]
            record["sensor"], record["column"] = sensor, columns
            record["bias"], record["scale"] = layout.bias[columns], layout.scale[columns]
        imus["density"] = np.square(np.maximum(budgets.FIRST_NOISE, self.model.imu_noise))
        imus["shock"] = budgets.SHOCK
        imus["longest_pause"], imus["usual_pause"] = 0.25, 0.25
        imus["smoothing"], imus["stamp"] = budgets.TUNING["smoothing"], LONG_AGO
        return imus

    @property
    def fault_states(self) -> int:
        """The first of the states that a drifting part uses."""
        return len(self.prior) - FAULT_STATES
