"""Scenes of readings as (arrival, stamp, sensor, value), played live or replayed."""

from dataclasses import dataclass

import numpy as np

from jgt_ros.core.arrays import SECOND
from jgt_ros.core.estimator import Step
from jgt_ros.core.readings import Readings
from jgt_ros.core.windows import Window
from jgt_ros.inputs.pipeline import Pipeline
from support.inputs import pipeline_of

MS, PERIOD, HOUR = 10**6, 10**8, 3600 * SECOND
START = 1_700_000_000 * SECOND


def make(sensors=3, **more):
    group = {"count": sensors, "measures": ["x"], "std": 0.1}
    return pipeline_of(**{"seed": 1, "method": "one_by_one", "sensors": {"s": group}} | more)


def scene(seconds, rates=(10, 10, 10), start=START):
    rng, rows = np.random.default_rng(0), []
    for sensor, rate in enumerate(rates):
        for k in range(1, round(seconds * rate) + 1):
            stamp = start + k * SECOND // rate
            rows.append((stamp + MS, stamp, sensor, rng.normal(0, 0.1)))
    return sorted(rows)


def restamped(rows, change, sensors=None):
    return [(t, change(s) if not sensors or i in sensors else s, i, v) for t, s, i, v in rows]


def readings_of(rows):
    return Readings.of(*([row[k] for row in rows] for k in (1, 2, 3)))


@dataclass
class Run:
    pipeline: Pipeline
    steps: list
    windows: list
    fresh: list

    @property
    def used(self):
        return sum(len(step.readings) for step in self.steps)

    @property
    def skipped(self):
        return {(n.source, n.reason): n.count for n in self.pipeline.skips.notes() if n.count}

    def trace(self):
        """All that the cycles up to the last reading have found."""
        last = max(i for i, step in enumerate(self.steps) if len(step.readings))
        return [
            (s.end, s.state.tolist(), s.covariance.tolist(), s.verdict.tolist(), s.window is None)
            for s in self.steps[: last + 1]
        ]


def replay(pipeline, rows, chunk=500):
    items = list(pipeline.run(readings_of(rows[i : i + chunk]) for i in range(0, len(rows), chunk)))
    steps = [item for item in items if isinstance(item, Step)]
    windows = [item if isinstance(item, Window) else item.window for item in items]
    return Run(pipeline, steps, [window for window in windows if window], steps)


def live(pipeline, rows, clock=lambda time: time, act=lambda time: None):
    """Poll as the node does, a moment after each deadline."""
    results, published, taken = [], [], 0
    first = rows[0][0] // PERIOD * PERIOD - 5 * PERIOD + 21 * MS
    for time in range(first, rows[-1][0] + 5 * PERIOD, PERIOD):
        arrived = taken
        while arrived < len(rows) and rows[arrived][0] <= time:
            arrived += 1
        pipeline.add(readings_of(rows[taken:arrived]), clock(time))
        results.append(pipeline.advance(clock(time), published.append))
        taken = arrived
        act(time)
    assert list(map(id, published)) == [id(step) for each in results for step in each.fresh]
    results.append(pipeline.finish())
    names = ("settled", "windows", "fresh")
    return Run(pipeline, *([x for each in results for x in getattr(each, name)] for name in names))


def looped(seconds, rates=(10, 10, 10), times=2):
    once = scene(seconds, rates)
    return [(t + k * seconds * SECOND, *rest) for k in range(times) for t, *rest in once]
