import re

import numpy as np
import pytest

from jgt_ros.config.settings.simulation import FaultSettings
from jgt_ros.core.errors import SetupError
from jgt_ros.core.models import constant_velocity
from jgt_ros.core.models.planar import PlanarModel
from jgt_ros.core.network import Network
from jgt_ros.core.readings import Readings
from jgt_ros.core.sensors import Sensor
from jgt_ros.sim.faults import Injector, parse_fault

SECOND = 10**9
EPOCH = 1_700_000_000 * SECOND
GPS, SPEED, UWB, GROUP = 0, 1, 2, 3
NETWORK = Network(
    constant_velocity(["x", "y"], period=0.1, accel_std=1),
    [
        Sensor("gps", ["x", "y"], 0.5),
        Sensor("speed", ["vx"], 0.1),
        Sensor("uwb", ["range"], 0.1, anchor=[0, 0, 0]),
        Sensor("s", ["x"], 1.0, count=20),
    ],
)


def each_second(sensor, count=6):
    """Return readings whose first component counts up from 100."""
    value = np.column_stack([100.0 + np.arange(count), np.zeros(count)])
    return Readings.of(EPOCH + SECOND * np.arange(count), np.full(count, sensor), value)


def inject(text, readings, state=None):
    return Injector(NETWORK, [parse_fault(text)]).apply(readings, state)


@pytest.mark.parametrize(
    ("text", "errors"),
    [
        ("gps:offset=20,start=2,end=4", [0, 0, 20, 20, 0, 0]),
        ("gps:drift=0.5,start=2", [0, 0, 0, 0.5, 1, 1.5]),
        ("gps:ramp=-2,start=3", [0, 0, 0, 0, -2, -4]),
        ("gps:stuck,start=1,end=4", [0, 0, -1, -2, 0, 0]),
        ("gps:stuck=0,components=x,start=4", [0, 0, 0, 0, -104, -105]),
        ("gps:gain=2,start=2,end=4", [0, 0, 102, 103, 0, 0]),
        ("gps:gain=0,start=5", [0, 0, 0, 0, 0, -105]),
        ("gps:gain=-1,components=y", [0] * 6),
        ("gps:late=2,start=3", [0, 0, 0, -2, -2, -2]),
        ("gps:late=0.25,start=1,end=3", [0, -0.25, -0.25, 0, 0, 0]),
        ("gps:late=2,start=3,components=y", [0] * 6),
        ("speed:offset=20", [0] * 6),
    ],
)
def test_a_fault_changes_its_sensor_for_its_time_and_says_which_readings(text, errors):
    readings = each_second(GPS)
    injected = inject(text, readings)
    assert (injected.readings.value - readings.value).tolist() == [[e, 0] for e in errors]
    assert injected.corrupted.tolist() == [e != 0 for e in errors]
    assert (readings.value == each_second(GPS).value).all()


@pytest.mark.parametrize(
    ("text", "error"), [("gps:offset=3/4", [3, 4]), ("gps:offset=3,components=y", [0, 3])]
)
def test_sizes_go_to_the_chosen_components(text, error):
    assert (inject(text, each_second(GPS, 1)).readings.value[0] - [100, 0]).tolist() == error


@pytest.mark.parametrize(
    "text", ["gps:stuck,start=1", "gps:drift=1,start=1", "gps:noisy=1/1", "gps:late=1.5"]
)
def test_the_size_of_chunks_does_not_matter(text):
    readings, injector = each_second(GPS), Injector(NETWORK, [parse_fault(text)])
    parts = [injector.apply(readings[a:b]).readings for a, b in ((0, 0), (0, 2), (2, 6))]
    assert (Readings.join(parts).value == inject(text, readings).readings.value).all()


def test_stuck_holds_the_earliest_reading_whatever_the_order():
    assert set(inject("gps:stuck", each_second(GPS)[::-1]).readings.value[:, 0]) == {100}


def test_late_sensors_each_give_their_own_past_and_nothing_from_before_it():
    injector, told = Injector(NETWORK, [parse_fault("s:late=7.5")]), []
    for second in range(30):
        value = [[second + 100 * i, 0] for i in range(3)]
        readings = Readings.of(EPOCH + second * SECOND, GROUP + np.arange(3), value)
        told.append(injector.apply(readings).readings.value[:, 0].tolist())
    assert told == [[]] * 8 + [[t - 7.5 + 100 * i for i in range(3)] for t in range(8, 30)]


def test_a_late_heading_goes_the_short_way_round_and_skips_what_was_absent():
    model = PlanarModel(period=0.1, accel_std=1, yaw_accel_std=1)
    network = Network(model, [Sensor("imu", ["yaw", "vyaw"], 0.1)])
    covariance = [np.diag([1, np.inf]), np.eye(2)]
    readings = Readings.of([0, SECOND], [0, 0], [[3.0, 0.0], [-3.0, 0.4]], covariance)
    late = Injector(network, [parse_fault("imu:late=0.75")]).apply(readings).readings
    assert late.value == pytest.approx(np.array([[3 + (2 * np.pi - 6) / 4, 0.4]]))


def test_silence_removes_readings():
    injected = inject("gps:silent,start=1,end=4", each_second(GPS))
    assert injected.readings.value[:, 0].tolist() == [100, 104, 105]
    assert injected.corrupted.tolist() == [False] * 3


@pytest.mark.parametrize(
    ("text", "share", "mean", "std"),
    [
        ("gps:noisy=3", 1, 0, 3),
        ("gps:intermittent=8", 0.2, 8, 0),
        ("gps:adversary=100,probability=0.1", 0.1, 0, 100),
    ],
)
def test_random_faults_have_the_stated_distribution(text, share, mean, std):
    readings = each_second(GPS, 50_000)
    injected = inject(text, readings)
    error = (injected.readings.value - readings.value)[:, 0]
    assert (injected.corrupted == (error != 0)).all()
    assert injected.corrupted.mean() == pytest.approx(share, rel=0.05)
    assert error[injected.corrupted].mean() == pytest.approx(mean, abs=0.05 * std + 1e-9)
    assert error[injected.corrupted].std() == pytest.approx(std, rel=0.05)


def test_colluders_of_different_kinds_tell_one_story():
    state = np.array([3.0, 4.0, 1.0, 0.0])
    sensors = np.array([GPS, SPEED, UWB])
    honest = Readings.of(EPOCH + 6 * SECOND, sensors, NETWORK.expect(state, sensors)[0])
    injector = Injector(NETWORK, [parse_fault("*:ramp=0.5,components=x")], start=EPOCH)
    told = injector.apply(honest, state).readings.value
    assert told == pytest.approx(np.array([[6, 4], [1.5, 0], [np.hypot(6, 4), 0]]))


def test_a_ramp_on_recorded_ranges_is_refused():
    with pytest.raises(SetupError, match="use drift"):
        inject("uwb:ramp=1", each_second(UWB))


def test_a_recorded_sensor_is_mistuned_by_its_claim():
    readings = Readings.join([each_second(GPS, 1), each_second(SPEED, 1)])
    injected = inject("gps:mistuned=5", readings)
    assert (injected.readings.value == readings.value).all()
    assert injected.readings.covariance[0] == pytest.approx(np.eye(2) * 0.1**2)
    assert np.isnan(injected.readings.covariance[1, 0, 0])
    assert not injected.corrupted.any()


def test_headings_stay_wrapped():
    model = PlanarModel(period=0.1, accel_std=1, yaw_accel_std=1)
    injector = Injector(
        Network(model, [Sensor("imu", ["yaw"], 0.1)]), [parse_fault("imu:offset=1")]
    )
    assert injector.apply(Readings.of(0, 0, 3.0)).readings.value[0, 0] == pytest.approx(
        4 - 2 * np.pi
    )


def test_shares_are_seeded_and_do_not_overlap():
    faults = [parse_fault("s:offset=1,share=0.5"), parse_fault("s:silent,share=0.5")]

    def chosen(**options):
        return [s.sensors.tolist() for s in Injector(NETWORK, faults, start=0, **options).spans()]

    first, second = chosen(seed=1)
    assert sorted(first + second) == list(range(GROUP, GROUP + 20))
    assert chosen(seed=1, stream=3) == [first, second] != chosen(seed=2)


def test_the_text_form():
    assert parse_fault(" ns:a , b : Mis-tuned = 2 , START=1e1,end=90") == FaultSettings(
        kind="mistuned", sensors=("ns:a", "b"), size=(2.0,), start=10.0, end=90.0
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("gps", "write SENSOR:KIND=SIZE"),
        (":offset=1", "write SENSOR:KIND=SIZE"),
        ("gps:ofset=1", "did you mean 'offset'"),
        ("gps:offset", "needs a size"),
        ("gps:offset=0", "other than 0"),
        ("gps:offset=20m", "number with no unit"),
        ("gps:offset=nan", "must be between"),
        ("gps:offset=1,5", "use a point for decimals"),
        ("gps:offset=1,strat=5", "did you mean 'start'"),
        ("gps:offset=1,start=-5", "must be between 0"),
        ("gps:offset=1,start=5,start=6", "given twice"),
        ("gps:offset=1,start=5,end=5", "must come after start"),
        ("gps:offset=1,share=0", "must be above 0"),
        ("gsp:offset=1", "did you mean 'gps'"),
        ("gps:offset=1/2/3", "one for each of x, y"),
        ("gps:offset=1,components=z", "choose from x, y"),
        ("gps:mistuned=-1", "above 0"),
        ("gps:gain=1", "a factor other than 1"),
        ("gps:late=-1", "one number of seconds"),
        ("gps:late=1/2", "one number of seconds"),
        ("gps:silent=5", "takes no size"),
        ("speed:ramp=1,components=y", "none of its sensors measures y"),
    ],
)
def test_a_bad_fault_is_refused_with_its_cause(text, words):
    with pytest.raises(SetupError, match=re.escape(words)):
        Injector(NETWORK, {text: parse_fault(text)})
