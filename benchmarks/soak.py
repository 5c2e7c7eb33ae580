"""A million cycles of the live pipeline, while faults come and go."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil

from benchmarks.results import Check, Result, at_most, duration, megabytes
from benchmarks.workloads import network
from jgt_ros.config import parse_config
from jgt_ros.core.arrays import SECOND, Floats
from jgt_ros.core.decoder import decode
from jgt_ros.core.readings import Readings
from jgt_ros.inputs.pipeline import Pipeline

_SENSORS, _PERIOD = 20, SECOND // 10
_SPELL, _FAULTY = 2000, slice(500, 700)  # cycles; in each spell one sensor fails for a while


def _spells(count: int) -> Iterator[tuple[Floats, Floats, str]]:
    """Yield the true position in each cycle, each sensor's reading or NaN, and who fails."""
    rng, (position, speed) = np.random.default_rng(0), (0.0, 1.5)
    for spell in range(count):
        push = rng.normal(0, 0.1, _SPELL) * 0.1
        speeds = speed + push.cumsum()
        truth = position + ((speeds - push / 2) * 0.1).cumsum()
        position, speed = truth[-1], speeds[-1]
        values = truth[:, None] + rng.normal(size=(_SPELL, _SENSORS))
        values += (rng.random(values.shape) < 0.01) * rng.normal(0, 100, values.shape)
        broken = rng.integers(_SENSORS)
        bad = values[_FAULTY, broken]
        offset, drift, noise = 8, 0.1 * np.arange(len(bad)), rng.normal(0, 8, len(bad))
        bad[:] = (bad + offset, bad + drift, bad + noise, bad[0] + 10, np.nan)[spell % 5]
        yield truth, values, f"s{broken}"


def run(_folder: Path, cycles: int = 1_000_000) -> Result:
    """Check every covariance, and compare the memory after a tenth with the most after that."""
    pipeline = Pipeline(parse_config(network("scalar", _SENSORS), {"lag": 0.0, "grace": 0.0}))
    process, sensors, now = psutil.Process(), np.arange(_SENSORS), 0
    memory, unsound, squares = [], 0, 0.0
    found, others = 0, Counter[str]()
    begun = time.process_time()
    for truth, values, broken in _spells(cycles // _SPELL):
        steps, ended = [], []
        for row in values[..., None]:
            now += _PERIOD
            pipeline.add(Readings(np.full(_SENSORS, now), sensors, row), now)
            progress = pipeline.advance(now)
            steps += [(step.state[0], step.covariance) for step in progress.fresh]
            for window in progress.windows:
                ended += [each for each in decode(window).episodes if each.end is not None]
        found += any(each.sensor == broken for each in ended)
        others.update(each.kind.label for each in ended if each.sensor != broken)
        states, covariances = map(np.array, zip(*steps, strict=True))
        symmetric = (covariances == covariances.swapaxes(1, 2)).all(axis=(1, 2))
        positive = np.linalg.eigvalsh(covariances)[:, 0] > 0
        unsound += int(np.count_nonzero(~(symmetric & positive)))
        squares += (np.square(states - truth) / covariances[:, 0, 0]).sum()
        memory.append(process.memory_info().rss)
    early, late = memory[len(memory) // 10], max(memory[len(memory) // 10 :])
    strays = ", ".join(f"{count} {kind}" for kind, count in others.most_common()) or "none"
    return Result(
        [f"{cycles:,} cycles, {cycles // _SPELL} faults", ""],
        [
            ["CPU per cycle, decoder included", duration((time.process_time() - begun) / cycles)],
            ["memory after a tenth; most after that", f"{megabytes(early)}; {megabytes(late)}"],
            ["faults named, and seen to end", str(found)],
            ["episodes of other sensors", strays],
            ["squared error over stated variance", f"{squares / cycles:.2f}"],
        ],
        [
            at_most("growth of memory", (late - early) / 1e6, 1, " MB"),
            Check("covariances not symmetric and positive", str(unsound), "0", not unsound),
        ],
    )
