"""The config that a whole fleet shares: checked once, and copied so that no edit splits a run."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from jgt_ros.analysis.fleet.memo import Memo, fingerprint
from jgt_ros.analysis.request import ConfigChoice
from jgt_ros.core.errors import JgtError

if TYPE_CHECKING:
    from jgt_ros.config import Config

_LONGEST = 1 << 26  # bytes; far more than a config may have


@dataclass(frozen=True)
class Settings:
    """How every recording is to be replayed."""

    choice: ConfigChoice
    text: bytes
    """The config file's; empty if each recording has its own."""
    key: str
    """It changes with whatever may change a result, and so not with a comment."""

    @classmethod
    def of(cls, choice: ConfigChoice, memo: Memo) -> Settings:
        """Refuse a config that no recording could be replayed with."""
        options = replace(choice, file=None, node=None), choice.node
        if choice.file is None:
            return cls(choice, b"", memo.answer(fingerprint(options), lambda: _checked(choice)))
        path = choice.file.expanduser()
        if path.exists() and not path.is_file():
            raise JgtError(f"{path} is not a regular file; give the path of a YAML config")
        try:
            with path.open("rb") as file:
                text = file.read(_LONGEST)
        except OSError:
            _load(choice)  # for its wording of the error
            raise
        meaning = memo.answer(fingerprint(options, text), lambda: _meaning(choice, text))
        return cls(choice, text, fingerprint(options, meaning))

    def load(self) -> Config | None:
        """Return the config, if there is one for all."""
        return _load(self.choice) if self.choice.file else None


def _load(choice: ConfigChoice) -> Config:
    from jgt_ros.config.loading import NODE_KEY, load_config

    assert choice.file
    return load_config(choice.file, choice.overrides | {NODE_KEY: choice.node})


def _meaning(choice: ConfigChoice, text: bytes) -> str:
    from jgt_ros.config.document import read_document
    from jgt_ros.config.text import decode_text
    from jgt_ros.inputs.pipeline import Pipeline

    Pipeline(_load(choice))  # some mistakes show only when the parts are put together
    return fingerprint(read_document(decode_text(text), repeats=True).content)


def _checked(choice: ConfigChoice) -> str:
    """Try the options on the least of configs, as they will be laid over each recording's own."""
    if choice.seed is not None:
        from jgt_ros.config import parse_config

        parse_config({"sensors": {"s": {"measures": ["x"], "std": 1.0}}}, choice.overrides)
    return fingerprint(choice)
