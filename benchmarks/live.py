"""Real nodes over DDS, on the wall clock: many topics on one machine, and many hosts."""

from __future__ import annotations

import subprocess
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from benchmarks.deployment import Deployment, Record
from benchmarks.network import Host, Lan
from benchmarks.results import Check, Result, at_least, at_most, duration, megabytes, rounded
from benchmarks.workloads import network
from jgt_ros.config import parse_config
from jgt_ros.core.arrays import SECOND, nanoseconds

_SETTLING = 3.0  # seconds between the first full cycle and the measurement
_LONGEST = 240.0  # seconds after which a simulator stops by itself
_MOST_BUFFER = Path("/proc/sys/net/core/rmem_max")
_SHARDS, _MANY, _FAULTY = 4, 100_000, 100


@dataclass
class Stretch:
    """What happened in some seconds of a steady run."""

    cycles: int
    estimates: list[Record]
    reports: list[Record]
    heard: float
    """The percentage of the readings that reached a cycle, late ones included."""
    prompt: float
    """The percentage that made it into their cycle's published estimate."""
    latency: list[float]
    cpu: dict[str, float]
    """In percent of a core."""
    memory: dict[str, int]
    traffic: list[tuple[float, float]]
    """Each host's Mbit/s, sent and received."""

    def rows(self) -> dict[str, str]:
        """Return the figures that every live run shows."""
        middle, high = np.percentile(self.latency, [50, 99])
        return {
            "cycles; skipped": f"{self.cycles}; {self.cycles - len(self.estimates)}",
            "readings used": f"{rounded(self.heard)}%",
            "… in time for their own estimate": f"{rounded(self.prompt)}%",
            "deadline to estimate: median; 99%": f"{duration(middle)}; {duration(high)}",
            **{
                f"{name}: share of a core; memory": f"{cpu:.0f}%; {megabytes(self.memory[name])}"
                for name, cpu in self.cpu.items()
            },
        }


def observe(
    nodes: Deployment,
    settings: Mapping[str, Any],
    watched: Mapping[str, subprocess.Popen[bytes]],
    seconds: float,
    hosts: Sequence[Host] = (),
    *,
    count: int = 0,
) -> Stretch:
    """Watch a run once it is steady. A cycle has `count` readings, or one of each sensor `s`."""
    config, count = parse_config(settings), count or settings["sensors"]["s"]["count"]
    processes = {name: psutil.Process(child.pid) for name, child in watched.items()}

    def counters() -> tuple[int, list[float]]:
        cpu = [sum(each.cpu_times()[:2]) for each in processes.values()]
        return time.time_ns(), [*cpu, *(size for host in hosts for size in host.traffic())]

    nodes.wait(
        lambda: nodes.reports and nodes.reports[-1]["readings"] > 0.8 * count * config.window
    )
    time.sleep(_SETTLING)
    start, before = counters()
    time.sleep(seconds)
    end, after = counters()
    rates = (np.subtract(after, before) * SECOND / (end - start)).tolist()
    nodes.wait_for_report(end)

    period, grace = nanoseconds(config.period), nanoseconds(config.grace)
    estimates = [each for each in nodes.estimates if start < each["end"] <= end]
    reports = [each for each in nodes.reports if start < max(each["ends"], default=0) <= end]
    cycles = end // period - start // period
    megabits = [8e-6 * rate for rate in rates[len(processes) :]]
    return Stretch(
        cycles,
        estimates,
        reports,
        100 * sum(r["readings"] for r in reports) / sum(len(r["ends"]) * count for r in reports),
        100 * sum(each["readings"] for each in estimates) / (cycles * count),
        [(each["published"] - each["end"] - grace) / SECOND for each in estimates],
        {name: 100 * rate for name, rate in zip(processes, rates, strict=False)},
        {name: each.memory_info().rss for name, each in processes.items()},
        list(zip(megabits[::2], megabits[1::2], strict=True)),
    )


def _on_one_machine(folder: Path, count: int, seconds: float, *, gateway: bool = False) -> Stretch:
    settings = network("scalar", count)
    settings["simulation"] = {"duration": _LONGEST}
    settings["sensors"]["s"] |= {"topic": "sensors/s{i}", "type": "geometry_msgs/msg/PointStamped"}
    gathered = settings | {"batched": ["s"]}
    with Deployment(folder) as nodes:
        nodes.record()
        nodes.start("decoder")
        watched = {"fusion": nodes.start("fusion", gathered if gateway else settings)}
        if gateway:
            watched["gateway"] = nodes.start("gateway", gathered)
        nodes.start("simulator", settings)
        return observe(nodes, settings, watched, seconds)


def topics(folder: Path) -> Result:
    """Give each sensor a topic of its own, at 10 Hz."""
    few, many = _on_one_machine(folder, 150, 30), _on_one_machine(folder, 1000, 15)
    columns = [few.rows(), many.rows(), _on_one_machine(folder, 1000, 10, gateway=True).rows()]
    latency = 1e3 * float(np.percentile(few.latency, 99))
    return Result(
        ["", "150 topics", "1000 topics", "1000 through a gateway"],
        [[label, *(each.get(label, "") for each in columns)] for label in columns[-1]],
        [
            at_most("150 topics: deadline to estimate, 99%", latency, 5, " ms"),
            at_least("1000 topics: readings used", many.heard, 99, "%"),
            at_most("1000 topics: fusion's share of a core", many.cpu["fusion"], 60, "%"),
            at_most("1000 topics: fusion's memory", many.memory["fusion"] / 1e6, 400, " MB"),
        ],
    )


def _outage(nodes: Deployment, host: Host, faulty: set[str]) -> dict[str, str]:
    """Cut one host off until all its sensors are silent, and wait for their return."""
    estimates, reports = len(nodes.estimates), len(nodes.reports)
    host.unplug()
    nodes.wait(lambda: nodes.count("silent") == _MANY // _SHARDS)
    time.sleep(_SETTLING)
    host.plug_in()
    nodes.wait(lambda: nodes.count("silent") == 0)
    nodes.wait_for_report(time.time_ns() + SECOND)
    delay = max(each["published"] - each["end"] for each in nodes.estimates[estimates:]) / SECOND
    episodes = [each for report in nodes.reports[reports:] for each in report["episodes"]]
    silent = {sensor for sensor, kind, _ in episodes if kind == "silent"}
    blamed = {sensor for sensor, kind, _ in episodes if kind != "silent"} - faulty
    return {
        "one host cut off: silent; blamed": f"{len(silent):,}; {len(blamed)}",
        "… longest from a cycle's end to its estimate": duration(delay),
    }


def hosts(folder: Path) -> Result:
    """Send 100,000 sensors from four hosts, to fusion on a fifth and the decoder on a sixth."""
    faulty = {f"s{i}" for i in range(0, _MANY, _MANY // _FAULTY)}
    settings = network("scalar", _MANY) | {"batched": ["s"]}
    del settings["initial"]  # the simulators have begun by the time that fusion hears them
    simulation = {
        "duration": _LONGEST,
        "shards": _SHARDS,
        "start_time": time.time(),
        "faults": {"lasting": {"kind": "offset", "size": 5.0, "sensors": sorted(faulty)}},
    }
    with Lan() as lan, Deployment(folder) as nodes:
        *senders, fusing, decoding = everyone = [lan.add_host() for _ in range(_SHARDS + 2)]
        nodes.record(decoding)
        watched = {
            "fusion": nodes.start("fusion", settings, fusing),
            "decoder": nodes.start("decoder", host=decoding),
        }
        for shard, host in enumerate(senders):
            own = settings | {"simulation": simulation | {"shard": shard}}
            watched["one simulator"] = nodes.start("simulator", own, host)
        run = observe(nodes, settings, watched, 20, everyone)
        outage = _outage(nodes, senders[-1], faulty)
    named = {sensor for report in run.reports for sensor, _, _ in report["episodes"]}
    skipped, wrong = run.cycles - len(run.estimates), len(named - faulty)
    rows = run.rows() | {
        "`net.core.rmem_max`": megabytes(int(_MOST_BUFFER.read_text())),
        "windows that the decoder missed": str(run.reports[-1]["dropped"]),
        "sent by one sensor host": f"{rounded(run.traffic[0][0])} Mbit/s",
        "received by fusion's host": f"{rounded(run.traffic[-2][1])} Mbit/s",
        "received by the decoder's host": f"{rounded(run.traffic[-1][1])} Mbit/s",
    }
    return Result(
        [f"{_MANY:,} sensors at 10 Hz", ""],
        list((rows | outage).items()),
        [
            at_least("readings used", run.heard, 99, "%"),
            Check("skipped cycles", str(skipped), "0", not skipped),
            at_least(
                f"named, of {_FAULTY} sensors with a 5σ offset", len(named & faulty), _FAULTY, ""
            ),
            Check("healthy sensors named", str(wrong), "0", not wrong),
        ],
    )
