"""Which sensors are said to have a wrong clock. A sensor is its skew, as a function of time."""

import numpy as np
import pytest

from jgt_ros.core.arrays import SECOND
from jgt_ros.core.readings import Readings
from jgt_ros.inputs.skips import Skips
from jgt_ros.inputs.timing.clocks.watch import ClockWatch
from jgt_ros.inputs.timing.latency import latencies
from support.bags import write_mcap
from support.inputs import message, pipeline_of
from support.replays import run_replay

EPOCH = 1_700_000_000
RATES = {"gps": 1, "wheels": 10, "imu": 25}


@pytest.fixture(params=[0.1, 60], ids=["live", "replay"])
def notes(request):
    """Play a minute of arrivals, in the batches of a node or of a bag."""

    def play(settings=(), latency=0.0, **skews):
        sensors = {name: {"measures": ["x"], "std": 1} for name in RATES}
        sensors["gps"]["latency"] = latency
        pipeline, skips = pipeline_of(sensors=sensors, **dict(settings)), Skips()
        config, network = pipeline.config, pipeline.network
        watch = ClockWatch(config, network.names, skips, latencies(config, network))
        rng, rows = np.random.default_rng(0), []
        for sensor, (name, rate) in enumerate(RATES.items()):
            skew = skews.get(name, 0.0)
            for t in np.arange(rng.random() / rate, 60, 1 / rate):
                own = skew(t) if callable(skew) else skew
                rows.append((t, sensor, t + own - rng.uniform(0, 0.04)))
        time, sensor, stamp = np.array(sorted(rows)).T
        received, stamp = (((each + EPOCH) * SECOND).astype(np.int64) for each in (time, stamp))
        readings = Readings.of(stamp, sensor, np.zeros(len(time)))
        for part in np.split(np.arange(len(time)), np.flatnonzero(np.diff(time // request.param))):
            watch.hear(readings[part], received[part], np.zeros(len(part), bool))
        return {note.source: note.sentence for note in skips.notes()}

    return play


@pytest.mark.parametrize("sensor", ["gps", "imu"])
@pytest.mark.parametrize("skew", [1.0, 3.0, 18.0, 3600.0, -2.0, -37.0])
def test_a_wrong_clock_is_named_with_its_error_and_its_remedies(notes, sensor, skew):
    ((name, sentence),) = notes(**{sensor: skew}).items()
    assert name == sensor
    assert f"{abs(skew):,.1f} s {'ahead' if skew > 0 else 'behind'}" in sentence
    assert f"use_receive_time: true or latency: {skew} for it" in sentence
    assert ("unless it is that slow to arrive" in sentence) == (skew < 0)


@pytest.mark.parametrize("skew", [3.0, -3.0])
def test_a_clock_that_steps_is_named_and_latency_mends_one_that_does_not(notes, skew):
    assert list(notes(gps=lambda t: skew * (t > 30))) == ["gps"]
    assert notes(gps=skew, latency=skew) == {}
    assert f"latency: {skew} for it" in notes(gps=skew, latency=-skew / 2).get("gps", "")


@pytest.mark.parametrize("skew", [lambda t: 1 + t / 20, lambda t: 3 * (t < 30), -EPOCH + 500])
def test_latency_is_no_remedy_for_a_clock_that_varies_or_counts_from_a_boot(notes, skew):
    sentence = notes(gps=skew)["gps"]
    assert "use_receive_time" in sentence
    assert "latency" not in sentence


HEALTHY = {
    "an ordinary delay": {"gps": -0.9, "wheels": -0.2},
    "a delay that lag allows for": {"gps": -3.0, "settings": {"lag": 4.0}},
    "a gateway's long cycle": {"gps": -4.0, "settings": {"period": 5.0}},
    "readings that are old when stamped": {"latency": 3.0},
    "bursts": {"wheels": lambda t: -2 - t % 4},
    "a backlog that builds up and stays": {"imu": lambda t: -np.clip((t - 10) / 2, 0, 4)},
    "a backlog that goes away": {"imu": lambda t: -np.clip((40 - t) / 2, 0, 4)},
    "a wild stamp": {"gps": lambda t: 100.0 * (20 < t < 21)},
    "a recorder on another clock": dict.fromkeys(RATES, 100.0),
    "a slow simulation": dict.fromkeys(RATES, lambda t: -t / 2),
    "all clocks step ahead": dict.fromkeys(RATES, lambda t: 30.0 * (t > 20)),
    "all clocks step back": dict.fromkeys(RATES, lambda t: -30.0 * (t > 20)),
    "all clocks are set right": dict.fromkeys(RATES, lambda t: 30.0 * (t < 20)),
}


@pytest.mark.parametrize("case", HEALTHY)
def test_a_sound_clock_is_not_named(notes, case):
    assert notes(**HEALTHY[case]) == {}


def test_where_most_sensors_are_off_none_is_blamed(notes):
    ((source, sentence),) = notes(wheels=5.0, imu=5.0).items()
    assert source == "clock"
    assert "wheels, imu are 5.0 s ahead of their arrival, and those of 1 other sensor" in sentence


@pytest.mark.parametrize(
    ("remedy", "is_named"),
    [("", True), (", latency: 3.0", False), (", use_receive_time: true", False)],
)
def test_the_verdict_has_the_note_until_the_remedy_is_set(tmp_path, capsys, remedy, is_named):
    log = [
        (t, name, message("geometry_msgs/msg/PointStamped", stamp=t + ahead, point=(t % 0.3, 0, 0)))
        for t in np.arange(1, 10, 0.1).tolist()
        for name, ahead in (("a", 0), ("b", 3))
    ]
    bag, config = write_mcap(tmp_path / "run.mcap", log), tmp_path / "config.yaml"
    config.write_text(
        f"sensors:\n a: {{measures: [x], std: 1}}\n b: {{measures: [x], std: 1{remedy}}}"
    )
    run_replay(tmp_path / "out", bag, "--config", config)
    assert ("b: its stamps are 3.0 s ahead" in capsys.readouterr().out) == is_named


@pytest.mark.parametrize("skew", [-6, 4])
def test_a_wrong_clock_does_not_make_the_others_silent_at_either_end(tmp_path, skew):
    log = [
        (t, name, message("geometry_msgs/msg/PointStamped", stamp=t + ahead, point=(t % 0.3, 0, 0)))
        for t in np.arange(10, 30, 0.1).tolist()
        for name, ahead in (("s0", 0), ("s1", 0), ("s2", skew))
    ]
    bag, config = write_mcap(tmp_path / "run.mcap", log), tmp_path / "config.yaml"
    config.write_text("sensors: {s: {count: 3, measures: [x], std: 1}}")
    outcome = run_replay(tmp_path / "out", bag, "--config", config)
    assert outcome.troubles.keys() <= {"s2"}
    assert outcome.summary["cycles"] == pytest.approx(200, abs=1)
    assert sum(outcome.summary["skipped"].values()) == pytest.approx(10 * abs(skew), abs=1)
