"""The conditions for WARN and ERROR, and how `jgt watch` shows them."""

from types import SimpleNamespace

import numpy as np
import pytest
from rich.console import Console

from jgt_ros.analysis.live.health_table import render
from jgt_ros.analysis.live.statuses import Inspection, Level, calibration_values
from jgt_ros.core.findings import Calibration, Episode, Health, HealthTable, Kind, Learnt
from jgt_ros.core.models import constant_velocity
from jgt_ros.core.models.planar import PlanarModel
from jgt_ros.core.network import Network
from jgt_ros.core.sensors import Sensor
from jgt_ros.wording import clock_time

ODD = "[bold]<b>\x1b[2J"
NETWORK = Network(
    constant_velocity(["x"], period=0.1, accel_std=1),
    [Sensor("s", ["x"], std=1, count=3), Sensor(ODD, ["vx"], std=1)],
)
STEP = SimpleNamespace(initialised=True)


def inspect(states=(0, 0, 0, 0), ratios=(0, 0, 0, 0), kind=None, network=NETWORK):
    ones = np.ones(4, int)
    table = HealthTable(np.uint8(states), np.float64(ratios), 10.0 * ones, 10**9 * ones, ones, ones)
    episodes = [] if kind is None else [Episode(0, "s0", kind, 10**9, 0, None, 0.4, "m", "x")]
    return Inspection(network, table, episodes, {})


@pytest.mark.parametrize(
    ("health", "ratio", "kind", "level", "words"),
    [
        (Health.HEALTHY, 0.1, None, Level.OK, "healthy"),
        (Health.HEALTHY, 1.5, None, Level.OK, "healthy"),
        (Health.HEALTHY, 3.5, None, Level.WARN, "far from the estimate"),
        (Health.HEALTHY, 0.1, Kind.MISTUNED, Level.OK, "use std 0.4 m"),
        (Health.HEALTHY, 0.1, Kind.VIBRATION, Level.OK, "heavy vibration"),
        (Health.HEALTHY, 0.1, Kind.CLIPPING, Level.WARN, "clipping at"),
        (Health.HEALTHY, 0.1, Kind.CONFLICT, Level.WARN, "cannot tell"),
        (Health.SUSPECT, 0.1, None, Level.WARN, "suspect"),
        (Health.SUSPECT, 9.0, Kind.INTERMITTENT, Level.WARN, "intermittent"),
        (Health.QUARANTINED, 9.0, Kind.OFFSET, Level.ERROR, "offset +0.4 m in x since 1.0 s"),
        (Health.SILENT, 9.0, Kind.SILENT, Level.ERROR, "silent since 1.0 s"),
        (Health.EXCLUDED, 0.1, None, Level.WARN, "excluded"),
    ],
)
def test_the_level_and_reason_of_a_sensor(health, ratio, kind, level, words):
    status = inspect((health, 0, 0, 0), (ratio, 0, 0, 0), kind).sensor(0, 2 * 10**9)
    assert (status.level, status.values["health"]) == (level, health.label)
    assert words in status.message


@pytest.mark.parametrize(
    ("states", "step", "level", "words"),
    [
        ((0, 0, 0, 0), STEP, Level.OK, "healthy"),
        ((0, 0, 0, 0), None, Level.WARN, "waiting"),
        ((3, 2, 0, 0), STEP, Level.WARN, "in trouble: s1, s0"),
        ((0, 0, 0, 3), STEP, Level.ERROR, "no sensor in use measures vx"),
        ((2, 3, 4, 3), STEP, Level.ERROR, "no sensor is in use"),
    ],
)
def test_the_summary_is_an_error_only_when_the_estimate_has_lost_its_footing(
    states, step, level, words
):
    summary = inspect(states).summary(step, [], {})
    assert summary.level == level
    assert words in summary.message


@pytest.mark.parametrize(("variance", "level"), [(0.1, Level.OK), (3.0, Level.WARN)])
def test_an_unknown_heading_is_a_warning(variance, level):
    model = PlanarModel(period=0.1, accel_std=1, yaw_accel_std=1)
    network = Network(model, [Sensor("s", ["x", "y"], std=1, count=4)])
    step = SimpleNamespace(initialised=True, covariance=variance * np.eye(6))
    assert inspect(network=network).summary(step, [], {}).level == level


def test_calibration_is_told_with_the_digits_that_are_known():
    errors = (
        Calibration("range_offset", 0.41234, 0.052, "m", applied=True),
        Calibration("range_scale", -0.00001, 0.0123, "", applied=False),
    )
    assert calibration_values(Learnt(*np.ones((3, 1, 1)), errors)) == {
        "range offset": "+0.41 ± 0.05 m, corrected for",
        "range scale": "+0.0 ± 1.2%, not corrected for",
    }
    assert calibration_values(None) == {}


def test_the_table_keeps_names_as_text_and_says_what_it_leaves_out():
    inspection = inspect((0, 1, 0, 2))
    statuses = [inspection.summary(STEP, [], {})]
    statuses += [inspection.sensor(i, 0) for i in inspection.worst(10)]
    console = Console(width=120, force_terminal=True)
    with console.capture() as captured:
        console.print(render("robot/jgt_fusion", statuses, age=30, most_rows=1))
    text = captured.get()
    assert "[bold]<b>\\x1b[2J" in text
    assert "\x1b[2J" not in text
    assert "3 more sensors" in text
    assert "nothing heard for 30 s" in text


def test_wall_stamps_read_as_a_time_of_day_and_simulated_ones_as_seconds():
    assert clock_time(41_300_000_000) == "41.3 s"
    assert clock_time(1_700_000_011 * 10**9).endswith(":31")
