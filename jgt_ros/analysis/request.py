"""From paths to a folder of results: the one way in which `jgt replay` and `jgt fleet` replay."""

from __future__ import annotations

import contextlib
import gc
import os
import shlex
import signal
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from jgt_ros.analysis.results.folder import CONFIG, MCAP, SUGGESTED, TUM, ResultFolder
from jgt_ros.core.errors import JgtError

if TYPE_CHECKING:
    from jgt_ros.analysis.verdict import Summary
    from jgt_ros.config import Config
    from jgt_ros.inputs.recordings import Recording


@dataclass(frozen=True, kw_only=True)
class ConfigChoice:
    """Where a recording's config comes from: a file, or else the recording itself."""

    file: Path | None = None
    node: str | None = None
    model: str = ""
    method: str | None = None
    seed: int | None = None

    def __post_init__(self) -> None:
        if self.model and self.file:
            raise JgtError(
                "--model is for a run with no config; leave one of the two out, or set model.type"
                " in the config"
            )
        if self.node and not self.file:
            raise JgtError(
                "--node chooses a filter in robot_localization's file; give --config too"
            )

    @property
    def overrides(self) -> dict[str, object]:
        """The settings that replace the config's."""
        return {"method": self.method, "seed": self.seed}


@dataclass(frozen=True, kw_only=True)
class Request:
    """One replay, as the options of `jgt replay` describe it."""

    inputs: Sequence[Path]
    config: ConfigChoice
    start: float | None = None
    end: float | None = None
    inject: Sequence[str] = ()
    truth: str | None = None
    tum: bool = False
    mcap: bool = False

    @property
    def title(self) -> str:
        """The name of the input, or of the folder that holds them all."""
        paths = [absolute(path) for path in self.inputs]
        if len(paths) > 1 and len({path.parent for path in paths}) == 1:
            return paths[0].parent.name
        return ", ".join(path.name for path in paths)

    @property
    def command(self) -> str:
        """The command that repeats this run, given its saved config."""
        words = ["jgt", "replay", *map(str, self.inputs), "--config", CONFIG]
        given = [("start", self.start), ("end", self.end), ("truth", self.truth)]
        for option, value in (*given, *(("inject", fault) for fault in self.inject)):
            if value is not None:
                words += [f"--{option}", str(value)]
        return shlex.join(words + ["--tum"] * self.tum + ["--mcap"] * self.mcap)


class Replayed(NamedTuple):
    """What came of a request."""

    summary: Summary
    unused: list[str]
    """The keys of robot_localization's file that have no effect, in sentences."""


def fulfil(
    request: Request,
    out: Path,
    *,
    force: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Replayed:
    """Replay into the folder `out`, which gets all of the results or none."""
    from jgt_ros.analysis.replay import ReplayOptions, replay
    from jgt_ros.inputs.recordings import open_recording
    from jgt_ros.sim.faults import parse_fault

    options = ReplayOptions(
        start=request.start,
        end=request.end,
        inject={text: parse_fault(text) for text in request.inject},
        truth=request.truth,
        title=request.title,
        command=request.command,
    )
    wanted = {SUGGESTED: not request.config.file, TUM: request.tum, MCAP: request.mcap}
    folder = ResultFolder(
        out,
        force=force,
        inputs=filter(None, [*request.inputs, request.config.file, request.truth]),
        optional=filter(wanted.get, wanted),
    )
    with seldom_collecting(), folder, open_recording(request.inputs) as recording:
        config, caveats, unused = _config(request, recording, folder)
        summary = replay(recording, config, folder, replace(options, caveats=caveats), progress)
    return Replayed(summary, unused)


def absolute(path: Path) -> Path:
    """Return a path with no `..` in it. A link keeps its own name."""
    return Path(os.path.abspath(path))  # noqa: PTH100


@contextlib.contextmanager
def termination_as_exit() -> Iterator[None]:
    """Let SIGTERM unwind as SIGINT does, so that nothing half-written stays behind."""

    def leave(number: int, _: object) -> None:
        raise SystemExit(128 + number)

    previous = signal.signal(signal.SIGTERM, leave)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def _config(
    request: Request, recording: Recording, folder: ResultFolder
) -> tuple[Config, list[str], list[str]]:
    """Return the config, the caveats of one that the user has not seen, and its idle keys."""
    from jgt_ros.config.loading import NODE_KEY, config_from_text, load_file

    choice = request.config
    if choice.file:
        bag = getattr(recording, "bag", None)
        recorded = {each.topic: each.type for each in bag.channels} if bag else None
        overrides = choice.overrides | {NODE_KEY: choice.node}
        config, made = load_file(choice.file, overrides, recorded=recorded)
        return (config, made.guesses, made.unused_lines) if made else (config, [], [])
    from jgt_ros.analysis.init import suggest_config

    text, caveats = suggest_config(request.inputs, model=choice.model)
    with folder.open(SUGGESTED) as file:
        file.write(text)
    return config_from_text(text, choice.overrides, source="the suggested config"), caveats, []


@contextlib.contextmanager
def seldom_collecting() -> Iterator[None]:
    """Keep imports and each chunk's messages from setting off the collector, to no avail."""
    usual = gc.get_threshold()
    gc.set_threshold(50_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
