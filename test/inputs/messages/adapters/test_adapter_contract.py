"""What every entry of `ADAPTERS` must do."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from jgt_ros.inputs.messages.adapters import ADAPTERS, components_of
from support.extensions import entries, extended
from support.inputs import Inlet, declare, message

pytestmark = pytest.mark.parametrize("type_name", entries(ADAPTERS))


@pytest.fixture(autouse=True)
def additions():
    with extended() as example:
        declare(example.TYPE, example.DEFINITION)
        yield


def numbers_in(part):
    """Yield each floating-point field of a message, as its owner and its name."""
    for field in dataclasses.fields(part):
        value = getattr(part, field.name)
        if dataclasses.is_dataclass(value):
            yield from numbers_in(value)
        elif isinstance(value, float):
            yield part, field.name


def sample(type_name, stamp=1.0):
    """Return a message of halves, which make a unit quaternion and lie within any limits."""
    made = message(type_name, stamp=stamp)
    for owner, name in numbers_in(made):
        setattr(owner, name, 0.5)
    return made


def inlet_for(type_name, *, raw):
    states = list(components_of(type_name)) or ["level"]
    identity = np.eye(len(states)).ravel().tolist()
    model = {"type": "linear", "states": states, "F": identity, "Q": list(identity)}
    return Inlet(raw=raw, model=model, sensors={"s": {"measures": states, "std": 1}})


def test_it_gives_all_that_it_offers_from_bytes_as_from_objects(type_name):
    inlets = [inlet_for(type_name, raw=raw) for raw in (True, False)]
    raw, cooked = (each.read(sample(type_name)) for each in inlets)
    assert raw.value.shape == (1, len(components_of(type_name)) or 1)
    assert_array_equal(raw.value, cooked.value)
    assert [each.said() for each in inlets] == ["", ""]


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1e38])
def test_a_bad_number_costs_no_other_message_and_is_counted(type_name, bad):
    inlet, count = inlet_for(type_name, raw=True), len(list(numbers_in(sample(type_name))))
    good = inlet.read(sample(type_name)).value[0]
    sent = [sample(type_name, 1 + each / 100) for each in range(1, count + 2)]
    for k, each in enumerate(sent[:-1]):
        setattr(*list(numbers_in(each))[k], bad)
    for k, each in enumerate(sent, 1):
        inlet.send(each, received=1 + k / 100)
    readings = inlet.intake.take()
    assert np.isfinite(readings.value).all()
    assert_array_equal(readings.value[-1], good)
    assert len(readings) + sum(inlet.skips.totals().values()) == len(sent)
