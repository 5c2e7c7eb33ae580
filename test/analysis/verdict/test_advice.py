"""Advice is followed on healthy recordings, piece by piece and all at once. Nobody is blamed."""

from functools import reduce

import pytest

from jgt_ros.config import parse_config
from jgt_ros.config.document import overlay
from jgt_ros.sim.scenario import Scenario
from support.replays import run_ticks
from support.scenarios import LINE

WANDER = {"wander_share": 0.8, "wander_time": 10.0}
OFFSETS = {"offset_share": 0.6}
CORNERS = [[0, 0, 2], [15, -2, 2], [30, 0, 2], [30, 25, 2], [15, 27, 2], [0, 25, 2]]


def network(count, slow=None, *, grouped=False, model=LINE, **simulation):
    sensor = {"measures": ["x"], "std": 1.0}
    sensors = {f"s{i}": sensor for i in range(count)}
    sensors = {"s": sensor | {"count": count}} if grouped else sensors
    habits = dict.fromkeys(sensors, slow or {})
    return {"model": model, "sensors": sensors, "simulation": {"sensors": habits, **simulation}}


def ranges(slow=None, sensor=None, **simulation):
    sensors = {
        f"A{i}": {"measures": ["range"], "anchor": anchor, "std": 0.15, **(sensor or {})}
        for i, anchor in enumerate(CORNERS)
    }
    legs = {"east": (0, 15, [1.2, 0]), "north": (15, 25, [0, 1.2]), "back": (25, 99, [-1, -0.6])}
    events = {
        name: {"kind": "steer", "states": ["vx", "vy"], "start": start, "end": end, "size": size}
        for name, (start, end, size) in legs.items()
    }
    habits = dict.fromkeys(sensors, slow or {})
    return {
        "model": {"type": "constant_velocity", "axes": ["x", "y"], "accel_std": 0.5},
        "initial": {"state": [5, 5, 0.5, 0], "variance": [1, 1, 0.01, 0.01]},
        "sensors": sensors,
        "simulation": {"sensors": habits, "events": events, "duration": 40.0, **simulation},
    }


ROBOT = {
    "model": {"type": "planar", "accel_std": 0.5, "lateral_accel_std": 0.05, "yaw_accel_std": 0.5},
    "initial": {"state": [0] * 6, "variance": [1, 1, 0.1, 0.01, 0.0001, 0.01]},
    "sensors": {
        "wheels": {"measures": ["vx", "vy", "vyaw"], "std": [0.05, 0.02, 0.05]},
        "imu": {"measures": ["vyaw"], "std": 0.02},
        "gps": {"measures": ["x", "y"], "std": 1.5},
    },
    "simulation": {
        "sensors": {"gps": {"rate": 5.0, "wander_share": 0.99, "wander_time": 60.0}},
        "events": {"go": {"kind": "steer", "states": ["vx", "vy", "vyaw"], "size": [1, 0, 0.1]}},
    },
}
PLANE = {
    "model": LINE | {"axes": ["x", "y"]},
    "sensors": {
        "s": {"count": 4, "measures": ["x", "y"], "std": 1.0},
        "tilted": {"measures": ["x", "y"], "R": [1, 0.5, 0.5, 1]},
    },
    "simulation": {},
}
AGILE = network(12, grouped=True, model=LINE | {"accel_std": 2.0})
STATING = network(5)
STATING["sensors"]["s0"] = {"measures": ["x"]}
STATING["simulation"]["faults"] = {"loud": {"kind": "mistuned", "sensors": ["s0"], "size": 4.0}}


def stating(std, *names):
    return {"sensors": {name: {"std": std} for name in names}}


# What the sensors are, what the config says instead, and the settings that must get advice.
CASES = {
    "white": (network(6), {}, set()),
    "wandering": (network(12, WANDER, grouped=True), {}, set()),
    "offsets": (network(12, OFFSETS, grouped=True), {}, set()),
    "one overstated": (network(5), stating(6.0, "s1"), {"sensors.s1.std"}),
    "one understated": (network(5), stating(0.25, "s1"), {"sensors.s1.std"}),
    "all overstated": (network(12, grouped=True), stating(6.0, "s"), {"sensors.s.std"}),
    "all understated": (network(12, grouped=True), stating(0.3, "s"), {"sensors.s.std"}),
    "wandering, overstated": (
        network(4, WANDER),
        stating(20.0, "s0", "s1", "s2", "s3"),
        {f"sensors.s{i}.std" for i in range(4)},
    ),
    "offsets, overstated": (
        network(12, OFFSETS, grouped=True),
        stating(20.0, "s"),
        {"sensors.s.std"},
    ),
    "wandering pair, overstated": (network(2, WANDER), stating(8.0, "s0", "s1"), set()),
    "pair, one overstated": (network(2, WANDER), stating(20.0, "s0"), {"sensors.s0.std"}),
    "lone, overstated": (network(1, WANDER), stating(8.0, "s0"), set()),
    "ranges, overstated": (ranges(WANDER), stating(2.0, "A0", "A3"), set()),
    "ranges, understated": (ranges(), stating(0.04, "A0"), {"sensors.A0.std"}),
    "robot": (ROBOT, {}, set()),
    "robot, overstated": (
        ROBOT,
        overlay(stating(10.0, "gps"), stating([0.5, 0.5, 0.5], "wheels")),
        {"sensors.wheels.std"},
    ),
    "covariance, overstated": (
        PLANE,
        {"sensors": {"tilted": {"R": [64, 32, 32, 64]}}},
        {"sensors.tilted.R"},
    ),
    "messages, understated": (STATING, {}, {"sensors.s0.std"}),
    "stiff model": (AGILE, {"model": {"accel_std": 0.1}}, set()),  # the method makes up for it
    "stiff model, plain gate": (
        AGILE,
        {"model": {"accel_std": 0.15}, "method": "one_by_one"},
        {"model.accel_std"},
    ),
}


def recorder(world, folder, seed=0):
    """Record a world once, and return what replays it with some changes to its config."""
    usual = {"seed": 1, "simulation": {"duration": 60.0, "attack_probability": 0.0, "seed": seed}}
    world = overlay(usual, world)
    ticks = list(Scenario(parse_config(world)))

    def replay(*changes):
        return run_ticks(folder, parse_config(reduce(overlay, changes, world)), ticks)

    return replay


def change_of(config, setting, component, value):
    """Return the change of one number, as a script would make it from summary.json."""
    *path, key = setting.split(".")
    section = reduce(dict.get, path, config)
    if isinstance(section.get(key), list):
        row = section["measures"].index(component)
        row *= len(section["measures"]) + 1 if key == "R" else 1
        value = [value if i == row else each for i, each in enumerate(section[key])]
    return reduce(lambda inner, name: {name: inner}, reversed(path), {key: value})


def ways_to_follow(run, config):
    """Return lists of changes: each piece of advice alone, and then all of one source."""
    advice = run.summary["advice"]
    pieces = [
        change_of(config, each["setting"], each["component"], each["suggested"])
        for each in advice
        if not each["setting"].endswith(".R")  # whose other entries must follow
    ]
    episodes = [
        change_of(config, f"sensors.{row['sensor']}.std", row["component"], float(row["size"]))
        for row in run.rows("episodes.csv")
        if row["ongoing"] == "1" and "std" in config["sensors"].get(row["sensor"], ())
    ]
    ways = [*([each] for each in pieces + episodes), episodes, [each["config"] for each in advice]]
    return [way for i, way in enumerate(ways) if way and way not in ways[:i]]


@pytest.mark.parametrize("case", CASES)
def test_following_advice_gets_nobody_blamed(case, tmp_path):
    world, mistakes, expected = CASES[case]
    replay = recorder(world, tmp_path)
    run = replay(mistakes)
    assert not run.summary["found_fault"], run.summary["verdict"]
    assert {each["setting"] for each in run.summary["advice"]} == expected
    for changes in ways_to_follow(run, overlay(world, mistakes)):
        summary = replay(mistakes, *changes).summary
        assert not summary["found_fault"], (changes, summary["verdict"])


def test_a_fault_widens_no_std(tmp_path):
    faults = {"noise": {"kind": "noisy", "sensors": ["s1"], "size": 8.0, "start": 20.0}}
    run = recorder(network(6, faults=faults), tmp_path)()
    assert (run.troubles, run.summary["advice"]) == ({"s1": "faulty"}, [])


def on_every_anchor(**keys):
    return {"sensors": {f"A{i}": keys for i in range(len(CORNERS))}}


@pytest.mark.parametrize(
    ("world", "mistakes", "right"),
    [
        (ranges(range_offset=0.8), {}, {"bias": 0.8}),
        (ranges(WANDER, range_scale=1.05), {}, {"scale": 1.05}),
        (ranges(range_offset=0.8), on_every_anchor(bias=-0.5), {"bias": 0.8}),
        (ranges(range_scale=1.05), on_every_anchor(scale=1.1), {"scale": 1.05}),
        (
            ranges(sensor={"offset": [0, 0, -4]}),
            on_every_anchor(offset=[0, 0, -2]),
            {"offset": [0, 0, -4]},
        ),
    ],
)
def test_the_lines_of_a_calibration_fix_it_for_good(world, mistakes, right, tmp_path):
    replay = recorder(world, tmp_path)
    run = replay(mistakes)
    calibration = run.summary["calibration"]
    assert (run.summary["found_fault"], "To fix it for good" in run.page) == (False, True)
    lines = calibration["config"]["sensors"]["A3"]
    assert set(lines) == set(right)
    for key, value in right.items():
        assert lines[key] == pytest.approx(value, rel=0.01 if key == "scale" else 0.1)
    summary = replay(mistakes, calibration["config"]).summary
    assert (summary["found_fault"], summary["calibration"]["config"]) == (False, {})


def test_a_calibration_that_cannot_be_determined_says_so(tmp_path):
    world = ranges(duration=5.0)
    for section in (world["sensors"], world["simulation"]["sensors"]):
        for name in ("A2", "A3", "A4", "A5"):
            del section[name]
    calibration = recorder(world, tmp_path)().summary["calibration"]
    assert (calibration["errors"], calibration["config"]) == ([], {})
    assert "could not be determined" in calibration["sentences"][0]
