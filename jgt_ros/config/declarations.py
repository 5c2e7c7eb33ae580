"""The settings' dataclasses as a tree of shapes, which the rest of this package walks."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import MISSING, dataclass, field, fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, TypeAlias, Union, get_args, get_origin, get_type_hints


@dataclass(frozen=True)
class Scalar:
    """A `str`, `int`, `float` or `bool`; for a `Literal` or a registry, one of `choices`."""

    type: type
    choices: Collection[object] = ()


@dataclass(frozen=True)
class ListOf:
    """A `tuple[X, ...]`."""

    item: Shape


@dataclass(frozen=True)
class Named:
    """A `dict[str, X]`: entries whose names the user chooses."""

    entry: Shape


@dataclass(frozen=True)
class Section:
    """A dataclass."""

    type: type
    settings: Mapping[str, Setting]


Shape: TypeAlias = Scalar | ListOf | Named | Section


@dataclass(frozen=True)
class Setting:
    """One field of a section."""

    shape: Shape
    optional: bool
    default: object
    doc: str
    unit: str
    bounds: Mapping[str, float] = field(default_factory=dict)

    @property
    def required(self) -> bool:
        """Whether it has no default."""
        return self.default is MISSING


@cache
def section_of(cls: type) -> Section:
    """Read the declarations of a dataclass whose fields were made by `setting`."""
    hints = get_type_hints(cls)
    settings = {}
    for declared in fields(cls):
        hint, optional = _without_none(hints[declared.name])
        factory = declared.default_factory
        default = declared.default if factory is MISSING else factory()
        about = dict(declared.metadata)
        shape = Scalar(hint, choices) if (choices := about.pop("choices")) else _shape(hint)
        settings[declared.name] = Setting(shape, optional, default, **about)
    return Section(cls, settings)


def walk(shape: Shape, key: str = "") -> Iterator[tuple[str, Setting]]:
    """Yield every setting below a shape with its dotted key, in which `NAME` is any entry."""
    if isinstance(shape, Named):
        yield from walk(shape.entry, join(key, "NAME"))
    elif isinstance(shape, ListOf):
        yield from walk(shape.item, f"{key}[]")
    elif isinstance(shape, Section):
        for name, setting in shape.settings.items():
            yield join(key, name), setting
            yield from walk(setting.shape, join(key, name))


def join(key: str, name: str | int) -> str:
    """Return the dotted key of a section's setting, or of a list's item."""
    if isinstance(name, int):
        return f"{key}[{name}]"
    return f"{key}.{name}" if key else name


def _without_none(hint: Any) -> tuple[Any, bool]:  # noqa: ANN401
    if get_origin(hint) in (Union, UnionType):
        others = [member for member in get_args(hint) if member is not NoneType]
        if len(others) == 1:
            return others[0], True
    return hint, False


def _shape(hint: Any) -> Shape:  # noqa: ANN401
    origin, arguments = get_origin(hint), get_args(hint)
    if hint in (str, int, float, bool):
        return Scalar(hint)
    if origin is Literal:
        return Scalar(type(arguments[0]), arguments)
    if origin is tuple and arguments[1:] == (...,):
        return ListOf(_shape(arguments[0]))
    if origin is dict and arguments[0] is str:
        return Named(_shape(arguments[1]))
    if isinstance(hint, type) and is_dataclass(hint):
        return section_of(hint)
    raise TypeError(f"a setting cannot have the type {hint}")
