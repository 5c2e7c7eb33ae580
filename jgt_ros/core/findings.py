"""What is said about readings and sensors. The numbers are those of the ROS messages."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

from jgt_ros.core.arrays import SECOND, Codes, Floats, Ints
from jgt_ros.wording.findings import episode_line, finding_of, limit_line


class _Labelled(IntEnum):
    @property
    def label(self) -> str:
        """The word that files and people see."""
        return self.name.lower()


class Verdict(_Labelled):
    """What became of one reading. From OUTLIER on, it was judged faulty."""

    USED = 0
    UNUSED = 1
    """Left out without blame: in no pool that passed, or held while the state is unknown."""
    EXCLUDED = 2
    """The operator has excluded its sensor."""
    OUTLIER = 3
    QUARANTINED = 4
    CONFLICT = 5
    """Refused while its sensor is in a conflict that no majority settles."""
    DECODED = 6
    """Named by the linear program of the paper's method."""


class Health(_Labelled):
    """The standing of one sensor."""

    HEALTHY = 0
    SUSPECT = 1
    QUARANTINED = 2
    SILENT = 3
    EXCLUDED = 4


class Kind(_Labelled):
    """What is wrong during an episode, and so what its size means."""

    OFFSET = 0
    """Size: reading minus truth."""
    DRIFT = 1
    """Size: growth of the offset per second."""
    NOISY = 2
    """Size: standard deviation."""
    STUCK = 3
    """Size: the value that it repeats."""
    INTERMITTENT = 4
    """Size: root mean square error of the bad readings."""
    SILENT = 5
    """Size: seconds without a reading."""
    MISTUNED = 6
    """Size: the `std` to configure. Advice, not a fault."""
    CONFLICT = 7
    """Size: the disagreement. It cannot be told who is wrong."""
    CLIPPING = 8
    """Size: the value at which an IMU saturates."""
    VIBRATION = 9
    """Size: the standard deviation of an IMU's shaking. Advice, not a fault."""

    @property
    def is_advice(self) -> bool:
        """Whether it leaves its sensor healthy."""
        return self in {Kind.MISTUNED, Kind.VIBRATION}


@dataclass(frozen=True, slots=True)
class Cause:
    """A known mistake that a fault looks like, and how to mend it."""

    text: str
    """Such as "it reports degrees for radians"."""
    remedy: str
    """Such as "mend the driver, or set scale: 57.3 for it"."""


@dataclass(frozen=True, slots=True)
class Episode:
    """A lasting fault of one sensor."""

    id: int
    """Unique in a run. A later record with the same id replaces an earlier one."""
    sensor: str
    kind: Kind
    start: int
    """When it began, as far as the evidence reaches back."""
    detected: int
    """The end of the cycle in which it was first reported."""
    end: int | None
    """None while it lasts."""
    size: float
    unit: str
    """Of `size`; empty where it is not known."""
    component: str
    """The measured component that `size` refers to."""
    others: tuple[str, ...] = ()
    """In a conflict, (some of) the other side. Empty if that is the motion model."""
    cause: Cause | None = None

    def describe(self, clock: Callable[[int], str] = lambda ns: f"{ns / SECOND:.1f} s") -> str:
        """Say it in plain words: "A3: offset +0.42 m since 12:03:11"."""
        return episode_line(self, clock)

    def finding(self) -> str:
        """Say what is wrong, without who or when: "offset +0.42 m"."""
        return finding_of(self)


@dataclass(frozen=True, slots=True)
class Reset:
    """The estimate was moved, not filtered."""

    stamp: int
    cause: str
    """"majority", "lone sensor", or whatever was passed to `Estimator.reset`."""
    shift: Floats
    """New state minus old."""


@dataclass(frozen=True, slots=True)
class Calibration:
    """An error that healthy sensors share. It is estimated, and is no fault."""

    name: str
    """`range_offset`, `range_scale` or `tag_height`; each beyond what the config states."""
    value: float
    std: float
    unit: str
    applied: bool
    """Whether it is beyond doubt. The readings are corrected only once one of them is."""


@dataclass(frozen=True, slots=True)
class Imperfection:
    """An ordinary error of one of a robot's sensors, beyond what its config states.

    | name        | component   | the sensor reads                                         |
    | ----------- | ----------- | -------------------------------------------------------- |
    | `bias`      | vyaw, yaw   | `value` too much                                         |
    | `scale`     | vx, vyaw    | 1 + `value` times the truth                              |
    | `side_slip` | vy          | `value`·vyaw too much: its vy is that of a point ahead   |
    | `off_axis`  | vx          | `value`·vyaw too much: its vx is that of one to its right |
    | `latency`   | x           | the position of `value` seconds before its stamp         |
    | `wander`    | x, y        | `value` too much just now, which passes within a minute  |

    The inertial model has `bias` for each axis of an IMU or a magnetometer, `latency` for any
    sensor but an IMU, and:

    | name        | component   | meaning                                                  |
    | ----------- | ----------- | -------------------------------------------------------- |
    | `tilt`      | pitch, yaw  | The IMU is turned by `value` from the way the wheels run |
    | `lever_arm` | x, y, z     | The IMU is `value` from where it is said to be           |
    | `noise`     | an IMU's    | Its measured white noise, per √Hz                        |
    """

    sensor: str
    component: str
    name: str
    value: float
    std: float
    unit: str


@dataclass(frozen=True, slots=True)
class Learnt:
    """What the readings so far have shown of the sensors. Arrays are (sensors, width)."""

    jitter: Floats
    """The error that is new in each reading, as a multiple of the std in use; NaN if unknown."""
    slow: Floats
    """What that leaves of the std for errors that last, as a multiple of it."""
    widening: Floats
    """The std in use over the stated one."""
    calibration: tuple[Calibration, ...] = ()
    imperfections: tuple[Imperfection, ...] = ()
    """Revised once a second."""


@dataclass(frozen=True, slots=True)
class HealthTable:
    """The standing of every sensor, as arrays in the order of `Network.names`."""

    state: Codes
    """`Health` values."""
    ratio: Floats
    """Test ratio of the latest reading: its χ² statistic over the gate. Above 1 it fails."""
    rate: Floats
    """Readings per second, smoothed."""
    last_heard: Ints
    """Stamp of the latest reading; meaningless where `readings` is 0."""
    readings: Ints
    refused: Ints
    """How many of the readings were judged faulty."""


@dataclass(frozen=True, slots=True)
class Redundancy:
    """How many faulty sensors a configuration can cope with, for one state."""

    state: str
    observers: int
    """Sensors whose readings depend on this state directly, or else through the model."""
    direct: bool
    detect: int
    name: int

    def describe(self) -> str:
        """Say it in plain words."""
        return limit_line(self)
