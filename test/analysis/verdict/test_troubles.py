import numpy as np
import pytest

from jgt_ros.analysis.run.clock import Clock
from jgt_ros.analysis.run.episodes import Span
from jgt_ros.analysis.run.tally import Tally
from jgt_ros.analysis.verdict.conclusion import conclude
from jgt_ros.analysis.verdict.outliers import GrossErrors
from jgt_ros.core.arrays import SECOND
from jgt_ros.core.findings import Episode, Kind, Reset
from jgt_ros.core.models import constant_velocity
from jgt_ros.core.network import Network
from jgt_ros.core.options import Options
from jgt_ros.core.sensors import Sensor

CLOCK = Clock(0.1)
CLOCK.tick(SECOND // 10)
CLOCK.tick(100 * SECOND)


def tally_of(sensors, readings=1000):
    model = constant_velocity(["x"], period=0.1, accel_std=1.0)
    tally = Tally(Network(model, [Sensor("s", measures=["x"], std=1.0, count=sensors)]), CLOCK)
    tally.cycles, tally.readings[:] = readings, readings
    return tally


def add(tally, sensor, kind, start=10, end=None, others=()):
    stamps = start * SECOND, start * SECOND, end and end * SECOND
    tally.add_span(Span.of(Episode(0, sensor, kind, *stamps, 0.42, "m", "x", others), CLOCK))


def verdict(tally, gross=None, **options):
    """Unless told otherwise, take every refusal for a gross spike."""
    gross = tally.refused if gross is None else np.array(gross)
    return conclude(tally, Options(**options), GrossErrors(gross, gross, 0.1 * gross))


@pytest.mark.parametrize("sensors", [2, 150, 10_000])
def test_refusals_by_chance_list_nobody(sensors):
    tally, rng = tally_of(sensors, 5000), np.random.default_rng(0)
    for _ in range(40):
        tally.refused[:] = rng.binomial(5000, 0.001, sensors)
        assert not verdict(tally).found_fault


def test_a_lone_outlier_is_no_trouble_however_unlikely():
    tally = tally_of(3, 10)
    tally.refused[0] = 1
    assert not verdict(tally, false_alarm_rate=1e-9).found_fault


def test_what_stands_out_among_few_sensors_is_chance_among_many():
    few, many = tally_of(3), tally_of(10_000)
    few.refused[1] = many.refused[1] = 8  # the binomial's tail is 1e-5
    assert [(each.sensor, each.status) for each in verdict(few).troubles] == [("s1", "outliers")]
    assert not verdict(many).troubles


def test_outliers_spread_thin_are_a_fault_of_no_one_sensor():
    tally = tally_of(150, 100)
    tally.refused[:] = 1
    conclusion = verdict(tally)
    assert conclusion.found_fault
    assert not conclusion.troubles
    assert "scattered" in conclusion.headline


def test_in_a_crowd_that_is_hit_alike_only_a_worse_sensor_stands_out():
    tally = tally_of(10_000, 400)
    tally.refused[:] = np.random.default_rng(0).binomial(400, 0.01, 10_000)
    tally.refused[77] = 40
    assert [each.sensor for each in verdict(tally).troubles] == ["s77"]


def test_the_worst_come_first_and_advice_is_no_fault():
    tally = tally_of(7)
    add(tally, "s0", Kind.SILENT, end=15)
    add(tally, "s1", Kind.OFFSET, end=20)
    add(tally, "s2", Kind.DRIFT)
    add(tally, "s3", Kind.MISTUNED)
    tally.refused[4], tally.readings[5] = 300, 0
    troubles = verdict(tally).troubles
    assert [each.sensor for each in troubles] == ["s2", "s1", "s5", "s4", "s0"]
    assert troubles[1].finding == "offset +0.42 m in x for 10 s from 10.0 s"


def test_faults_lead_and_nothing_lesser_crowds_them_out():
    tally = tally_of(30)
    for sensor in range(20):
        add(tally, f"s{sensor}", Kind.SILENT)
    add(tally, "s20", Kind.CONFLICT, others=("s21",))
    add(tally, "s21", Kind.CONFLICT, others=("s20",))
    add(tally, "s29", Kind.OFFSET, end=12)
    tally.refused[25] = 100
    conclusion = verdict(tally)
    assert conclusion.headline == "1 of 30 sensors was faulty: s29."
    assert conclusion.sentences[0] == "Cannot tell which is wrong: s20 and s21 disagreed."
    assert conclusion.sentences[2] == (
        "Besides, s25 gave outliers; s0, s1, s2 and 17 more were silent."
    )
    assert (conclusion.leading, len(conclusion.troubles)) == (6, 24)


def test_separate_episodes_of_a_sensor_are_one_finding():
    tally = tally_of(3)
    for start in (10, 40, 70):
        add(tally, "s1", Kind.OFFSET, start, start + 5)
    add(tally, "s1", Kind.SILENT, 90)
    (trouble,) = verdict(tally).troubles
    assert (trouble.times, trouble.seconds, trouble.size) == (3, 15, 0.42)
    assert trouble.finding == (
        "offset +0.42 m in x, 3 times since 10.0 s, 15 s in all; also silent for 10 s"
    )


def test_narrow_refusals_are_no_trouble_but_hide_no_spikes():
    tally = tally_of(3)
    tally.refused[:2] = 300
    conclusion = verdict(tally, gross=[2, 0, 0])
    assert not conclusion.found_fault
    assert "mostly for a slow error" in conclusion.sentences[0]
    assert [each.sensor for each in verdict(tally, gross=[2, 20, 0]).troubles] == ["s1"]


def test_a_conflict_names_both_and_blames_neither():
    tally = tally_of(2)
    add(tally, "s0", Kind.CONFLICT, others=("s1",))
    add(tally, "s1", Kind.CONFLICT, others=("s0",))
    conclusion = verdict(tally)
    assert conclusion.headline == "Cannot tell which is wrong: s0 and s1 disagreed."
    assert {each.status for each in conclusion.troubles} == {"conflict"}


def test_a_clean_verdict_says_what_nothing_could_check():
    assert "No spare sensor checks x and vx" in verdict(tally_of(1)).sentences[-1]
    assert not any("spare" in sentence for sentence in verdict(tally_of(2)).sentences)


@pytest.mark.parametrize(("last", "together"), [((11, 50), True), ((60, 90), False)])
def test_a_silence_of_all_sensors_points_elsewhere(last, together):
    tally = tally_of(3)
    for sensor, times in {"s0": (10, 50), "s1": (10, 51), "s2": last}.items():
        add(tally, sensor, Kind.SILENT, *times)
    told = " ".join(verdict(tally).sentences)
    assert ("All sensors were silent together for 39 s" in told) == together


def test_a_reset_is_told_but_is_no_fault():
    tally = tally_of(3)
    tally.add_reset(Reset(12 * SECOND, "majority", np.array([50.0, 0.1])))
    conclusion = verdict(tally)
    assert not conclusion.found_fault
    assert "reset at 12.0 s, moving x by 50 m" in conclusion.sentences[-1]


@pytest.mark.parametrize(("fault_from", "is_cleared"), [(10, True), (50, False)])
def test_a_conflict_that_ended_in_a_name_is_not_left_open(fault_from, is_cleared):
    tally = tally_of(3)
    add(tally, "s0", Kind.OFFSET, start=fault_from)
    add(tally, "s1", Kind.CONFLICT, end=18, others=("s0",))
    conclusion = verdict(tally)
    assert ("until s0 was blamed" in conclusion.troubles[1].finding) == is_cleared
    assert any("nobody is blamed" in each for each in conclusion.sentences) != is_cleared


def test_clipping_is_a_fault_and_vibration_is_only_told():
    tally = tally_of(3)
    add(tally, "s1", Kind.VIBRATION)
    shaken = verdict(tally)
    assert not shaken.found_fault
    assert shaken.sentences[0].startswith("s1 shook for 90 s; at worst, heavy vibration (std 0.42")
    add(tally, "s2", Kind.CLIPPING)
    assert [(e.sensor, e.status, e.kind) for e in verdict(tally).troubles] == [
        ("s2", "faulty", "clipping")
    ]
