"""The audit must notice what the live nodes failed to do."""

from dataclasses import replace

import numpy as np
import pytest

from jgt_ros.analysis.live.audit import Audit, HeardEstimate, HeardTruth
from jgt_ros.analysis.live.outcome import score_of
from jgt_ros.config.build import build_estimator
from jgt_ros.core.decoder import decode
from jgt_ros.core.errors import JgtError
from jgt_ros.sim.scenario import Scenario
from support.scenarios import simulated

LIAR = {"liar": {"kind": "offset", "sensors": ["s3"], "size": 30.0}}
CONFIG = simulated(simulation={"duration": 1.5, "faults": LIAR}, seed=1)


def audited(*, no_estimate=(), lost=(), late=(), no_report=(), played=CONFIG):
    scenario = Scenario(played, start=10**18)
    network, estimator = scenario.network, build_estimator(CONFIG)
    audit = Audit(CONFIG, network, np.zeros(len(network), bool))
    for cycle, tick in enumerate(scenario):
        attacked = tick.readings[tick.corrupted]
        names = [network.names[i] for i in attacked.sensor]
        audit.add_truth(HeardTruth(tick.end, tick.state, len(tick.readings), names, attacked.stamp))
        step = estimator.step(tick.end, tick.readings[2 * (cycle in lost) :])
        if step.window and step.window.index not in no_report:
            audit.add_report(decode(step.window))  # it may overtake the estimate
            audit.catch_up()
        if cycle not in no_estimate:
            in_time = len(step.readings) - 3 * (cycle in late)
            audit.add_estimate(
                HeardEstimate(step.end, step.state, step.covariance, True, in_time, 0, 0, None, 1)
            )
        audit.catch_up()
    assert audit.has_all_estimates
    return score_of(audit)


@pytest.mark.parametrize(
    ("trouble", "figures"),
    [
        ({}, {}),
        ({"no_estimate": [4, 5]}, {"skipped_cycles": 2}),
        ({"lost": [2, 7]}, {"lost_readings": 4}),
        ({"late": [3]}, {"late_readings": 3}),
        ({"no_report": [1]}, {"unjudged": 5}),
    ],
)
def test_each_failure_is_counted_as_what_it_is(trouble, figures):
    clean = dict.fromkeys(["skipped_cycles", "lost_readings", "late_readings", "unjudged"], 0)
    expected = {**clean, "cycles": 15, "published_readings": 150, "missed": 0, **figures}
    assert expected.items() <= audited(**trouble).figures.items()


def test_another_simulators_truth_is_refused():
    with pytest.raises(JgtError, match="another simulator"):
        audited(played=replace(CONFIG, simulation=replace(CONFIG.simulation, seed=5)))
