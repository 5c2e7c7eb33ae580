"""Known mistakes are told, and each remedy mends its own."""

import re
from dataclasses import replace

import numpy as np
import pytest
import yaml

from jgt_ros.core.findings import Kind
from jgt_ros.core.models.planar import YAW, wrap
from jgt_ros.core.network import Network
from jgt_ros.core.sensors import Sensor
from support.driving import COMPASS, GYRO, MODEL, WHEELS, drive, fixes
from support.rig import run

ROBOT = [WHEELS, GYRO, COMPASS, fixes(1)]


def cause_against(name, result):
    assert {each.sensor for each in result.faults if each.kind is not Kind.CONFLICT} == {name}
    return [each.cause for each in result.faults if each.cause][-1]


@pytest.mark.parametrize(
    ("sensor", "mistake", "words"),
    [
        (0, lambda speed: 3.6 * speed, "km/h"),
        (1, np.negative, "sign is flipped"),
        (1, np.degrees, "degrees for radians"),
        (2, lambda yaw: wrap(np.pi / 2 - yaw), "a bearing"),
        (2, lambda yaw: wrap(yaw + 0.35), "declination"),
    ],
    ids=["km/h", "sign", "degrees", "bearing", "declination"],
)
def test_a_remedy_mends_its_mistake(rng, sensor, mistake, words):
    network, _, values = drive(rng, ROBOT, 500)
    values[:, sensor, 0] = mistake(values[:, sensor, 0])
    cause = cause_against(network.names[sensor], run(network, values))
    assert words in cause.text
    keys = yaml.safe_load(re.search("set (.*) for it", cause.remedy)[1].replace(" and ", "\n"))
    mended = [replace(each, **keys) if i == sensor else each for i, each in enumerate(ROBOT)]
    assert not run(Network(MODEL, mended), values).faults


def test_a_twist_along_the_worlds_axes(rng):
    network, truth, values = drive(rng, ROBOT, 400)
    twist = (values[:, 0, 0] + 1j * values[:, 0, 1]) * np.exp(1j * truth[:, YAW])
    values[:, 0, 0], values[:, 0, 1] = twist.real, twist.imag
    assert "world_velocity" in cause_against("wheels", run(network, values)).remedy


def test_a_driver_that_repeats_its_last_fix(rng):
    network, _, values = drive(rng, ROBOT, 250)
    values[150:, 3] = values[150, 3]
    assert "skip_repeats" in cause_against("s0", run(network, values)).remedy


@pytest.mark.parametrize(("sensor", "cycles"), [(3, 25), (1, 10)], ids=["gps", "gyro"])
def test_a_wrong_clock(rng, sensor, cycles):
    network, _, values = drive(rng, ROBOT, 700)
    values[200:, sensor] = values[200 - cycles : -cycles, sensor].copy()
    cause = cause_against(network.names[sensor], run(network, values))
    late = float(re.search(r"its stamps are (\S+) s late", cause.text)[1])
    assert late == pytest.approx(cycles / 10, rel=0.35)


@pytest.mark.parametrize("sensor", [0, 1], ids=["wheels", "gyro"])
@pytest.mark.parametrize("cycles", [30, -20], ids=["late", "early"])
def test_a_rate_that_is_seconds_off(rng, sensor, cycles):
    network, _, values = drive(rng, ROBOT, 650)
    values[200:600, sensor] = values[200 - cycles : 600 - cycles, sensor].copy()
    cause = cause_against(network.names[sensor], run(network, values[:600]))
    latency = float(re.search(r"add (\S+) to latency", cause.remedy)[1])
    assert latency == pytest.approx(cycles / 10, abs=0.15)


def test_a_driver_that_repeats_each_fix_until_the_next(rng):
    network, _, values = drive(rng, [WHEELS, GYRO, Sensor("gps", ["x", "y"], 0.03)], 400)
    values[:, 2] = values[::10, 2].repeat(10, axis=0)
    assert "skip_repeats" in cause_against("gps", run(network, values)).remedy
