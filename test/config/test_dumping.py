"""Every config that the declarations allow survives each way of writing it down."""

import contextlib

from hypothesis import given, settings
from hypothesis import strategies as st

from jgt_ros.config import (
    ConfigError,
    config_from_text,
    config_to_dict,
    dump_config,
    load_config,
    parse_config,
    shipped_config,
)
from jgt_ros.config.declarations import section_of, walk
from jgt_ros.config.parameters import config_from_parameters, flatten
from jgt_ros.config.settings import Config
from jgt_ros.config.shipped import shipped_folder

AWKWARD = [
    "y",
    "no",
    "null",
    "~",
    "1e3",
    "010",
    "a.b",
    "a: b",
    "<<",
    "[x]",
    "#",
    "\u201ca",
    "a,\xa0b",
    "\ufffd",
]
names = st.sampled_from(AWKWARD) | st.text(st.characters(codec="utf-8"), min_size=1).filter(
    str.strip
)
sensors = st.fixed_dictionaries(
    {"measures": st.lists(names, max_size=2)},
    optional={
        "std": st.floats(1e-300, 1e300),
        "count": st.integers(1, 1000),
        "topic": names,
        "qos": st.fixed_dictionaries({"depth": st.integers(1, 100)}),
    },
)
configs = st.fixed_dictionaries(
    {"sensors": st.dictionaries(names, sensors, min_size=1, max_size=3)},
    optional={"seed": st.integers(0, 2**63 - 1), "method": st.just("none"), "guard": st.booleans()},
).map(parse_config)


@given(configs)
@settings(max_examples=80)
def test_round_trips(config):
    assert parse_config(config_to_dict(config)) == config
    assert config_from_text(dump_config(config)) == config
    assert config_from_parameters({name: value for name, value, _ in flatten(config)}) == config


def test_every_shipped_config_round_trips():
    paths = list(shipped_folder().rglob("*.yaml"))
    assert shipped_config("paper") in paths
    for path in paths:
        config = load_config(path)
        assert config_from_text(dump_config(config)) == config, path


def test_only_what_differs_from_the_default_is_written():
    config = config_from_text("method: adaptive\nsensors: {a: {measures: [y]}}\npaper: {tests: 9}")
    assert config_to_dict(config) == {"paper": {"tests": 9}, "sensors": {"a": {"measures": ["y"]}}}
    assert "['y']" in dump_config(config)  # ROS would read a bare y as true.


KEYS = [key.replace("NAME", "a") for key, _ in walk(section_of(Config))]
anything = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=5,
)


@given(st.sampled_from(KEYS), anything)
@settings(max_examples=300)
def test_any_value_is_refused_plainly_or_round_trips(key, value):
    with contextlib.suppress(ConfigError):
        config = parse_config({"sensors": {"a": {}}}, {key: value})
        assert parse_config(config_to_dict(config)) == config
