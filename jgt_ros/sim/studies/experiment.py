"""The Monte Carlo experiment of Ren and Niu (arXiv 1512.00399), beside what they published."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from jgt_ros.config import Config, load_config, shipped_config
from jgt_ros.core.arrays import Floats
from jgt_ros.core.methods.paper import design
from jgt_ros.core.options import MethodName
from jgt_ros.sim.markdown import figure, table
from jgt_ros.sim.score import Score
from jgt_ros.sim.trial import Trial, run_trial

BIAS_VARIANCES = (100, 1000, 5000, 10_000, 50_000)
FIGURE_VARIANCE = 10_000
"""The bias variance of the RMSE figures."""
CYCLES = 50
"""Per run. The paper's text does not say."""
TESTERS: tuple[MethodName, ...] = ("one_by_one", "paper", "adaptive")
CLAIRVOYANT = "clairvoyant"
LABELS = {
    "none": "all sensors",
    "one_by_one": "one by one",
    "paper": "group testing",
    "adaptive": "adaptive (our default)",
    CLAIRVOYANT: CLAIRVOYANT,
}
PUBLISHED: dict[tuple[str, MethodName], tuple[float, ...]] = {
    ("false_alarms", "one_by_one"): (0.0104, 0.0007, 0.0008, 0.0039, 0.0006),
    ("false_alarms", "paper"): (0.0056, 0.0114, 0.0115, 0.0140, 0.0155),
    ("misses", "one_by_one"): (0.4629, 0.2552, 0.2058, 0.1554, 0.0800),
    ("misses", "paper"): (0.5027, 0.3738, 0.3380, 0.3824, 0.3535),
    ("tests", "one_by_one"): (750, 750, 750, 750, 750),
    ("tests", "paper"): (197, 184, 179, 178, 172),
}
PUBLISHED_BOUND = 250


@dataclass(frozen=True, slots=True)
class Rates:
    """One method at one bias variance, over all runs."""

    false_alarms: float | None
    misses: float | None
    tests: float
    """Per window."""

    @classmethod
    def of(cls, scores: Sequence[Score], windows: float) -> Rates:
        """Pool the runs."""
        total = Score.pooled(scores)
        return cls(total.false_alarm_rate, total.miss_rate, total.tests / len(scores) / windows)


class Experiment:
    """`config/paper.yaml`, played `runs` times at each bias variance."""

    def __init__(self, runs: int, seed: int) -> None:
        self.runs, self.seed = runs, seed
        self.config = load_config(shipped_config("paper"))
        self._scores: dict[tuple[MethodName, int], list[Score]] = {}
        self._errors: dict[str, list[Floats]] = {name: [] for name in LABELS}

    def jobs(self) -> list[Config]:
        """Return a config for each run. No two share a seed."""
        base = replace(self.config.simulation, duration=CYCLES * self.config.period)
        variances = np.repeat(BIAS_VARIANCES, self.runs).tolist()
        seeds = np.random.default_rng(self.seed).integers(2**63, size=len(variances)).tolist()
        return [
            replace(self.config, simulation=replace(base, bias_variance=variance, seed=seed))
            for variance, seed in zip(variances, seeds, strict=True)
        ]

    def collect(self, results: Iterable[tuple[int, Trial]]) -> None:
        """Take what `play` made of the jobs."""
        for variance, trial in results:
            for method, attempt in trial.attempts.items():
                self._scores.setdefault((method, variance), []).append(attempt.score)
                if variance == FIGURE_VARIANCE:
                    self._errors[method].append(attempt.estimates - trial.truth)
            if variance == FIGURE_VARIANCE:
                self._errors[CLAIRVOYANT].append(trial.clairvoyant - trial.truth)

    def rates(self, method: MethodName) -> list[Rates]:
        """Return a method's rates at each bias variance."""
        windows = CYCLES / self.config.window
        return [Rates.of(self._scores[method, variance], windows) for variance in BIAS_VARIANCES]

    def rmse(self) -> dict[str, Floats]:
        """Return each filter's RMSE over the runs, as (cycles, 2): position and velocity."""
        return {name: np.sqrt(np.square(runs).mean(axis=0)) for name, runs in self._errors.items()}

    def summary(self) -> dict[str, object]:
        """Return every figure, for a JSON file."""
        return {
            "runs": self.runs,
            "cycles": CYCLES,
            "seed": self.seed,
            "bias_variances": BIAS_VARIANCES,
            "rates": {method: [asdict(each) for each in self.rates(method)] for method in TESTERS},
            "rmse": {
                name: {"position": curve[:, 0].tolist(), "velocity": curve[:, 1].tolist()}
                for name, curve in self.rmse().items()
            },
        }

    def tables(self) -> str:
        """Return the paper's two tables, and the figures' numbers, as Markdown."""
        header = ["R_b", "", *map(str, BIAS_VARIANCES)]
        errors = [
            *self._rows("false_alarms", "false alarms: ", ".4f"),
            *self._rows("misses", "misses: ", ".4f"),
        ]
        sensors = self.config.sensors["s"].count or 1
        tests, probability = design(self.config, sensors)
        bound = tests * self.config.window * (1 - (1 - probability) ** sensors)
        counts = [
            *self._rows("tests", "", ".0f"),
            ["bound on group testing", "published", *[str(PUBLISHED_BOUND)] * len(BIAS_VARIANCES)],
            ["", "ours", *[f"{bound:.0f}"] * len(BIAS_VARIANCES)],
        ]
        return (
            f"{self.runs} runs of {CYCLES} cycles at each bias variance R_b, seed {self.seed}.\n\n"
            f"### Probability of error\n\n{table(header, errors, labels=2)}\n"
            f"### χ² tests per window\n\n{table(header, counts, labels=2)}\n"
            f"### RMSE at R_b = {FIGURE_VARIANCE}\n\n{self._rmse_table()}"
        )

    def _rows(self, measure: str, prefix: str, form: str) -> Iterator[list[str]]:
        for method in TESTERS:
            label = prefix + LABELS[method]
            if published := PUBLISHED.get((measure, method)):
                yield [label, "published", *(format(value, form) for value in published)]
                label = ""
            yield [label, "ours", *(figure(getattr(r, measure), form) for r in self.rates(method))]

    def _rmse_table(self) -> str:
        header = ["", "position (m)", "last half", "velocity (m/s)", "last half"]
        rows = [
            [LABELS[name]]
            + [
                f"{np.sqrt(np.square(curve[first:, state]).mean()):.4f}"
                for state in (0, 1)
                for first in (0, CYCLES // 2)
            ]
            for name, curve in self.rmse().items()
        ]
        return table(header, rows)


def play(config: Config) -> tuple[int, Trial]:
    """Play one of the jobs. The filter that trusts all sensors is needed only for the figures."""
    variance = round(config.simulation.bias_variance)
    return variance, run_trial(
        config, (*TESTERS, "none") if variance == FIGURE_VARIANCE else TESTERS
    )
