"""`jgt init`, then `jgt replay` with what it printed."""

from dataclasses import dataclass
from pathlib import Path

import pytest

from jgt_ros.analysis.init import suggest_config
from jgt_ros.config import config_from_text
from support.replays import run_replay


@dataclass
class Suggestion:
    inputs: list[Path]
    text: str
    folder: Path
    caveats: list[str]

    def __post_init__(self):
        self.config = config_from_text(self.text)
        self.sensors = self.config.sensors
        lines = self.text.partition("# Left out:\n")[2].splitlines()
        self.left_out = dict(line.removeprefix("#   ").split(": ", 1) for line in lines)

    def replay(self, *flags):
        path = self.folder / "config.yaml"
        path.write_text(self.text, "utf-8")
        options = ("--config", path, "--force", "--seed", 0, *flags)
        outcome = run_replay(self.folder / "out", *self.inputs, *options)
        assert outcome.status == 0
        return outcome


@pytest.fixture
def init(tmp_path):
    def suggest(*inputs, **options):
        text, caveats = suggest_config(inputs, **options)
        return Suggestion(list(inputs), text, tmp_path, caveats)

    return suggest
