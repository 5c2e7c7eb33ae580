from dataclasses import replace

import numpy as np
import pytest

from jgt_ros.config import load_config, shipped_config
from jgt_ros.core.errors import SetupError
from jgt_ros.core.readings import Readings
from jgt_ros.sim.clairvoyant import Clairvoyant
from jgt_ros.sim.scenario import Scenario
from support.scenarios import simulated

SECOND = 10**9
PLANAR = {"type": "planar", "accel_std": 0.5, "yaw_accel_std": 0.5}


def play(config, **options):
    ticks = list(Scenario(config, **options))
    return np.array([tick.state for tick in ticks]), Readings.join([t.readings for t in ticks])


def test_the_seed_alone_decides_the_values():
    config = load_config(shipped_config("paper"), {"simulation.duration": 1})
    (truth, readings), (later_truth, later) = play(config), play(config, start=10**18)
    assert len(readings) == 1500
    assert (truth == later_truth).all()
    assert (readings.value == later.value).all()
    assert (later.stamp - readings.stamp == 10**18).all()
    other = replace(config, simulation=replace(config.simulation, seed=1))
    assert (play(other)[1].value != readings.value).all()


def test_the_papers_adversary_and_noise():
    ticks = list(Scenario(load_config(shipped_config("paper"), {"simulation.duration": 100})))
    error = np.array([tick.readings.value[:, 0] - tick.state[0] for tick in ticks])
    hit = np.array([tick.corrupted for tick in ticks])
    assert hit.mean() == pytest.approx(0.01, rel=0.1)
    assert error[hit].std() == pytest.approx(100, rel=0.1)
    assert error[~hit].std() == pytest.approx(1, rel=0.01)
    assert np.diff([tick.state[1] for tick in ticks]).std() == pytest.approx(0.01, rel=0.1)


def test_any_h_and_r_of_mixed_sizes():
    sensors = {
        "pair": {"count": 20_000, "H": [1, 2, 0, 1], "R": [4, 1.5, 1.5, 1]},
        "own": {"count": 20_000, "measures": ["vx"]},
    }
    settings = {"state": [3, 2], "sensors": {"own": {"std": 0.3}}}
    tick = Scenario(simulated(sensors, simulation=settings)).step()
    (x, vx), (pair, own) = tick.state, np.split(tick.readings.value, 2)
    assert pair.mean(axis=0) == pytest.approx([x + 2 * vx, vx], abs=0.05)
    assert np.cov(pair.T).ravel() == pytest.approx([4, 1.5, 1.5, 1], rel=0.05)
    assert own.std(axis=0) == pytest.approx([0.3, 0], rel=0.03)
    stated = tick.readings.covariance[:, 0, 0]
    assert np.isnan(stated[0])
    assert stated[-1] == pytest.approx(0.09)


def test_a_lever_arm_turns_with_the_robot():
    exact = {"std": 1e-9, "offset": [1, 0, 0]}
    sensors = {
        "gps": {"measures": ["x", "y"], **exact},
        "uwb": {"measures": ["range"], "anchor": [5, 9, 4], **exact},
    }
    settings = {"state": [5, 5, np.pi / 2, 0, 0, 0], "motion_noise": 0}
    value = Scenario(simulated(sensors, PLANAR, settings)).step().readings.value
    assert value == pytest.approx(np.array([[5, 6], [5, 0]]))


def test_sensors_keep_their_rates_and_read_the_state_at_their_own_stamps():
    rates = {"slow": 0.5, "odd": 13, "fast": 200}
    sensors = {name: {"measures": ["x"], "std": 1e-9} for name in [*rates, "in_step"]}
    settings = {
        "duration": 10,
        "motion_noise": 0,
        "sensors": {name: {"rate": rate} for name, rate in rates.items()},
        "events": {"push": {"kind": "manoeuvre", "states": ["vx"], "size": 2}},
    }
    ticks = list(Scenario(simulated(sensors, simulation=settings)))
    for tick in ticks:
        assert (
            (tick.end - SECOND // 10 < tick.readings.stamp) & (tick.readings.stamp <= tick.end)
        ).all()
    readings = Readings.join([tick.readings for tick in ticks])
    assert np.bincount(readings.sensor).tolist() == [5, 130, 2000, 100]
    assert readings.value[:, 0] == pytest.approx((readings.stamp / SECOND) ** 2, abs=1e-7)


def test_packet_loss_is_per_entry():
    sensors = {name: {"count": 10_000, "measures": ["x"], "std": 1} for name in "ab"}
    settings = {"loss": 0.2, "sensors": {"b": {"loss": 0}}}
    heard = Scenario(simulated(sensors, simulation=settings)).step().readings.sensor
    assert np.bincount(heard // 10_000) == pytest.approx([8000, 10_000], abs=150)


def test_a_jump_happens_once():
    jump = {"kind": "jump", "states": ["x"], "size": 50, "start": 0.2}
    settings = {"duration": 0.5, "motion_noise": 0, "events": {"carried": jump}}
    assert play(simulated(simulation=settings))[0][:, 0].tolist() == [0, 0, 50, 50, 50]


def test_a_steered_robot_drives_its_circle():
    steer = {"kind": "steer", "states": ["vx", "vyaw"], "size": [1, 0.5]}
    settings = {"duration": 30, "motion_noise": 0, "events": {"left": steer}}
    truth, _ = play(simulated(model=PLANAR, simulation=settings))
    assert truth[-1, 3:] == pytest.approx([1, 0, 0.5], abs=1e-6)
    assert np.ptp(truth[150:, :2], axis=0) == pytest.approx([4, 4], abs=0.01)
    assert np.abs(truth[:, 2]).max() <= np.pi


def test_a_simulated_sensor_is_mistuned_by_its_noise():
    sensors = {"s": {"count": 20_000, "measures": ["x"], "std": 2}}
    settings = {"faults": {"quiet": {"kind": "mistuned", "size": 0.25}}}
    tick = Scenario(simulated(sensors, simulation=settings)).step()
    assert tick.readings.value.std() == pytest.approx(0.5, rel=0.03)
    assert not tick.corrupted.any()


def test_shards_share_one_target_and_one_choice_of_liars():
    sensors = {"s": {"count": 100_000, "measures": ["x"], "std": 1}}
    faults = {"liars": {"kind": "offset", "share": 0.1, "size": 50}}
    whole = Scenario(simulated(sensors, simulation={"faults": faults}))
    whole.step()
    expected, ticks = whole.step(), []
    for shard in range(4):
        part = Scenario(
            simulated(sensors, simulation={"faults": faults, "shards": 4, "shard": shard})
        )
        part.skip() if shard else part.step()
        ticks.append(part.step())
    assert all((tick.state == expected.state).all() for tick in ticks)
    assert (np.concatenate([t.readings.sensor for t in ticks]) == np.arange(100_000)).all()
    assert (np.concatenate([t.corrupted for t in ticks]) == expected.corrupted).all()
    noises = [tick.readings.value[:, 0] - 50 * tick.corrupted for tick in ticks]
    assert np.abs(np.corrcoef(noises) - np.eye(4)).max() < 0.03


def test_the_clairvoyant_filter_is_not_troubled_by_faults_or_events():
    settings = {
        "duration": 20,
        "state": [7, 1],
        "faults": {"most": {"kind": "offset", "share": 0.6, "size": 100}},
        "events": {
            "carried": {"kind": "jump", "states": ["x"], "size": 50, "start": 5},
            "sprint": {"kind": "manoeuvre", "states": ["vx"], "size": 5, "start": 10},
        },
    }
    calm = {**settings, "events": {}, "faults": {"most": {**settings["faults"]["most"], "size": 1}}}

    def errors(simulation):
        scenario = Scenario(simulated(simulation=simulation))
        clairvoyant = Clairvoyant(scenario)
        return np.array([clairvoyant.step(tick)[0] - tick.state[0] for tick in scenario])

    assert errors(settings) == pytest.approx(errors(calm), abs=1e-6)
    assert 0.05 < errors(settings)[50:].std() < 0.2


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"state": [1]}, "simulation.state needs 2 numbers"),
        ({"sensors": {"ss": {"rate": 1}}}, "simulation.sensors: .* did you mean 's'"),
        ({"shards": 2, "shard": 2}, "below shards"),
        ({"shards": 11}, "must not exceed"),
        ({"faults": {"f": {"kind": "drift"}}}, "fault 'f': drift needs a size"),
        ({"events": {"e": {"kind": "jump", "states": ["y"], "size": 1}}}, "events.e: .* state 'y'"),
    ],
)
def test_a_bad_scenario_is_refused_with_its_cause(settings, words):
    with pytest.raises(SetupError, match=words):
        Scenario(simulated(simulation=settings))


def test_a_runaway_model_ends_with_its_cause():
    model = {"type": "linear", "states": ["x"], "F": [10], "Q": [1]}
    with pytest.raises(SetupError, match="overflows"):
        play(simulated(model=model, simulation={"duration": 100}))
