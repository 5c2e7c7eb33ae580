"""Nodes as processes, on this machine or on hosts, and a record of what they publish."""

from __future__ import annotations

import contextlib
import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import yaml

from benchmarks.network import Host
from jgt_ros.core.errors import JgtError
from jgt_ros.nodes.processes import NodeGroup, private_domain
from jgt_ros.nodes.stopping import LIFELINE

Record: TypeAlias = dict[str, Any]

_PATIENCE = 90.0  # seconds


class Deployment(contextlib.ExitStack):
    """Its lists fill with the recorder's lines. No process outlives it."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.estimates: list[Record] = []
        self.reports: list[Record] = []
        self.diagnostics: list[Record] = []
        self._folder, self._started = folder, 0
        self._environment = private_domain() | {"ROS_LOG_DIR": str(folder)}
        self._log = self.enter_context((folder / "nodes.log").open("w"))
        self._nodes = self.enter_context(NodeGroup(self._environment))

    def start(
        self, node: str, config: Mapping[str, object] | None = None, host: Host | None = None
    ) -> subprocess.Popen[bytes]:
        """Start a node with a config file of its own."""
        parameters = {"config": self.write(node, config)} if config else {}
        return self._nodes.start(
            node, parameters, output=self._log, prefix=host.prefix if host else ()
        )

    def write(self, node: str, config: Mapping[str, object]) -> Path:
        """Write a config file for a node."""
        self._started += 1
        path = self._folder / f"{node}{self._started}.yaml"
        path.write_text(yaml.safe_dump(config, sort_keys=False))
        return path

    def run(self, module: str, *words: str, host: Host | None = None) -> subprocess.Popen[bytes]:
        """Start a node of the benchmarks' own."""
        child = subprocess.Popen(
            [*(host.prefix if host else ()), sys.executable, "-m", module, *words],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            cwd=Path(__file__).parents[1],
            env={**os.environ, **self._environment, LIFELINE: "1"},
        )
        self.enter_context(child)
        self.callback(child.terminate)
        return child

    def record(self, host: Host | None = None) -> None:
        """Start the recorder."""
        recorder = self.run("benchmarks.recorder", host=host)

        def read() -> None:
            for topic, fields in map(json.loads, recorder.stdout or ()):
                getattr(self, topic).append(fields)

        reader = threading.Thread(target=read, daemon=True)
        reader.start()
        self.callback(reader.join)
        self.callback(recorder.terminate)

    def wait(self, condition: Callable[[], object]) -> None:
        """Return once the condition holds. Raises if a node fails, or nothing comes of it."""
        deadline = time.monotonic() + _PATIENCE
        while not condition():
            try:
                self._nodes.check()
            except JgtError as error:
                raise self._failure(str(error)) from error
            if time.monotonic() > deadline:
                raise self._failure("waited in vain")
            time.sleep(0.1)

    def wait_for_report(self, stamp: int) -> None:
        """Return once the decoder has reported on the cycles up to this time."""
        self.wait(lambda: self.reports and max(self.reports[-1]["ends"], default=0) >= stamp)

    def count(self, key: str) -> int:
        """Return a count from the fusion node's latest diagnostics."""
        return int(self.diagnostics[-1].get(key, 0)) if self.diagnostics else 0

    def _failure(self, what: str) -> JgtError:
        log = Path(self._log.name).read_text()[-3000:]
        return JgtError(f"{what}\n{log}\n{self.diagnostics[-1:]}")
