"""One run of `jgt sim`: the three nodes as child processes, and the observer in this one."""

from __future__ import annotations

import contextlib
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from rclpy.exceptions import InvalidNamespaceException
from rclpy.validate_namespace import validate_namespace

from jgt_ros.analysis.live.outcome import status_line
from jgt_ros.config import Config, dump_config
from jgt_ros.core.errors import JgtError
from jgt_ros.core.network import Network
from jgt_ros.nodes.common.runtime import make_executor, ros_session, stop
from jgt_ros.nodes.observer.node import ObserverNode
from jgt_ros.nodes.processes import NodeExitedError, NodeGroup
from jgt_ros.nodes.simulator.routes import plan_routes

_TICK = 0.05
_PATIENCE, _PATIENCE_PER_TOPIC = 60.0, 0.2  # seconds without progress; discovery can be slow
_LAST_REPORT = 10.0


class Display(Protocol):
    """Shows how the run is going."""

    def status(self, line: str) -> None:
        """Replace the line of status."""

    def say(self, line: str) -> None:
        """Add a line that stays."""


class Session:
    """Call `start`, then `play`, inside `running`. `audit` then holds what was heard."""

    def __init__(self, config: Config, network: Network, namespace: str, display: Display) -> None:
        namespace = f"/{namespace.strip('/')}"
        try:
            validate_namespace(namespace)
        except InvalidNamespaceException as error:
            raise JgtError(
                f"{namespace!r} is not a valid namespace; use letters, digits, _ and /, with no "
                "digit first"
            ) from error
        routes = plan_routes(config)
        self._config = replace(
            config,
            autostart=True,
            batched=(*config.batched, *routes.unfit),
            simulation=replace(config.simulation, wait_for_scorer=True),
        )
        self._namespace, self._display = namespace, display
        self._played, self._network = config, network
        topics = sum(len(route.topics) for route in routes.own)
        self._patience = _PATIENCE + _PATIENCE_PER_TOPIC * topics + 3 * config.period + config.grace
        self._children: dict[str, subprocess.Popen[bytes]] = {}

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """Hold all that the run needs. No node outlives it."""
        with contextlib.ExitStack() as stack:
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="jgt-sim-")))
            self._file, log = scratch / "config.yaml", scratch / "nodes.log"
            self._file.write_text(dump_config(self._config), encoding="utf-8")
            # The nodes write to a file, or their lines would cut into the line of status.
            self._output = stack.enter_context(log.open("ab"))
            self._log = stack.enter_context(log.open(encoding="utf-8", errors="replace"))
            stack.callback(self._relay)
            stack.enter_context(ros_session([]))
            self._observer = ObserverNode(self._namespace)
            stack.callback(self._observer.destroy_node)
            self.audit = self._observer.listen(self._played, self._network)
            self._executor = make_executor()
            self._executor.add_node(self._observer)
            stack.callback(self._executor.shutdown)
            self._nodes = stack.enter_context(NodeGroup())
            yield

    def start(self) -> None:
        """Start the nodes, and return once fusion and the decoder are heard."""
        self._launch("simulator", config=self._file)
        self._launch("fusion", config=self._file)
        self._launch("decoder")
        self._wait(self._observer.is_ready, self._patience, "the fusion node and the decoder")

    def play(self) -> None:
        """Play the scenario, and return once it is scored, or on SIGINT or SIGTERM."""
        audit = self.audit
        self._observer.ask_for_truth()
        self._wait(lambda: audit.has_all_estimates, self._patience, "the simulator")
        # Fusion hands over its last window as it ends. Stopping takes a while: do not wait here.
        self._children.pop("fusion").terminate()
        with contextlib.suppress(_SilenceError):  # the score says what no report covered
            self._wait(lambda: audit.has_all_reports, _LAST_REPORT, "the last fault report")

    def _launch(self, name: str, **parameters: object) -> None:
        self._children[name] = self._nodes.start(
            name,
            parameters,
            namespace=self._namespace,
            arguments=["--ros-args", "--log-level", "warn"],
            output=self._output,
        )

    def _wait(self, done: Callable[[], bool], patience: float, what: str) -> None:
        audit, cycles, progressed, looked = self.audit, -1, 0.0, 0.0
        while not stop.is_set:
            self._executor.spin_once(_TICK)
            audit.catch_up()
            if done():
                return
            if (now := time.monotonic()) - looked < _TICK:
                continue
            looked = now
            if audit.cycles != cycles:
                cycles, progressed = audit.cycles, now
            self._relay()
            self._check_children()
            self._display.status(status_line(audit) if cycles else f"waiting for {what}")
            if now - progressed > patience:
                raise _SilenceError(
                    f"heard nothing from {what} for {patience:.0f} s; check that DDS may use the "
                    "loopback interface"
                )

    def _check_children(self) -> None:
        ended = [name for name, child in self._children.items() if child.poll() is not None]
        self._nodes.check()
        for name in ended:
            if name != "simulator" or not self.audit.has_all_truth:
                raise NodeExitedError(f"the {name} node was stopped before the scenario was over")

    def _relay(self) -> None:
        for line in self._log.readlines():
            self._display.say(line.rstrip())


class _SilenceError(JgtError):
    """The nodes are alive, but nothing is heard from them."""
