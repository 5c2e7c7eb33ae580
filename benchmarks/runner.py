"""Runs each benchmark in a fresh process, prints its tables and puts them into a page."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import pkgutil
import platform
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from importlib import metadata
from pathlib import Path

from benchmarks.network import UnavailableError
from benchmarks.results import Result
from jgt_ros.core import compiled
from jgt_ros.core.errors import JgtError
from jgt_ros.nodes.executables import RosMissingError
from jgt_ros.sim.markdown import Page

BENCHMARKS = {
    "cycle": "cycle:run",
    "paper": "paper:run",
    "table": "replay:table",
    "bag": "replay:bag",
    "fleet": "fleet:run",
    "robot": "replay:robot",
    "startup": "startup:run",
    "topics": "live:topics",
    "hosts": "live:hosts",
    "suburb": "inertial.suburb:run",
    "imus": "inertial.live:run",
    "soak": "soak:run",
}
_PACKAGES = ("numpy", "filterpy", "stonesoup", "gtsam", "rosbags", "ros-rclpy", "ros-jazzy-rclpy")


def run_all(names: Sequence[str], page: Path | None) -> int:
    """Return 1 if a benchmark broke down. One that this machine cannot run is skipped."""
    parts = {name: Page(page, name) for name in (*names, "machine")} if page else {}
    print(about := machine())
    checks, broken = [], False
    for name in names:
        print(f"## {name}\n", flush=True)
        begun = time.monotonic()
        try:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                result = pool.submit(_run, name).result()
        except JgtError as error:
            skipped = isinstance(error, UnavailableError | RosMissingError)
            print(f"{'Skipped' if skipped else 'Failed'}: {error}\n")
            broken |= not skipped
            continue
        print(f"{result.markdown()}\nThat took {time.monotonic() - begun:.0f} s.\n")
        checks += result.checks
        if parts:
            parts[name].update(result.markdown())
            parts["machine"].update(about)
    print(f"{sum(each.met for each in checks)} of {len(checks)} targets met.")
    return int(broken)


def _run(name: str) -> Result:
    benchmark = pkgutil.resolve_name(f"benchmarks.{BENCHMARKS[name]}")
    with tempfile.TemporaryDirectory(prefix="jgt-bench-") as folder:
        result: Result = benchmark(Path(folder))
    return result


def machine() -> str:
    """Describe the hardware and the versions."""
    processor, versions = platform.machine(), [f"Python {platform.python_version()}"]
    with contextlib.suppress(OSError, IndexError):
        listing = Path("/proc/cpuinfo").read_text().split("model name")[1]
        processor = listing.splitlines()[0].partition(":")[2].strip()
    for package in _PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions.append(f"{package} {metadata.version(package)}")
    kernels = "with" if compiled.kernels else "without"
    return (
        f"Measured on {os.cpu_count()} cores of {processor} under {platform.system()}, {kernels} "
        f"the compiled kernels.\n{', '.join(versions)}.\n"
    )
