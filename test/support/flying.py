"""Vehicles with an IMU, whose readings follow exactly from a smooth path."""

from dataclasses import dataclass, field

import numpy as np
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation

from jgt_ros import Estimator, InertialModel, Network, Options, Readings, Sensor, decode
from jgt_ros.core.models.inertial import GRAVITY, IMU, SCALE_HEIGHT

FIELD = np.array([1e-6, 2e-5, -4.4e-5])
UP = np.array([0.0, 0.0, 1.0])
TICK = 1e-3

KINDS = {  # name: components, rate, std
    "imu": (IMU, 200, [0.01] * 3 + [0.1] * 3),
    "gps": (("x", "y", "z"), 5, [0.5, 0.5, 1.0]),
    "course": (("vx", "vy", "vz"), 5, 0.1),
    "wheels": (("vx", "vyaw"), 20, [0.05, 0.03]),
    "pose": (("x", "y", "z", "roll", "pitch", "yaw"), 10, [0.05] * 3 + [0.01] * 3),
    "compass": (("yaw",), 10, 0.05),
    "baro": (("pressure",), 10, 6.0),
    "mag": (("mx", "my", "mz"), 10, 1e-6),
    "lidar": (("ground",), 10, 0.05),
    "anchor": (("range",), 5, 0.1),
}
WANDERS = {"gps", "pose", "baro"}


def _eased(t, rest):
    """Return a time that stands still at first, and then smoothly gets going."""
    return np.logaddexp(0, 2 * (t - rest)) / 2 if rest else t


def drone(seed, *, rest=5.0, loops=False):
    """Return a path that leans into its accelerations, or tumbles through every attitude."""
    rng = np.random.default_rng(seed)
    pace, phase = rng.uniform(0.15, 0.45, (4, 2)), rng.uniform(0, 6.3, (4, 2))
    size, facing = np.array([8, 8, 2, 0.8])[:, None], rng.uniform(-np.pi, np.pi)

    def waves(t):
        t = _eased(t, rest)
        return (size * (np.sin(pace * t[:, None, None] + phase) - np.sin(phase))).sum(axis=2)

    def path(t):
        now = waves(t)
        lean = (waves(t + 0.3) - 2 * now + waves(t - 0.3))[:, :2] / 0.09 / GRAVITY
        attitude = Rotation.from_rotvec(np.column_stack([-lean[:, 1], lean[:, 0], 0 * t]))
        pitch = _eased(t, rest) * 0.9 * loops
        turned = Rotation.from_euler("ZY", np.column_stack([facing + now[:, 3], pitch]))
        return now[:, :3], attitude * turned

    return path


def car(seed, *, rest=5.0, speed=10.0):
    """Return a path that goes where its nose points, over gentle hills."""
    rng = np.random.default_rng(seed)
    pace, phase, facing = rng.uniform(0.1, 0.3, 3), rng.uniform(0, 6.3, 3), rng.uniform(-3, 3)
    start = rng.uniform(0, 1)

    def place(way):
        x = speed * (way + 0.3 * np.sin(pace[0] * way + phase[0]) / pace[0])
        local = np.column_stack([x, 25 * np.sin(x / (speed * 5) + start), np.sin(x / 90)])
        return Rotation.from_euler("z", facing).apply(local)

    def path(t):
        way = _eased(t, rest)
        x, y, z = (place(way + 0.01) - place(way - 0.01)).T
        angles = np.column_stack([np.arctan2(y, x), -np.arctan2(z, np.hypot(x, y))])
        return place(way) - place(np.zeros(1)), Rotation.from_euler("ZY", angles)

    return path


def felt(path, t, offset):
    """Return a point's position, attitude, velocity, body rate and specific force."""
    (before, was), (now, attitude), (after, will) = (path(t + k * TICK) for k in (-1, 0, 1))
    before, now, after = (
        before + was.apply(offset),
        now + attitude.apply(offset),
        after + will.apply(offset),
    )
    force = attitude.inv().apply((after - 2 * now + before) / TICK**2 + GRAVITY * UP)
    return (
        now,
        attitude,
        (after - before) / (2 * TICK),
        (was.inv() * will).as_rotvec() / (2 * TICK),
        force,
    )


def ideal(kind, sensor, path, t):
    place, attitude, velocity, rate, force = felt(path, t, np.array(sensor.offset or [0.0] * 3))
    angles = attitude.as_euler("ZYX")[:, ::-1] if kind in {"pose", "compass"} else place
    return {
        "imu": lambda: np.hstack([rate, force]),
        "gps": lambda: place,
        "course": lambda: velocity,
        "wheels": lambda: np.column_stack([attitude.inv().apply(velocity)[:, 0], rate[:, 2]]),
        "pose": lambda: np.hstack([place, angles]),
        "compass": lambda: angles[:, 2:],
        "baro": lambda: 1e5 * np.exp(-place[:, 2:] / SCALE_HEIGHT),
        "mag": lambda: attitude.inv().apply(FIELD),
        "lidar": lambda: (place[:, 2:] + 10) / attitude.apply(UP)[:, 2:],
        "anchor": lambda: np.linalg.norm(place - sensor.anchor, axis=1, keepdims=True),
    }[kind]()


@dataclass
class Trip:
    """Sensors are named by their kind and any digits. `streams` has each one's times and values."""

    path: object
    names: tuple
    seconds: float = 60.0
    seed: int = 0
    settings: dict = field(default_factory=dict)
    """By sensor: further arguments of `Sensor`."""
    period: float = 0.1

    def __post_init__(self):
        rng, self.sensors, self.streams, self.biases = np.random.default_rng(self.seed), [], {}, {}
        for name in self.names:
            kind = name.rstrip("0123456789")
            components, rate, std = KINDS[kind]
            stated = {"std": None if kind == "imu" else std, "world_velocity": kind == "course"}
            sensor = Sensor(name, components, **stated | self.settings.get(name, {}))
            t = np.arange(rng.uniform(0, 1 / rate), self.seconds, 1 / rate)
            noise = rng.normal(size=(len(t), len(components)))
            if kind in WANDERS:
                kept, drawn = np.exp(-1 / (30 * rate)), rng.normal(size=noise.shape)
                drawn[1:] *= np.sqrt(1 - kept**2)
                noise[:, :3] = (0.6 * noise + 0.8 * lfilter([1], [1, -kept], drawn, axis=0))[:, :3]
            value = ideal(kind, sensor, self.path, t) + noise * std
            if kind == "imu":
                self.biases[name] = rng.normal(size=6) * ([0.01] * 3 + [0.15] * 3)
                value += self.biases[name]
            self.sensors.append(sensor)
            self.streams[name] = t, value

    def alter(self, name, start, end, change):
        """Call `change(values, seconds since start)` on a span of a stream, which edits it."""
        t, value = self.streams[name]
        span = slice(*t.searchsorted([start, end]))
        change(value[span], t[span] - start)
        return self

    def add(self, name, column, size, start, end=np.inf, *, growing=False):
        def change(value, age):
            value[:, column] += size * (age if growing else 1)

        return self.alter(name, start, end, change)

    def freeze(self, name, start, end=np.inf):
        return self.alter(name, start, end, lambda value, _: np.copyto(value, value[0].copy()))

    def silence(self, name, start, end=np.inf):
        t, value = self.streams[name]
        kept = (t < start) | (t > end)
        self.streams[name] = t[kept], value[kept]
        return self

    def cycles(self):
        width = max(value.shape[1] for _, value in self.streams.values())
        every = Readings.join(
            [
                Readings.of(
                    np.round(t * 1e9),
                    np.full(len(t), i),
                    np.pad(v, [(0, 0), (0, width - v.shape[1])]),
                )
                for i, (t, v) in enumerate(self.streams.values())
                if len(t)
            ]
        )
        every = every[every.stamp.argsort(kind="stable")]
        ends = np.arange(1, round(self.seconds / self.period) + 1) * round(self.period * 1e9)
        cuts = [0, *every.stamp.searchsorted(ends, "right")]
        return [(end, every[a:b]) for end, a, b in zip(ends.tolist(), cuts, cuts[1:], strict=False)]

    def estimator(self, method="adaptive", slides=None, **arguments):
        network = Network(InertialModel(period=self.period, slides=slides), self.sensors)
        return Estimator(network, Options(method=method, seed=1), **arguments)

    def run(self, estimator=None, **arguments):
        estimator = estimator or self.estimator(**arguments)
        return Flown(self, [estimator.step(*cycle) for cycle in self.cycles()], estimator.flush())


class Flown:
    """A run, beside its truth."""

    def __init__(self, trip, steps, last_window):
        self.steps, self.t = steps, np.array([step.end for step in steps]) / 1e9
        self.state = np.array([step.state for step in steps])
        self.covariance = np.array([step.covariance for step in steps])
        self.bound = np.array([step.position_bound for step in steps])
        self.reports = [decode(w) for w in [*(step.window for step in steps), last_window] if w]
        self.episodes = list({e.id: e for report in self.reports for e in report.episodes}.values())
        place, attitude, velocity, _, _ = felt(trip.path, self.t, np.zeros(3))
        estimated = Rotation.from_euler("ZYX", self.state[:, 5:2:-1])
        level = Rotation.from_euler("z", -self.state[:, 5:6])
        turn = level.apply((estimated * attitude.inv()).as_rotvec())
        speed = self.state[:, 6:9] - attitude.inv().apply(velocity)
        self.error = np.hstack([self.state[:, :3] - place, turn, speed])
        self.distance = np.hypot(*self.error[:, :2].T)
        self.tilt = np.hypot(*self.error[:, 3:5].T)

    def between(self, start, end=np.inf):
        return (self.t >= start) & (self.t <= end)

    @property
    def troubles(self):
        """The kinds of each sensor's faults and conflicts."""
        found = {}
        for each in self.episodes:
            if each.kind.label not in {"silent", "mistuned", "vibration"}:
                found.setdefault(each.sensor, set()).add(each.kind.label)
        return found

    @property
    def named(self):
        return {sensor for sensor, kinds in self.troubles.items() if kinds != {"conflict"}}

    def nees(self, states, start):
        rows = self.between(start)
        error, covariance = (
            self.error[rows][:, states],
            self.covariance[rows][:, states][:, :, states],
        )
        return np.einsum(
            "ni,ni->n", error, np.linalg.solve(covariance, error[..., None])[..., 0]
        ) / len(states)

    def listed(self, sensor):
        """Return the times of a sensor's readings that were judged faulty."""
        faults = [report.faults for report in self.reports if sensor in report.faults.names]
        return np.sort(
            [s / 1e9 for f in faults for s in f.stamp[f.sensor == f.names.index(sensor)]]
        )

    def learnt(self, sensor, name, component):
        (found,) = (
            each
            for each in self.steps[-1].learnt.imperfections
            if (each.sensor, each.name, each.component) == (sensor, name, component)
        )
        return found
