"""The scorer of `sim.launch.py`: it tells how the run goes, and ends with the score."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState

from jgt_ros.analysis.live.outcome import LiveResults, announcement, score_text, status_line
from jgt_ros.analysis.live.rolling import RollingFolder
from jgt_ros.analysis.results.folder import REPORT
from jgt_ros.config.build import build_network
from jgt_ros.nodes.common import Parameters
from jgt_ros.nodes.common.runtime import run_node, spin, stop
from jgt_ros.nodes.observer import ObserverNode
from jgt_ros.wording import tame

_STATUS_EVERY = 2.0  # seconds


class Scorer:
    """Starts a simulator that waits for its scorer, and follows it to its end or to `stop`."""

    def __init__(self, node: ObserverNode) -> None:
        self._node, self._config = node, Parameters(node).load()
        self._network = build_network(self._config)
        self._audit = node.listen(self._config, self._network)
        name = Path(node.get_parameter("config").value or "parameters").stem
        self._title = tame(f"Simulation of {name}")
        self._told_at = time.monotonic()
        self._fusion = node.create_client(ChangeState, "jgt_fusion/change_state")
        self._has_ended_fusion = False

    def run(self) -> None:
        """Print the progress, the score, and where the report is."""
        config, audit = self._config, self._audit
        folder = RollingFolder(config.out, config.out_limit) if config.out else None
        _say(announcement(self._title, config, self._network))
        self._follow(self._node.is_ready)
        if stop.is_set:
            return
        self._node.ask_for_truth()
        if folder:
            self._record(folder)
        else:
            self._follow(lambda: False)
        if audit.cycles:
            _say(score_text(audit, is_whole=audit.has_all_estimates))
            if folder:
                _say(f"Report: {tame(str(folder.path / REPORT))}")

    def _record(self, folder: RollingFolder) -> None:
        audit, config, results = self._audit, replace(self._config, out=""), None
        assert audit.seed is not None
        while not (stop.is_set or audit.has_all_reports):
            with (
                folder.part() as part,
                LiveResults(config, self._network, audit.seed, part, after=results) as results,
            ):
                audit.recorder = results
                self._follow(lambda: part.is_full and not audit.has_all_estimates)
                if not results.is_empty:
                    results.finish(self._title, "", audit, folder.caveats)

    def _follow(self, until: Callable[[], bool]) -> None:
        audit = self._audit

        def is_done() -> bool:
            audit.catch_up()
            if time.monotonic() - self._told_at > _STATUS_EVERY:
                self._told_at = time.monotonic()
                _say(status_line(audit) if audit.cycles else "waiting for the nodes to connect")
            if audit.has_all_estimates and not self._has_ended_fusion:
                self._end_fusion()
            return audit.has_all_reports or until()

        spin(self._node, is_done)

    def _end_fusion(self) -> None:
        """Have it hand over its last window, before it can miss the sensors."""
        self._has_ended_fusion = True
        self._fusion.call_async(ChangeState.Request(transition=Transition(label="shutdown")))


def _say(text: str) -> None:
    print(text, flush=True)


def main() -> int:
    """Run until the scenario is scored, or until SIGINT or SIGTERM."""
    return run_node("scorer", ObserverNode, run=lambda node: Scorer(node).run())
