"""What `jgt --help` imports, and how long it takes."""

from __future__ import annotations

import subprocess
import sys
from pathlib import Path

from benchmarks.results import Check, Result, duration
from benchmarks.usage import usage_of

_HEAVY = {"numpy", "scipy", "pyarrow", "rclpy", "rosbags", "matplotlib", "plotly"}
_HELP = ("-m", "jgt_ros", "--help")


def heavy_imports(*arguments: str) -> list[str]:
    """Return the heavy packages that Python imports when run with these arguments."""
    command = [sys.executable, "-X", "importtime", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return sorted(_HEAVY & {line.rpartition("|")[2].strip() for line in log.splitlines()})


def run(_folder: Path) -> Result:
    """Take the best of five, beside a Python that does nothing."""
    rows = [
        [label, duration(min(usage_of(sys.executable, *arguments).wall for _ in range(5)))]
        for label, arguments in (("`jgt --help`", _HELP), ("`python -c pass`", ("-c", "pass")))
    ]
    heavy = heavy_imports(*_HELP)
    check = Check("numpy, ROS or plotting imports", ", ".join(heavy) or "none", "none", not heavy)
    return Result(["", "wall time"], [*rows], [check])
