"""Faults of the network itself, between hosts that are network namespaces."""

import time

import pytest

from benchmarks.deployment import Deployment
from benchmarks.network import Lan, UnavailableError

PERIOD, HALF = 0.05, 10
SENSOR = {"count": HALF, "type": "geometry_msgs/msg/PointStamped", "measures": ["x"], "std": 1.0}
CONFIG = {
    "seed": 1,
    "period": PERIOD,
    "lag": 0.5,
    "model": {"axes": ["x"], "accel_std": 0.1},
    "sensors": {"near": SENSOR, "far": SENSOR},
    "simulation": {"attack_probability": 0.0, "duration": 300.0},
}


@pytest.fixture
def hosts():
    try:
        lan = Lan()
        pair = lan.add_host(), lan.add_host()
    except UnavailableError as error:
        pytest.skip(f"needs network namespaces: {error}")
    with lan:
        yield pair


@pytest.fixture
def nodes(hosts, tmp_path):
    with Deployment(tmp_path) as deployment:
        yield deployment


def start_fusion(nodes, config, host):
    nodes.start("fusion", config, host)
    nodes.start("decoder", host=host)
    nodes.record(host)


def hears(nodes, sensors):
    """Return whether the latest report has a reading of so many sensors in each of its cycles."""
    return nodes.reports and nodes.reports[-1]["readings"] == sensors * 5


def episodes(reports):
    return {(sensor, kind) for report in reports for sensor, kind, _ in report["episodes"]}


def test_a_gateway_that_is_cut_off_is_silent_not_faulty_and_returns_by_itself(hosts, nodes):
    here, there = hosts
    gathered = CONFIG | {"batched": ["far"]}
    start_fusion(nodes, gathered, here)
    nodes.start("gateway", gathered, there)
    shared = CONFIG["simulation"] | {"shards": 2, "start_time": time.time()}
    for shard, host in enumerate(hosts):
        nodes.start("simulator", CONFIG | {"simulation": shared | {"shard": shard}}, host)

    def all_is_well():
        return hears(nodes, 2 * HALF) and not nodes.reports[-1]["episodes"]

    nodes.wait(all_is_well)
    nodes.wait_for_report(time.time_ns() + 2 * 10**9)  # by then their rate is known
    begun, cycles = len(nodes.reports), len(nodes.estimates)
    there.unplug()
    far = {(f"far{i}", "silent") for i in range(HALF)}
    nodes.wait(lambda: episodes(nodes.reports[-1:]) == far and hears(nodes, HALF))
    nodes.wait(lambda: nodes.count("silent") == HALF)
    there.plug_in()
    nodes.wait(all_is_well)
    nodes.wait(lambda: nodes.count("healthy") == 2 * HALF and nodes.count("skipped: lost_batch"))

    assert episodes(nodes.reports[begun:]) == far
    assert nodes.count("skipped: lost_batch") >= 2 / PERIOD - 2  # the timeout is two seconds
    assert nodes.count("resets") == 0
    ends = [each["end"] for each in nodes.estimates[cycles:]]
    assert ends == list(range(ends[0], ends[-1] + 1, round(PERIOD * 1e9)))


def test_losing_a_fifth_of_all_packets_blames_no_sensor(hosts, nodes):
    here, there = hosts
    start_fusion(nodes, CONFIG, here)
    nodes.start("simulator", CONFIG, there)
    nodes.wait(lambda: hears(nodes, 2 * HALF) and not nodes.reports[-1]["episodes"])
    try:
        here.lose_packets(20)
    except UnavailableError as error:
        pytest.skip(f"needs nftables: {error}")
    begun = time.time_ns()
    nodes.wait_for_report(begun + 5 * 10**9)

    reports = [report for report in nodes.reports if min(report["ends"], default=0) > begun]
    sent = 2 * HALF * sum(len(report["ends"]) for report in reports)
    heard = sum(report["readings"] for report in reports)
    assert 0.7 < heard / sent < 0.87
    assert not episodes(reports)
    assert sum(report["flagged"] for report in reports) < 0.01 * heard
    nodes.wait(lambda: nodes.count("skipped: lost_message") >= sent - heard)
    assert (nodes.count("quarantined"), nodes.count("silent"), nodes.count("resets")) == (0, 0, 0)
