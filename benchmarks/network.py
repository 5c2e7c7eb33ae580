"""Hosts on one machine: network namespaces on a bridge, inside a namespace with no route out."""

from __future__ import annotations

import contextlib
import json
import os
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass

from jgt_ros.core.errors import JgtError

# Fast DDS would find that the hosts share memory, and go round the network.
_DDS = (
    "ROS_AUTOMATIC_DISCOVERY_RANGE=SUBNET",
    "FASTDDS_BUILTIN_TRANSPORTS=UDPv4?sockets_size=4MB",
)
_HOLD = ("sh", "-c", "echo ready; exec cat")  # a namespace lasts while its input stays open


class UnavailableError(JgtError):
    """This machine cannot do what a benchmark or a test needs."""


def _run(*command: str, text: str = "") -> str:
    result = subprocess.run(command, input=text, capture_output=True, text=True, check=False)
    if result.returncode:
        raise UnavailableError(f"`{' '.join(command)}` failed: {result.stderr.strip()}")
    return result.stdout


@dataclass(frozen=True)
class Host:
    """A namespace whose one interface is a port of the bridge."""

    enter: tuple[str, ...]
    switch: tuple[str, ...]
    port: str

    @property
    def prefix(self) -> tuple[str, ...]:
        """Runs a ROS program on this host."""
        return (*self.enter, "env", *_DDS)

    def unplug(self) -> None:
        """Cut it off, without its noticing."""
        _run(*self.switch, "ip", "link", "set", self.port, "nomaster")

    def plug_in(self) -> None:
        """Join it to the others."""
        _run(*self.switch, "ip", "link", "set", self.port, "master", "br0", "up")

    def lose_packets(self, percent: int) -> None:
        """Drop this share of all that reaches it from other hosts, at random."""
        rule = f'iifname "eth0" numgen random mod 100 < {percent} drop'
        chain = f"chain lossy {{ type filter hook prerouting priority -500; {rule}; }}"
        _run(*self.enter, "nft", "-f", "-", text=f"table ip jgt {{ {chain}; }}\n")

    def traffic(self) -> tuple[int, int]:
        """Return the bytes that it has sent and received so far, with their Ethernet headers."""
        (link,) = json.loads(_run(*self.enter, "ip", "-json", "-stats", "link", "show", "eth0"))
        return link["stats64"]["tx"]["bytes"], link["stats64"]["rx"]["bytes"]


class Lan(contextlib.ExitStack):
    """Makes hosts. It changes nothing outside its own namespaces, which end with this process."""

    def __init__(self) -> None:
        super().__init__()
        self._hosts = 0
        self._as_root = os.geteuid() == 0
        self._switch = self._namespace((), () if self._as_root else ("--map-root-user",))
        try:
            _run(*self._switch, "ip", "link", "add", "br0", "up", "type", "bridge")
        except UnavailableError:
            self.close()
            raise

    def _namespace(self, within: Sequence[str], options: Sequence[str] = ()) -> tuple[str, ...]:
        """Make a namespace, and return the command that enters it. Its last word is a process."""
        pipe, command = subprocess.PIPE, [*within, "unshare", "--net", *options, *_HOLD]
        try:
            holder = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, text=True)
        except FileNotFoundError as error:
            raise UnavailableError("network namespaces need Linux, with unshare") from error
        assert holder.stdout
        if not holder.stdout.readline():
            raise UnavailableError(f"no network namespace: {holder.communicate()[1].strip()}")
        self.enter_context(holder)
        user = () if self._as_root else ("--user", "--preserve-credentials")
        return ("nsenter", "--net", *user, "--target", str(holder.pid))

    def add_host(self) -> Host:
        """Plug in one more host."""
        self._hosts += 1
        host = Host(self._namespace(self._switch), self._switch, f"port{self._hosts}")
        cable = f"link add {host.port} type veth peer name eth0 netns {host.enter[-1]}"
        _run(*self._switch, "ip", *cable.split())
        steps = f"link set lo up\naddr add 10.0.0.{self._hosts}/24 dev eth0\nlink set eth0 up\n"
        _run(*host.enter, "ip", "-batch", "-", text=steps)
        host.plug_in()
        return host
