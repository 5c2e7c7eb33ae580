"""A robot whose sensors have no peers: who is named, and what becomes of the estimate."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from jgt_ros.config import load_config
from jgt_ros.core.decoder import decode
from jgt_ros.core.estimator import Estimator
from jgt_ros.core.findings import Kind, Verdict
from jgt_ros.core.network import Network
from jgt_ros.core.readings import Readings
from jgt_ros.core.sensors import Sensor
from jgt_ros.sim.trial import run_trial
from support.driving import COMPASS, GYRO, LOCALISER, MODEL, WHEELS, drive, fixes, position_error
from support.rig import TICK, run

ROBOT = [WHEELS, GYRO, COMPASS, fixes(1)]
ON_WHEELS, ON_GYRO, ON_COMPASS, ON_GPS = range(4)


def blamed(result):
    return {each.sensor for each in result.faults if each.kind is not Kind.CONFLICT}


def refused_cycles(result, name):
    """Return those of a sensor's faulty readings, the ones that were recalled later included."""
    found = set()
    for faults in (decode(step.window).faults for step in result.steps if step.window):
        own = np.array(faults.names, str)[faults.sensor] == name
        found |= set((faults.stamp[own] // TICK - 1).tolist())
    return found


def bound_holds(result, truth):
    bounds = [step.position_bound for step in result.steps]
    return (position_error(result, truth) <= bounds).all()


def test_a_healthy_robot_is_calibrated_and_nobody_is_blamed(rng):
    network, truth, values = drive(rng, ROBOT, 900)
    values[:, ON_WHEELS, 0] *= 1.05
    values[:, ON_GYRO, 0] += 0.02
    values[:, ON_COMPASS, 0] += 0.06
    result = run(network, values)
    learnt = {(e.sensor, e.component, e.name): e for e in result.steps[-1].learnt.imperfections}
    assert learnt["wheels", "vx", "scale"].value == pytest.approx(0.05, abs=0.02)
    assert learnt["gyro", "vyaw", "bias"].value == pytest.approx(0.02, abs=0.005)
    assert learnt["compass", "yaw", "bias"].value == pytest.approx(0.06, abs=0.03)
    assert not result.episodes
    assert bound_holds(result, truth)


@pytest.mark.parametrize("sensor", range(4), ids=["wheels", "gyro", "compass", "gps"])
def test_a_frozen_sensor_is_named_and_its_damage_undone(rng, sensor):
    network, truth, values = drive(rng, ROBOT, 400)
    values[150:300, sensor] = values[150, sensor]
    result, name = run(network, values), network.names[sensor]
    (episode,) = result.faults
    assert (episode.sensor, episode.kind) == (name, Kind.STUCK)
    assert (episode.start / TICK, episode.end / TICK) == pytest.approx((151, 301), abs=3)
    assert refused_cycles(result, name) >= set(range(153, 298))
    assert position_error(result, truth)[200:].max() < 1.2
    assert bound_holds(result, truth)


def test_a_gyro_that_outgrows_its_budget_is_a_finding(rng):
    network, _, values = drive(rng, ROBOT, 500)
    values[200:, ON_GYRO, 0] += 0.09
    (episode,) = run(network, values).faults
    assert (episode.sensor, episode.size) == ("gyro", pytest.approx(0.09, abs=0.03))


def test_dead_encoders_are_named_by_slow_fixes_on_a_slow_robot(rng):
    network, _, values = drive(rng, [WHEELS, GYRO, fixes(1)], 600)
    values[200:, ON_WHEELS, 0] = 0.0
    values[np.arange(600) % 10 > 0, 2] = np.nan
    assert blamed(run(network, values)) == {"wheels"}


def test_a_second_fault_is_named_during_a_first(rng):
    network, truth, values = drive(rng, ROBOT, 550)
    values[120:, ON_COMPASS, 0] += 1.0
    values[330:, ON_WHEELS, 0] *= 2
    result = run(network, values)
    assert {each.sensor for each in result.faults if each.end is None} == {"compass", "wheels"}
    assert blamed(result) == {"compass", "wheels"}
    assert position_error(result, truth)[400:].max() < 1.0


def test_a_gps_that_is_led_away_does_not_get_the_wheels_blamed(rng):
    network, truth, values = drive(rng, ROBOT, 400)
    values[100:, ON_GPS, 0] += 0.1 * np.arange(300)
    result = run(network, values)
    assert blamed(result) <= {"s0"}
    assert "s0" in result.named
    assert bound_holds(result, truth)


def test_a_lone_gps_that_jumps_and_comes_back_is_named(rng):
    network, truth, values = drive(rng, ROBOT, 200)
    values[100:120, ON_GPS, 0] += 20
    result = run(network, values)
    (episode,) = result.episodes
    assert (episode.sensor, episode.kind) == ("s0", Kind.OFFSET)
    assert episode.size == pytest.approx(20, abs=1.5)
    assert refused_cycles(result, "s0") >= set(range(100, 119))
    assert position_error(result, truth)[100:].max() < 1.0
    assert not result.resets


def test_a_lone_gps_that_jumps_for_good_is_disputed_and_then_followed(rng):
    network, truth, values = drive(rng, ROBOT, 500)
    values[100:, ON_GPS, 0] += 20
    result = run(network, values)
    (episode,) = result.episodes
    assert (episode.sensor, episode.kind, episode.others) == ("s0", Kind.CONFLICT, ())
    assert position_error(result, truth)[100:380].max() < 1.0
    assert [each.cause for each in result.resets] == ["lone sensor"]
    assert not result.ever(Verdict.QUARANTINED)
    assert bound_holds(result, truth)


def test_a_lone_gps_that_takes_back_its_jump_is_followed_sooner(rng):
    network, truth, values = drive(rng, ROBOT, 300)
    values[50:200, ON_GPS, 0] += 20
    result = run(network, values, dead_reckoning=12.0)
    assert [each.stamp / TICK for each in result.resets] == pytest.approx([170, 210], abs=15)
    assert position_error(result, truth)[230:].max() < 0.7


def test_a_loop_closure_is_followed_within_two_seconds(rng):
    network, truth, values = drive(rng, [WHEELS, GYRO, LOCALISER], 260)
    values[:200, 2, 0] += np.linspace(0, 1.0, 200)
    result = run(network, values)
    assert position_error(result, truth)[220:].max() < 0.3
    assert not blamed(result)


def test_a_receiver_that_starts_with_a_placeholder_is_followed_once_it_has_a_fix(rng):
    network, truth, values = drive(rng, ROBOT, 160)
    values[:80, ON_GPS] = 0.0
    result = run(network, values)
    assert position_error(result, truth)[110:].max() < 1.0
    assert blamed(result) <= {"s0"}


@pytest.mark.parametrize("noisy", [slice(0, 200), slice(200, 400)], ids=["at first", "later"])
def test_a_spell_of_jitter_is_a_fault(rng, noisy):
    network, _, values = drive(rng, ROBOT, 450)
    values[noisy, ON_WHEELS, 0] += rng.normal(0, 0.3, 200)
    result = run(network, values)
    (episode,) = [each for each in result.faults if each.kind is Kind.NOISY]
    assert episode.sensor == "wheels"
    assert (episode.start / TICK, episode.end / TICK) == pytest.approx(
        (noisy.start, noisy.stop), abs=45
    )
    assert blamed(result) == {"wheels"}


def test_jitter_that_was_always_there_is_advice(rng):
    network, _, values = drive(rng, ROBOT, 300)
    values[:, ON_GYRO, 0] += rng.normal(0, 0.08, 300)
    (episode,) = run(network, values).episodes
    assert (episode.sensor, episode.kind) == ("gyro", Kind.MISTUNED)
    assert episode.size == pytest.approx(0.08, rel=0.5)


def test_a_copy_goes_its_own_way(rng):
    network, _, values = drive(rng, ROBOT, 200)
    whole, first = run(network, values), run(network, values[:100]).estimator
    second = first.copy()
    for cycle in range(100, 200):
        end = (cycle + 1) * TICK
        second.step(end, Readings.of(end, range(4), values[100]))
        step = first.step(end, Readings.of(end, range(4), values[cycle]))
    np.testing.assert_allclose(step.state, whole.states[-1], atol=1e-9)
    assert second.episodes()
    assert not first.episodes()


def test_a_compass_that_jumps_is_not_laid_on_a_gps_with_a_past(rng):
    network, _, values = drive(rng, ROBOT, 400)
    values[100:180, ON_GPS] = values[100, ON_GPS]
    values[300:, ON_COMPASS, 0] += 0.7
    found = [(each.sensor, each.kind) for each in run(network, values).faults]
    assert found == [("s0", Kind.STUCK), ("compass", Kind.OFFSET)]


@pytest.mark.parametrize(("std", "kind"), [(0.3, Kind.MISTUNED), (2.5, Kind.CONFLICT)])
def test_a_lasting_wander_is_mis_tuning_unless_no_healthy_receiver_is_so_bad(rng, std, kind):
    network, _, values = drive(rng, [WHEELS, GYRO, COMPASS, Sensor("gps", ["x", "y"], std)], 1200)
    angle = np.arange(1200) / 40
    values[:, ON_GPS, :2] += 4.5 * std * np.transpose([np.sin(angle), np.sin(0.7 * angle)])
    (episode,) = run(network, values).episodes
    assert (episode.sensor, episode.kind) == ("gps", kind)
    assert episode.size == pytest.approx(3.2 * std, rel=0.35)


def test_without_wheels_a_gyro_is_held_against_the_track(rng):
    network, _, values = drive(rng, [GYRO, fixes(1)], 500)
    values[250:, 0, 0] += 0.5
    assert blamed(run(network, values)) == {"gyro"}


def test_without_wheels_a_fix_that_freezes_at_speed_is_named(rng):
    network, truth, values = drive(rng, [GYRO, fixes(1)], 400)
    values[300:, 1] = values[300, 1]
    result = run(network, values)
    assert [(each.sensor, each.kind) for each in result.faults] == [("s0", Kind.STUCK)]
    assert bound_holds(result, truth)


def test_a_fix_that_never_moves_while_the_wheels_roll_is_no_clean_bill(rng):
    network, _, values = drive(rng, [WHEELS, GYRO, fixes(1)], 300)
    values[:, 2] = values[0, 2]
    result = run(network, values)
    assert "s0" in result.named
    assert blamed(result) <= {"s0"}


def test_two_odometries_that_agree_are_not_blamed_on_a_localisers_word(rng):
    camera = Sensor("camera", ["vx", "vy", "vyaw"], 0.03)
    network, _, values = drive(rng, [WHEELS, camera, LOCALISER], 500)
    values[:, 2, :2] *= 0.7
    assert blamed(run(network, values)) == {"localiser"}


@pytest.mark.parametrize("wrong", [2, 3], ids=["the first", "the second"])
def test_of_two_headings_the_one_that_came_first_is_not_just_believed(rng, wrong):
    network, _, values = drive(rng, [WHEELS, GYRO, COMPASS, LOCALISER], 250)
    values[:, wrong, 2 * (wrong == 3)] += 1.5
    values[:10, 3] = np.nan
    assert blamed(run(network, values)) == {network.names[wrong]}


def test_the_bound_holds_a_vague_receiver_that_keeps_apart_from_a_sharp_localiser(rng):
    gps = Sensor("gps", ["x", "y"], 0.8)
    network, truth, values = drive(rng, [WHEELS, GYRO, LOCALISER, gps], 300)
    values[:, 2, 0] += 2.5
    result = run(network, values)
    bounds = np.array([step.position_bound for step in result.steps])
    assert (position_error(result, truth) < bounds)[50:].all()


def test_encoders_that_never_worked_do_not_get_the_gps_blamed(rng):
    gps = Sensor("gps", ["x", "y"], 0.03)
    network, _, values = drive(rng, [WHEELS, GYRO, gps], 400, yaw=2.8)
    values[:, ON_WHEELS, 0] = 0.0
    result = run(network, values)
    assert result.faults
    assert blamed(result) <= {"wheels"}


def test_slip_on_a_circle_is_no_lever_arm_where_three_positions_agree():
    config = load_config(Path(__file__).parents[3] / "config/scenarios/wheel_slip.yaml")
    score = run_trial(replace(config, simulation=replace(config.simulation, seed=1))).attempts
    assert score["adaptive"].score.miss_rate < 0.2


@pytest.mark.parametrize("rates", [[WHEELS], [WHEELS, GYRO]], ids=["wheels", "with a gyro"])
def test_an_antenna_that_nobody_has_placed_is_found_far_ahead(rng, rates):
    def motion(seconds):
        return 2 + np.sin(seconds / 5), 0.5 * np.sin(seconds / 2)

    gps = Sensor("gps", ["x", "y"], 0.5)
    _, _, values = drive(rng, [*rates, replace(gps, offset=[3.0, 0.0, 0.0])], 600, motion=motion)
    result = run(Network(MODEL, [*rates, gps]), values)
    learnt = {each.name: each.value for each in result.steps[-1].learnt.imperfections}
    assert learnt["side_slip"] == pytest.approx(-3.0, abs=0.5)
    assert not result.faults


@pytest.mark.parametrize("hours", [1, 100])
def test_after_a_long_silence_the_first_fix_leaves_a_sound_covariance(rng, hours):
    network, truth, values = drive(rng, [WHEELS, GYRO, fixes(1)], 400)
    estimator, steps = Estimator(network), []
    for cycle, row in enumerate(values):
        end = (cycle + 1 + hours * 36_000 * (cycle >= 200)) * TICK
        steps.append(estimator.step(end, Readings.of(end, np.arange(3), row)))
    assert all(0.01 < step.covariance[0, 0] < 2 for step in steps[200:])
    assert "overflow" not in {step.reset.cause for step in steps if step.reset}
    assert np.hypot(*(steps[-1].state - truth[-1])[:2]) < 0.5
