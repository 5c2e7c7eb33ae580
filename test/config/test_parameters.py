import pytest

from jgt_ros.config import ConfigError, config_from_text, shipped_config
from jgt_ros.config.parameters import config_from_parameters, flatten

CONFIG = config_from_text("period: 1\nsensors: {a: {measures: x, std: [1, 0.5]}, b: {measures: x}}")


def test_values_are_of_types_that_ros_can_hold():
    values = {name: value for name, value, _ in flatten(CONFIG)}
    assert repr(values["period"]) == "1.0"
    assert repr(values["sensors.a.std"]) == "[1.0, 0.5]"
    assert values["method"] == "adaptive"
    assert values["seed"] is None
    assert values["sensors.b.std"] is None


def test_a_description_gives_the_unit_and_what_is_allowed():
    descriptions = {name: description for name, _, description in flatten(CONFIG)}
    assert "Unit: s. Allowed: number, 0.0001 to 86,400" in descriptions["period"]
    assert "adaptive, paper, one_by_one, none" in descriptions["method"]


def test_sensors_can_be_limited_to_the_first():
    names = [parameter.name for parameter in flatten(CONFIG, max_entries=1)]
    assert "sensors.a.std" in names
    assert "sensors.b.std" not in names


def test_parameters_override_the_file():
    config = config_from_parameters(
        {"config": str(shipped_config("paper")), "sensors.s.count": 9, "use_sim_time": True}
    )
    assert (config.sensors["s"].count, config.sensors["s"].std) == (9, (1.0,))


def test_a_node_with_no_settings_says_how_to_give_them():
    with pytest.raises(ConfigError, match="-p config:=FILE"):
        config_from_parameters({"config": "", "use_sim_time": False})


def test_a_y_that_ros_took_for_true_is_explained():
    with pytest.raises(ConfigError, match='quote it: "y"'):
        config_from_parameters({"sensors.a.measures": [True]})
