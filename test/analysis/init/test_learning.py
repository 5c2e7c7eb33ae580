"""Init learns what is normal for like sensors, and a fault is no part of it."""

import numpy as np
import pytest

TIME = np.arange(1, 1201) / 10


def write(folder, **columns):
    path = folder / "log.csv"
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, "%.6g", ",", header=",".join(columns), comments="")
    return path


def thermometers(count, *, apart=0.3, jitter=0.02):
    """Return a room's temperature as read by sensors with constant offsets whose RMS is `apart`."""
    offsets = np.linspace(-1, 1, count)
    noise = np.random.default_rng(0).normal(0, jitter, (len(TIME), count))
    return (21 + np.sin(TIME / 40))[:, None] + apart * offsets / offsets.std() + noise


def named(folder, values, stem="temp"):
    return write(folder, time=TIME, **{f"{stem}{i}": each for i, each in enumerate(values.T)})


def budget(suggestion):
    return max(sensor.std[0] for sensor in suggestion.sensors.values())


@pytest.mark.parametrize("count", [2, 3, 12])
def test_the_budget_covers_what_healthy_sensors_differ_by(init, tmp_path, count):
    room = init(named(tmp_path, thermometers(count)))
    assert 0.3 < budget(room) < 0.75
    assert room.replay().troubles == {}


def test_white_sensors_get_no_slow_error(init, tmp_path):
    room = init(named(tmp_path, thermometers(12, apart=0, jitter=0.1)))
    assert budget(room) == pytest.approx(0.1, rel=0.15)


@pytest.mark.parametrize("count", [2, 3, 12])
@pytest.mark.parametrize("wrong", [lambda values: values + 8, np.zeros_like], ids=["off", "dead"])
def test_a_fault_widens_neither_the_budget_nor_the_process_noise(init, tmp_path, count, wrong):
    values = thermometers(count)
    healthy = init(named(tmp_path, values))
    values[500:850, 1] = wrong(values[500:850, 1])
    room = init(named(tmp_path, values))
    assert budget(room) < 1.3 * budget(healthy)
    models = room.config.model, healthy.config.model
    noise = [each.velocity_std if each.type == "random_walk" else each.accel_std for each in models]
    assert noise[0] < 1.5 * noise[1]
    pair = {"temp0": "conflict", "temp1": "conflict"}
    assert room.replay().troubles == (pair if count == 2 else {"temp1": "faulty"})


@pytest.mark.parametrize("onset", [0, 100])
@pytest.mark.parametrize("value", [0.0, 85.0])
def test_a_sensor_that_is_dead_for_most_of_the_time_sets_no_norm(init, tmp_path, onset, value):
    values = thermometers(2)
    values[onset:, 1] = value
    room = init(named(tmp_path, values))
    assert budget(room) < 0.75
    assert "temp1" in room.replay().troubles


def test_a_sensor_that_rounds_to_whole_degrees_has_a_budget_of_its_own(init, tmp_path):
    values = thermometers(5, apart=0.05)
    values[:, 0] = values[:, 0].round()
    room = init(named(tmp_path, values))
    assert room.sensors["temp1"].std[0] < 0.15 < room.sensors["temp0"].std[0]
    assert room.replay().troubles == {}


def test_errors_that_grow_with_the_amount_get_a_relative_budget(init, tmp_path):
    dust = 3 + 200 * np.exp(-(((TIME - 60) / 12) ** 2))
    noise = np.random.default_rng(0).normal(0, 0.3, (len(TIME), 2))
    air = init(named(tmp_path, dust[:, None] * [0.96, 1.04] + noise, "dust"))
    assert all(0.02 < sensor.relative_std < 0.2 for sensor in air.sensors.values())
    assert budget(air) < 1
    assert air.replay().troubles == {}


def ranges(folder, anchors, height):
    tag = np.column_stack([4 + 3 * np.cos(TIME / 5), 4 + 3 * np.sin(TIME / 7), height + 0 * TIME])
    distance = np.linalg.norm(tag[:, None] - anchors, axis=2)
    distance += np.random.default_rng(0).normal(0, 0.02, distance.shape)
    x, y, z = np.tile(anchors, (len(TIME), 1)).T
    time, ids = TIME.repeat(len(anchors)), np.tile(np.arange(len(anchors)), len(TIME))
    places = {"anchor_x": x, "anchor_y": y, "anchor_z": z}
    return write(folder, time=time, anchor_id=ids, range=distance.ravel(), **places)


ANCHORS = np.array([(0, 0, 3), (8, 0, 0.2), (8, 8, 3), (0, 8, 0.2), (4, -1, 4), (4, 9, 4)])


@pytest.mark.parametrize("height", [0.8, 1.9])
def test_the_height_of_a_tag_is_estimated(init, tmp_path, height):
    hall = init(ranges(tmp_path, ANCHORS, height))
    assert all(each.offset[2] == pytest.approx(height, abs=0.15) for each in hall.sensors.values())
    assert hall.replay().troubles == {}


def test_a_tag_that_climbs_is_tracked_in_space(init, tmp_path):
    hall = init(ranges(tmp_path, ANCHORS, 1.5 + np.sin(TIME / 9)))
    outcome = hall.replay()
    assert outcome.estimates["z"][-1] == pytest.approx(1.5 + np.sin(TIME[-1] / 9), abs=0.15)
    assert outcome.troubles == {}
