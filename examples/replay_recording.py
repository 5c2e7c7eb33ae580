"""Replay a bag or a table, and read the verdict: `python replay_recording.py RECORDING FOLDER`."""

import json
import sys
from pathlib import Path

from jgt_ros.analysis import ConfigChoice, Request, fulfil

recording, out = map(Path, sys.argv[1:])

# With no `file`, the config is made from the recording, as by `jgt init`.
fulfil(Request(inputs=[recording], config=ConfigChoice(seed=1)), out)

# The keys of this file stay from release to release: see docs/files.md.
summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
print(summary["verdict"][0])
for trouble in summary["troubles"]:
    print(f"{trouble['sensor']} ({trouble['status']}): {trouble['finding']}")
