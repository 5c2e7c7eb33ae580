"""The bound, the calibration and the causes of a running node."""

import math

from jgt_ros.msg import ErrorBound, Estimate, Findings
from support.findings import CAUSE, SHOWN, plant_in_fusion
from support.ros import ERROR, OK, WARN, System, stamp_of, values_of
from support.ros_points import CONFIG, START, Points


def started(system, config, **parameters):
    system.start_fusion(config, **parameters)
    points = Points(system).connect()
    system.wait(lambda: all(each.get_publisher_count() for each in system.node.subscriptions))
    system.begin(START)
    points.run(10)
    return points


def test_the_bound_comes_each_cycle_and_is_held_against_the_limit(system):
    bounds = system.listen(ErrorBound, "jgt/bound")
    estimates = system.listen(Estimate, "jgt/estimate")
    points = started(system, CONFIG, **{"diagnostics.position_limit": 1.0})
    values = values_of(system.wait_for_status(": Summary", OK, nudge=points.run))
    assert 0.2 < float(values["position bound (m)"]) < float(values["position limit (m)"]) == 1
    system.wait(lambda: stamp_of(bounds[-1]) == stamp_of(estimates[-1]) == system.now)
    assert [each.header for each in bounds[-10:]] == [each.header for each in estimates[-10:]]
    assert (bounds[-1].within_limit, bounds[-1].position_limit) == (True, 1.0)

    def coast():
        system.run_to(system.now + 10**8)

    system.wait_for_status(": Summary", ERROR, "over the limit of 1 m", nudge=coast)
    system.wait(lambda: stamp_of(bounds[-1]) == system.now)
    assert (bounds[-1].position_bound > 1, bounds[-1].within_limit) == (True, False)
    system.wait_for_status(": Summary", OK, nudge=points.run)


def test_a_limit_with_no_position_is_pointed_out(system):
    bounds = system.listen(ErrorBound, "jgt/bound")
    sensors = {"p": {**CONFIG["sensors"]["p"], "unit": "°C"}}
    points = started(system, {**CONFIG, "sensors": sensors, "diagnostics": {"position_limit": 1.0}})
    system.wait_for_status(": Summary", WARN, "the model has no position", nudge=points.run)
    assert math.isnan(bounds[-1].position_bound)
    assert not bounds[-1].within_limit


def test_calibration_and_causes_reach_the_topic_the_diagnostics_and_the_log(tmp_path, monkeypatch):
    plant_in_fusion(tmp_path, monkeypatch)
    with System(tmp_path) as system:
        findings = system.listen(Findings, "jgt/findings")
        points = started(system, CONFIG)
        status = system.wait_for_status(" p0", OK, "healthy: left to itself", nudge=points.run)
        assert values_of(status)["bias in x"] == "+0.210 ± 0.010 m"
        assert values_of(status)["calibration"].endswith("bias: [0.21, 0.0]")

        def lie():
            points.run(2, (5.0, 5.0, 9.0))

        status = system.wait_for_status(" p2", ERROR, f"Likely cause: {SHOWN}", nudge=lie)
        assert values_of(status)["remedy"] == CAUSE.remedy
        system.wait(
            lambda: findings[-1].cause and f"Remedy: {CAUSE.remedy}" in system.log, nudge=lie
        )
        last = findings[-1]
        assert (last.episode_sensor, last.cause) == (["p2"], [CAUSE.text])
        assert (last.sensor, last.name, list(last.value)) == (["p0"], ["bias"], [0.21])
        assert system.log.count("Likely cause") == 1
        assert "\x1b[2J" not in system.log
