from dataclasses import dataclass
from typing import Literal

import pytest
from jsonschema import Draft7Validator

from jgt_ros.config import Config, ConfigError, shipped_config
from jgt_ros.config.declarations import section_of
from jgt_ros.config.loading import parse_settings
from jgt_ros.config.reference import with_reference
from jgt_ros.config.schema import json_schema
from jgt_ros.core.errors import SetupError
from jgt_ros.core.options import setting


@dataclass(frozen=True, kw_only=True)
class Leg:
    start: float = setting(0.0, doc="")
    end: float = setting(doc="")

    def __post_init__(self):
        if self.end < self.start:
            raise SetupError("ends before it starts")


@dataclass(frozen=True, kw_only=True)
class Route:
    legs: tuple[Leg, ...] = setting((), doc="", maxItems=2)
    speeds: dict[str, float] = setting(dict, doc="", minimum=0)
    gait: Literal["walk", "trot"] | None = setting("walk", doc="")


def test_any_dataclass_of_settings_can_be_parsed():
    route = parse_settings(Route, {"legs": {"end": "2"}, "speeds.v1.5": "3", "gait": None})
    assert route == Route(legs=(Leg(end=2.0),), speeds={"v1.5": 3.0}, gait=None)


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ({"legs": [{"end": 1}, {"end": -1}]}, "legs[1]: ends before it starts"),
        ({"legs": [{"end": 1}] * 3}, "legs: must have at most 2 values, not 3"),
        ({"speeds": {"a": -1}}, "speeds.a: must be at least 0, not -1.0"),
    ],
)
def test_bounds_and_a_sections_own_checks(mapping, message):
    with pytest.raises(ConfigError) as caught:
        parse_settings(Route, mapping)
    assert str(caught.value) == message


def test_a_type_that_cannot_be_checked_is_refused_where_it_is_declared():
    @dataclass
    class Vague:
        size: float | str = setting(1.0, doc="")

    with pytest.raises(TypeError, match="cannot have the type"):
        section_of(Vague)


def test_the_schema_is_valid():
    Draft7Validator.check_schema(json_schema(section_of(Config)))


def test_the_reference_is_current(pytestconfig):
    page = (pytestconfig.rootpath / "docs" / "config.md").read_text(encoding="utf-8")
    assert page == with_reference(page), "docs/config.md is stale; run `make docs`"


def test_an_unknown_shipped_config_lists_the_known():
    with pytest.raises(ConfigError, match=r"choose from .*paper"):
        shipped_config("papre")
