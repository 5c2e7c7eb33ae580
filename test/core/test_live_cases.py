"""What a running robot asks of the estimator: to start, never to step, and to date a fault."""

from dataclasses import replace

import numpy as np
import pytest

from jgt_ros.config import load_config, parse_config
from jgt_ros.config.build import build_estimator
from jgt_ros.config.settings.simulation import FaultSettings
from jgt_ros.core.findings import Kind
from jgt_ros.core.methods import METHODS
from jgt_ros.core.readings import Readings
from jgt_ros.sim.scenario import Scenario
from jgt_ros.sim.studies.comparison import find_scenario
from support.rig import PERIOD, TICK, collect, line, run, wander, watch

PLANE = {"type": "constant_velocity", "axes": ["x", "y"]}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("model", [PLANE, {"type": "planar"}])
def test_a_rate_that_never_comes_is_not_waited_for_but_a_position_is(model, method):
    sensors = {name: {"measures": [name], "std": 0.1} for name in ("x", "y", "vx", "vy")}
    settings = {"model": model, "sensors": sensors, "method": method, "seed": 0}
    estimator = build_estimator(parse_config(settings))
    for cycle in range(1, 31):
        step = estimator.step(cycle * TICK, Readings.of(cycle * TICK, [0, 2], [5.0, 0.0]))
    assert (step.initialised, estimator.awaited()) == (False, [1])
    step = estimator.step(31 * TICK, Readings.of(31 * TICK, [0, 1, 2], [5.0, 7.0, 0.0]))
    assert (step.initialised, estimator.awaited()) == (True, [])
    assert step.state[:2] == pytest.approx([5, 7], abs=0.2)


@pytest.mark.parametrize("model", [PLANE, {"type": "planar"}])
@pytest.mark.parametrize("event", ["carried", "reset", "readmitted"])
def test_a_pose_in_odom_takes_up_a_correction_without_a_step(rng, model, event):
    settings = {"model": model, "frames": {"world": "odom"}, "publish_tf": "world_to_body"}
    sensors = {"s": {"count": 3, "measures": ["x", "y"], "std": 0.01}}
    estimator = build_estimator(parse_config({**settings, "sensors": sensors, "seed": 0}))
    everyone, path = np.arange(3), []
    for cycle in range(1, 200):
        if event == "reset" and cycle == 50:
            estimator.reset()
        if event == "readmitted" and cycle in {45, 50}:
            (estimator.exclude if cycle == 45 else estimator.restore)(everyone)
        values = rng.normal([2.0 * (cycle >= 50), 0.0], 0.01, (3, 2))
        step = estimator.step(cycle * TICK, Readings.of(cycle * TICK, everyone, values))
        path += [step.state[:2]] * step.initialised
    assert np.linalg.norm(np.diff(path, axis=0), axis=1).max() < 0.1
    assert path[-1] == pytest.approx([2, 0], abs=0.05)


@pytest.mark.parametrize("earlier", [Kind.OFFSET, Kind.DRIFT])
def test_a_drift_soon_after_another_episode_has_its_own_onset(rng, earlier):
    values = watch(rng, wander(rng, 650), 5)
    values[200:300, 2] += 8 if earlier is Kind.OFFSET else 0.2 * np.arange(100)
    values[450:, 2] += 0.1 * np.arange(200)
    first, second = run(line(5), values).faults
    assert (first.kind, second.kind, second.end) == (earlier, Kind.DRIFT, None)
    seconds = [each / TICK * PERIOD for each in (first.start, first.end, second.start)]
    assert seconds == pytest.approx([20, 30, 45], abs=2)


def test_so_has_the_drift_of_a_robots_compass():
    config = load_config(find_scenario("robot"), {"seed": 0, "simulation.duration": 65})
    compass = {"sensors": ("imu",), "components": ("yaw",)}
    faults = {
        "first": FaultSettings(kind="offset", size=(0.7,), start=25.0, end=35.0, **compass),
        "second": FaultSettings(kind="drift", size=(0.05,), start=47.0, **compass),
    }
    config = replace(config, simulation=replace(config.simulation, faults=faults))
    estimator = build_estimator(config)
    steps = [estimator.step(each.end, each.readings) for each in Scenario(config)]
    starts = [each.start / TICK * PERIOD for each in collect(estimator, steps).faults]
    assert starts == [pytest.approx(25, abs=1), pytest.approx(52, abs=5)]  # once past its budget
