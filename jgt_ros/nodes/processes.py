"""Nodes as child processes, for `jgt run`, `jgt sim` and the tests. Needs no ROS itself."""

from __future__ import annotations

import json
import os
import random
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO

import jgt_ros
from jgt_ros.core.errors import JgtError
from jgt_ros.nodes.executables import require_ros
from jgt_ros.nodes.stopping import LIFELINE, stop

_PATIENCE = 20.0  # seconds; undoing the discovery of 1000 topics takes several
_POLL = 0.05
ORDERED_DISCOVERY = {
    "FASTDDS_DEFAULT_PROFILES_FILE": str(Path(__file__).with_name("ordered_discovery.xml"))
}
"""The environment in which a node matches another's topics in the order of their creation."""


class NodeExitedError(JgtError):
    """A node ended by itself, with an error that it has already printed."""

    @classmethod
    def of(cls, name: str, status: int) -> NodeExitedError:
        """Say which node it was, given its exit status or the negative of its signal."""
        how = f"with status {status}" if status > 0 else f"on signal {-status}"
        return cls(f"the {name} node ended {how}; see its messages above")


def private_domain() -> dict[str, str]:
    """Return environment variables that keep DDS on this machine and away from other runs."""
    # Humble knows only the older variable, of which later releases complain.
    older = {"ROS_LOCALHOST_ONLY": "1"} if os.getenv("ROS_DISTRO") == "humble" else {}
    return {
        **older,
        **ORDERED_DISCOVERY,
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        # Above 101, DDS ports collide with the ephemeral ports of Linux.
        "ROS_DOMAIN_ID": str(random.SystemRandom().randint(30, 101)),
    }


def ros_arguments(
    parameters: Mapping[str, object] | None = None,
    *,
    namespace: str = "",
    remaps: Mapping[str, str] | None = None,
) -> list[str]:
    """Spell parameters, a namespace and remaps as `--ros-args`. Parameters of None are left out."""
    arguments = ["--ros-args"]
    for name, value in (parameters or {}).items():
        if value is not None:
            arguments += ["-p", f"{name}:={_as_yaml(value)}"]
    if namespace.strip("/"):
        arguments += ["-r", f"__ns:=/{namespace.strip('/')}"]
    for old, new in (remaps or {}).items():
        arguments += ["-r", f"{old}:={new}"]
    return [*arguments, "--"]


def _as_yaml(value: object) -> str:
    if isinstance(value, list | tuple) and any(isinstance(item, float) for item in value):
        value = [float(item) for item in value]  # rcl refuses mixed lists
    return json.dumps(value, ensure_ascii=False, default=os.fspath)


class NodeGroup:
    """Child processes that end together, and never outlive this process.

    with NodeGroup() as nodes:
        nodes.start("fusion", {"config": path})
        nodes.start("decoder")
        nodes.wait()
    """

    def __init__(self, environment: Mapping[str, str] | None = None) -> None:
        require_ros()
        self._environment = {**os.environ, LIFELINE: "1", **(environment or {})}
        self._children: list[tuple[str, subprocess.Popen[bytes]]] = []
        # From a checkout, children must run the same sources as their parent.
        root = Path(jgt_ros.__file__).parents[1]
        if (root / "package.xml").exists():
            paths = [str(root), self._environment.get("PYTHONPATH", "")]
            self._environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))

    def __enter__(self) -> NodeGroup:  # noqa: PYI034
        return self

    def __exit__(self, *_error: object) -> None:
        self.stop()

    def start(
        self,
        name: str,
        parameters: Mapping[str, object] | None = None,
        *,
        namespace: str = "",
        remaps: Mapping[str, str] | None = None,
        arguments: Sequence[str] = (),
        output: IO[bytes] | IO[str] | int | None = None,
        prefix: Sequence[str] = (),
    ) -> subprocess.Popen[bytes]:
        """Start `jgt_ros.nodes.NAME`. `arguments` come last, and need their own `--ros-args`.

        `prefix` is a command that runs the node, as in a launch file.
        """
        command = [*prefix, sys.executable, "-m", "jgt_ros.nodes", name]
        command += [*ros_arguments(parameters, namespace=namespace, remaps=remaps), *arguments]
        child = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            env=self._environment,
            start_new_session=True,  # Ctrl-C reaches only the parent, which stops them in order
        )
        self._children.append((name, child))
        return child

    def check(self) -> None:
        """Raise if a node has failed."""
        for name, child in self._children:
            if status := child.poll():
                raise NodeExitedError.of(name, status)

    def wait(self, until: subprocess.Popen[bytes] | None = None) -> None:
        """Return on SIGINT or SIGTERM, or once `until` (default: any node) has ended."""
        stop.listen()
        watched = [until] if until else [child for _, child in self._children]
        while not stop.is_set and all(child.poll() is None for child in watched):
            time.sleep(_POLL)

    def stop(self, *only: subprocess.Popen[bytes]) -> list[int]:
        """End the given nodes, or all, and return their exit statuses."""
        children = only or [child for _, child in self._children]
        for child in children:
            child.terminate()
        deadline = time.monotonic() + _PATIENCE
        for child in children:
            try:
                child.wait(max(deadline - time.monotonic(), 0))
            except subprocess.TimeoutExpired:
                child.kill()
                child.wait()
            if child.stdin:
                child.stdin.close()
        self._children = [entry for entry in self._children if entry[1] not in children]
        return [child.returncode for child in children]
