"""Nodes that die, stall or are flooded. The test holds the clock, so no check is timed."""

import array
import signal

import numpy as np

from jgt_ros.config import parse_config
from jgt_ros.core.estimator import Step
from jgt_ros.core.readings import Readings
from jgt_ros.inputs.pipeline import Pipeline
from jgt_ros.msg import Estimate, FaultReport, ReadingBatch
from support.ros import ERROR, stamp, stamp_of, values_of
from support.ros_points import CONFIG, PERIOD, START, Points, point

COUNT = 30
BATCHED = {
    "seed": 1,
    "window": 1,
    "batched": ["s"],
    "batch_qos": {"reliability": "reliable"},
    "model": {"axes": ["x"], "accel_std": 0.1},
    "sensors": {"s": {"count": COUNT, "measures": ["x"], "std": 1.0}},
}


class Crowd:
    """Sensors that watch a target at 2 m/s. s7 is 30 m off."""

    def __init__(self, system):
        self._system, self._rng = system, np.random.default_rng(0)
        self._batches = system.publisher(ReadingBatch, "jgt/readings")
        self.estimates = system.listen(Estimate, "jgt/estimate")
        self.reports = system.listen(FaultReport, "jgt/faults")
        self.sent = []
        system.wait_for_listeners(self._batches)
        system.wait(lambda: system.node.count_publishers(f"{system.namespace}/jgt/estimate"))
        system.begin(START)

    def truth(self):
        return 2e-9 * (self._system.now - START)

    def send(self):
        """Play the next cycle, whether or not anyone listens."""
        system = self._system
        system.now += PERIOD
        values = self._rng.normal(self.truth(), 1.0, COUNT)
        values[7] += 30
        self.sent.append(Readings.of(system.now, range(COUNT), values))
        batch = ReadingBatch(entries=["s"], member=range(COUNT), values=array.array("d", values))
        batch.header.stamp = stamp(system.now)
        self._batches.publish(batch)
        system.set_clock(system.now)

    def run(self, cycles=1):
        """Play cycles, each only once the one before has its estimate."""
        for _ in range(cycles):
            self.send()
            self._system.run_to(self._system.now)


def test_a_stalled_or_dead_decoder_changes_no_estimate_and_its_losses_are_counted(system):
    system.start_fusion(BATCHED)
    system.wait_for_decoders(0)
    decoder, crowd = system.start("decoder"), Crowd(system)
    reports = crowd.reports

    def is_up_to_date():
        return reports and system.now - stamp_of(reports[-1]) <= 4 * PERIOD

    system.wait(is_up_to_date, nudge=crowd.run)
    system.wait_for_decoders(1)
    decoder.send_signal(signal.SIGSTOP)
    try:
        crowd.run(150)  # more windows than the queues at both ends hold
    finally:
        decoder.send_signal(signal.SIGCONT)
    system.wait(is_up_to_date, nudge=crowd.run)
    assert reports[-1].windows_dropped > 0
    assert len(reports) + reports[-1].windows_dropped == reports[-1].index - reports[0].index + 1
    assert "windows dropped so far" in system.log

    decoder.kill()
    decoder.wait()
    crowd.run(20)
    reported = len(reports)
    system.start("decoder")
    system.wait(is_up_to_date, nudge=crowd.run)
    assert reports[reported].index > reports[reported - 1].index + 10
    assert "starting at window" in system.log
    assert "s7" in reports[-1].faulty_sensors
    assert reports[-1].findings[0].startswith("s7: offset +")

    system.wait(lambda: stamp_of(crowd.estimates[-1]) == system.now)
    live = {stamp_of(each): each for each in crowd.estimates}
    alone = [s for s in Pipeline(parse_config(BATCHED)).run(crowd.sent) if isinstance(s, Step)]
    assert len(alone) == len(crowd.sent)
    for step in alone:
        assert list(live[step.end].state) == step.state.tolist()


def test_a_restarted_fusion_node_recovers_from_the_readings_alone(system):
    config = BATCHED | {"seed": None}
    fusion, _, crowd = system.start_fusion(config), system.start("decoder"), Crowd(system)

    def names_s7(seed):
        report = crowd.reports and crowd.reports[-1]
        return report and report.seed == seed and any("s7: offset" in f for f in report.findings)

    crowd.run()
    first_seed = system.wait(lambda: crowd.estimates)[-1].seed
    system.wait(lambda: names_s7(first_seed), nudge=crowd.run)
    fusion.kill()
    fusion.wait()
    system.now += 100 * PERIOD  # the target goes on for 20 m
    system.start_fusion(config)

    def after_restart():
        return [each for each in crowd.estimates if each.seed != first_seed and each.initialised]

    seed = system.wait(after_restart, nudge=crowd.send)[0].seed
    system.wait(lambda: names_s7(seed), nudge=crowd.run)
    crowd.run(20)
    for estimate in after_restart():
        error = estimate.state[0] - 2e-9 * (stamp_of(estimate) - START)
        assert abs(error) < 5 * estimate.covariance[0] ** 0.5
    assert abs(system.odometry[-1].pose.pose.position.x - crowd.truth()) < 0.4
    assert set(crowd.reports[-1].episodes.sensor) == {"s7"}
    assert crowd.reports[-1].windows_dropped == 0


def test_a_liar_that_floods_gains_no_majority_and_drowns_nobody(system):
    system.start_fusion(CONFIG)
    points = Points(system).connect()
    system.begin(START)
    points.run(15)
    noise, cycles = np.random.default_rng(0), 30
    for _ in range(cycles):
        end = system.now + PERIOD
        for early in range(99, 0, -1):
            x, y = noise.normal((8.0, 2.0), 0.1)
            points.publishers[0].publish(point(end - early * PERIOD // 100, x, y))
        odometry = points.run(xs=(8.0, 5.0, 5.0))
        assert abs(odometry.pose.pose.position.x - 5.0) < 0.4

    system.wait_for_status(" p0", ERROR, "offset +")
    honest = {"health": "healthy", "readings": str(15 + cycles)}
    for name in (" p1", " p2"):
        system.wait(lambda name=name: honest.items() <= values_of(system.status(name)).items())

    def accounted_for():
        skipped = values_of(system.status(": Inputs"))
        lost = sum(int(count) for key, count in skipped.items() if key.startswith("skipped: "))
        return int(values_of(system.status(" p0"))["readings"]) + lost

    system.wait(lambda: accounted_for() == 15 + 100 * cycles)
