"""Every method on every scenario, as one table."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import get_args

from jgt_ros.config import Config, shipped_config
from jgt_ros.config.build import build_model
from jgt_ros.config.shipped import shipped_folder
from jgt_ros.core.arrays import Floats
from jgt_ros.core.errors import within
from jgt_ros.core.options import MethodName
from jgt_ros.sim.markdown import NOTHING, digits, figure, table
from jgt_ros.sim.score import ErrorTally, Score
from jgt_ros.sim.selection import unknown
from jgt_ros.sim.trial import Trial, run_trial

METHODS: tuple[MethodName, ...] = get_args(MethodName)
DEFAULT_DURATION = 40.0
_HEADER = (
    "scenario|method|misses|false alarms|first alarm (s)|named|named after (s)|wrongly named|"
    "RMSE|vs clairvoyant|error²/variance"
)


def shipped_scenarios() -> dict[str, Path]:
    """Return the examples of `config/scenarios/`, by name."""
    return {path.stem: path for path in sorted((shipped_folder() / "scenarios").glob("*.yaml"))}


def find_scenario(name: str) -> Path:
    """Return a config file, given its path or the name of a shipped one."""
    path = Path(name).expanduser()
    if path.is_file() or path.suffix or len(path.parts) > 1:
        return path
    scenarios = {"paper": shipped_config("paper"), **shipped_scenarios()}
    if name not in scenarios:
        raise unknown("file or scenario", name, list(scenarios), listed=len(scenarios))
    return scenarios[name]


@dataclass(frozen=True, slots=True)
class Job:
    """One scenario with one seed."""

    name: str
    config: Config


def jobs(configs: Mapping[str, Config], runs: int) -> list[Job]:
    """Return each scenario `runs` times, with seeds that count up from its own."""
    return [
        Job(name, replace(config, simulation=replace(settings, seed=settings.seed + run)))
        for name, config in configs.items()
        for settings in [replace(config.simulation, duration=_duration(config))]
        for run in range(runs)
    ]


def _duration(config: Config) -> float:
    return config.simulation.duration or DEFAULT_DURATION


def play(job: Job) -> tuple[Job, Trial]:
    """Play a job to every method."""
    with within(job.name):
        return job, run_trial(job.config, METHODS)


class _Row:
    def __init__(self, config: Config) -> None:
        model = build_model(config)
        self._scores: list[Score] = []
        self._error, self._best = ErrorTally(model), ErrorTally(model)

    def add(self, trial: Trial, method: MethodName) -> None:
        attempt = trial.attempts[method]
        self._scores.append(attempt.score)
        truth: Floats = trial.truth[attempt.scored]
        self._error.add(attempt.estimates[attempt.scored], truth, attempt.variances[attempt.scored])
        self._best.add(trial.clairvoyant[attempt.scored], truth)

    def cells(self) -> list[str]:
        score, error, best = Score.pooled(self._scores), self._error.rmse, self._best.rmse
        named = f"{score.named} of {len(score.detections)}" if score.detections else NOTHING
        if score.in_conflict:
            named = "cannot tell" if not score.named else f"{named}, and a conflict"
        return [
            figure(score.miss_rate, ".3f"),
            figure(score.false_alarm_rate, ".4f"),
            figure(score.time_to_detect, ".1f"),
            named,
            figure(score.time_to_name, ".1f"),
            str(len(score.wrongly_named + score.advised)),
            NOTHING if error is None else f"{digits(error)} {self._error.unit}".strip(),
            digits(error / best) if error is not None and best else NOTHING,
            digits(self._error.overconfidence),
        ]


def comparison_table(results: Iterable[tuple[Job, Trial]]) -> str:
    """Return a row for each scenario and method, with the runs pooled."""
    rows: dict[tuple[str, MethodName], _Row] = {}
    for job, trial in results:
        for method in trial.attempts:
            rows.setdefault((job.name, method), _Row(job.config)).add(trial, method)
    cells = [
        [name if method == METHODS[0] else "", method, *row.cells()]
        for (name, method), row in rows.items()
    ]
    return table(_HEADER.split("|"), cells, labels=2)
