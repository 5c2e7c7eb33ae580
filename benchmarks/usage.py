"""What a whole command costs. It is started from a small process, as it inherits peak memory."""

from __future__ import annotations

import json
import os
import resource
import subprocess
import sys
import time
from typing import NamedTuple


class Usage(NamedTuple):
    """Seconds, and bytes."""

    cpu: float
    wall: float
    memory: int


def usage_of(*command: object) -> Usage:
    """Run a command to its end."""
    launcher = [sys.executable, "-m", __name__, *map(str, command)]
    # An installed package has its bytecode, so a checkout may keep its own.
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    return Usage(*json.loads(subprocess.check_output(launcher, env=environment)))


if __name__ == "__main__":
    begun = time.monotonic()
    subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    memory = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(json.dumps([used.ru_utime + used.ru_stime, time.monotonic() - begun, memory]))
