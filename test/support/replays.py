"""Small recordings with a known truth, and `jgt replay` run on them in this process."""

import csv
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from jgt_ros.analysis.results.folder import ResultFolder
from jgt_ros.analysis.results.writer import Results
from jgt_ros.cli.main import main
from jgt_ros.config.build import build_estimator
from jgt_ros.core.decoder import decode
from jgt_ros.wording import exact_seconds

PERIOD_NS = 100_000_000


class Survey:
    """Like sensors that watch a target move along x. Spoil `values`, then `save`."""

    def __init__(self, names=5, cycles=200, *, start=0, origin=0.0, seed=0):
        self.names = [f"s{i}" for i in range(names)] if isinstance(names, int) else list(names)
        rng = np.random.default_rng(seed)
        self.stamps = start + PERIOD_NS * np.arange(1, cycles + 1)
        accel = rng.normal(0, 0.1, cycles)
        self.truth = origin + np.cumsum((1 + np.cumsum(accel) * 0.1) * 0.1 - accel * 0.005)
        self.values = self.truth[:, None] + rng.normal(size=(cycles, len(self.names)))
        self.config = {
            "seed": 1,
            "model": {"type": "constant_velocity", "axes": ["x"], "accel_std": 0.1},
            "initial": {"state": [origin, 1.0], "variance": [1.0, 0.1]},
            "sensors": {name: {"measures": ["x"], "std": 1.0} for name in self.names},
        }

    def save(self, folder):
        """Write readings.csv, leaving out NaN, and config.yaml. Returns the arguments for them."""
        table, config = folder / "readings.csv", folder / "config.yaml"
        with table.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(["time", "sensor", "value"])
            for stamp, values in zip(self.stamps.tolist(), self.values.tolist(), strict=True):
                heard = (
                    pair for pair in zip(self.names, values, strict=True) if not np.isnan(pair[1])
                )
                writer.writerows([exact_seconds(stamp), *pair] for pair in heard)
        config.write_text(json.dumps(self.config, ensure_ascii=False), "utf-8")
        return [table, "--config", config]

    def replay(self, folder, *flags):
        """Save, and replay into `folder`/out."""
        return run_replay(folder / "out", *self.save(folder), *flags)


@dataclass
class Outcome:
    """The exit status of a replay, and its files."""

    status: int
    folder: Path

    @property
    def summary(self):
        return json.loads((self.folder / "summary.json").read_text("utf-8"))

    @property
    def troubles(self):
        return {each["sensor"]: each["status"] for each in self.summary["troubles"]}

    @property
    def estimates(self):
        return np.genfromtxt(self.folder / "estimates.csv", delimiter=",", names=True)

    @property
    def page(self):
        return (self.folder / "report.html").read_text("utf-8")

    def rows(self, name):
        with (self.folder / name).open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))


def run_ticks(out, config, ticks):
    """Fuse a scenario's cycles under any config of the same sensors, and write the results."""
    estimator = build_estimator(config)
    with (
        ResultFolder(out, force=True) as folder,
        Results(config, estimator.network, estimator.seed, folder) as results,
    ):
        for tick in ticks:
            step = estimator.step(tick.end, tick.readings)
            results.add_step(step)
            if step.window:
                results.add_faults(decode(step.window))
        results.add_faults(decode(estimator.flush()))
        results.finish(title="simulated")
    return Outcome(0, out)


def run_replay(out, *arguments):
    return Outcome(main(["replay", *map(str, arguments), "--out", str(out)]), out)
