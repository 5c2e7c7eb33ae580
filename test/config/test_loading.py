import re

import numpy as np
import pytest

from jgt_ros.config import Config, ConfigError, config_from_text, load_config, parse_config
from jgt_ros.config.limits import MAX_FILE_BYTES
from jgt_ros.config.loading import asks_for_sim_time, count_key

PLAIN = """\
period: 0.05
model: {type: constant_velocity, axes: [x, y]}
sensors:
  gps: {measures: [x, y], std: 1.5}
"""
SENSOR = "sensors: {a: {measures: [x], std: 1}}\n"


def indented(text, *keys):
    for key in reversed(keys):
        text = f"{key}:\n" + "".join(f"  {line}\n" for line in text.splitlines())
    return text


def refusal(text, overrides=None):
    with pytest.raises(ConfigError) as caught:
        config_from_text(text, overrides)
    assert "\n" not in str(caught.value)
    return str(caught.value)


def test_settings_arrive_typed_and_the_rest_is_default():
    config = config_from_text(PLAIN)
    assert config.period == 0.05
    assert config.model.axes == ("x", "y")
    assert config.sensors["gps"].std == (1.5,)
    assert config.method == "adaptive"
    assert config.initial is None


@pytest.mark.parametrize(
    "keys",
    [
        ("/**", "ros__parameters"),
        ("ros__parameters",),
        ("/**",),
        ("jgt_fusion",),
        ("my_filter", "ros__parameters"),
        ("robot1", "jgt_fusion", "ros__parameters"),
    ],
)
def test_wrapper_keys_are_optional(keys):
    text = indented(PLAIN + "use_sim_time: true\n", *keys)
    assert config_from_text(text) == config_from_text(PLAIN)


def test_a_whole_robots_file_gives_only_our_blocks():
    config = config_from_text(
        indented("period: 0.5\n", "jgt_fusion", "ros__parameters")
        + indented("period: 9\nfrequency: 30\n", "ekf_node", "ros__parameters")
        + indented(PLAIN, "/**", "ros__parameters")
    )
    assert (config.period, list(config.sensors)) == (0.5, ["gps"])


@pytest.mark.parametrize(("node", "asked"), [("/**", True), ("jgt_fusion", True), ("ekf", False)])
def test_sim_time_is_asked_for_only_in_our_blocks(tmp_path, node, asked):
    clock = indented("use_sim_time: True", node, "ros__parameters")
    (tmp_path / "robot.yaml").write_text(clock + indented(PLAIN, "my_filter", "ros__parameters"))
    assert asks_for_sim_time(tmp_path / "robot.yaml") is asked


def test_sim_time_that_is_no_truth_value_is_refused(tmp_path):
    (tmp_path / "robot.yaml").write_text(PLAIN + "use_sim_time: ture")
    with pytest.raises(ConfigError, match="use_sim_time: must be true or false"):
        asks_for_sim_time(tmp_path / "robot.yaml")


def test_two_nodes_with_sensors_are_ambiguous():
    text = indented(PLAIN, "left", "ros__parameters") + indented(PLAIN, "right", "ros__parameters")
    assert "both /left and /right have sensors" in refusal(text)


@pytest.mark.parametrize(
    ("written", "value"),
    [("1", 1.0), ("1e-3", 0.001), ("+.5", 0.5), ("2.", 2.0), ("'0.25'", 0.25), ("010", 10.0)],
)
def test_numbers_as_people_write_them(written, value):
    period = config_from_text(f"{SENSOR}period: {written}").period
    assert (period, type(period)) == (value, float)


def test_integers_keep_every_digit():
    assert config_from_text(f"{SENSOR}seed: {2**63 - 1}").seed == 2**63 - 1
    assert config_from_text(f"{SENSOR}seed: 1e3").seed == 1000


def test_a_matrix_may_be_rows_flat_or_an_array():
    rows = config_from_text(f"{SENSOR}model: {{F: [[1, 0.1], [0, \N{MINUS SIGN}1]]}}")
    assert rows.model.F == (1.0, 0.1, 0.0, -1.0)
    assert config_from_text(SENSOR, {"model.F": np.array([[1, 0.1], [0, -1]])}) == rows
    assert config_from_text(SENSOR, {"model.F": "[1, 0.1, 0, -1]"}) == rows


@pytest.mark.parametrize(
    "name", ["1", "010", "1.50", "no", "true", "null", "1e3", "10.0.0.7", "a.qos"]
)
def test_a_sensors_name_stays_as_written(name):
    config = config_from_text(f"sensors:\n  {name}: {{measures: x, id: 0x1F}}")
    assert list(config.sensors) == [name]
    assert config.sensors[name].id == "0x1F"


def test_dotted_keys_mix_with_sections():
    dotted = """
        period: 0.05
        model.type: constant_velocity
        model: {axes: [x, y]}
        sensors.gps.std: 1.5
        sensors: {gps.measures: [x, y]}
    """
    assert config_from_text(dotted) == config_from_text(PLAIN)


def test_anchors_share_settings():
    sensors = config_from_text(
        "sensors:\n  a: &like {measures: [x], std: 1}\n  b: {std: 2, <<: *like}\n  c: *like"
    ).sensors
    assert [sensor.std for sensor in sensors.values()] == [(1.0,), (2.0,), (1.0,)]
    assert sensors["b"].measures == ("x",)


def test_a_section_whose_lines_are_all_commented_out_is_default():
    assert config_from_text(f"{SENSOR}model:\ninitial:\n") == config_from_text(SENSOR)


def test_overrides_replace_one_key_each():
    overrides = {"method": "paper", "sensors.gps.count": "20", "simulation.seed": 3, "period": None}
    config = config_from_text(PLAIN, overrides)
    assert (config.method, config.simulation.seed, config.period) == ("paper", 3, 0.05)
    assert (config.sensors["gps"].count, config.sensors["gps"].std) == (20, (1.5,))


def test_a_bad_override_is_not_blamed_on_the_file():
    assert refusal(PLAIN, {"period": -1}).startswith("period: must be at least")


def test_the_number_of_sensors_can_be_set_where_there_is_one_group(tmp_path):
    path = tmp_path / "robot.yaml"
    path.write_text("sensors: {gps: {}, uwb: {count: 4}}")
    assert count_key(path) == "sensors.uwb.count"
    path.write_text("sensors: {gps: {count: 2}, uwb: {count: 4}}")
    with pytest.raises(ConfigError, match="has 2 entries with `count`"):
        count_key(path)


def test_a_mapping_is_left_unchanged():
    mapping = {"sensors": {7: {"measures": ["x"]}}}
    assert isinstance(parse_config(mapping, {"sensors.7.std": 2}), Config)
    assert mapping == {"sensors": {7: {"measures": ["x"]}}}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("peroid: 1", "config:2: peroid: unknown key; did you mean period?"),
        ("Period: 1", "did you mean period?"),
        ("model: {acel_std: 1}", "model.acel_std: unknown key; did you mean accel_std?"),
        ("accel_std: 1", "did you mean model.accel_std?"),
        ("zzz: 1", "the keys here are"),
        ("sensors.a.stdd: 1", "sensors.a.stdd: unknown key; did you mean std?"),
        ("simulaton: {sensors: {}}", "did you mean simulation?"),
        ("initial: {stat: [0], variance: [1]}", "initial.stat: unknown key; did you mean state?"),
        ("initial: {state: [0]}", "config:2: initial.variance: is missing"),
        ("method: adaptiv", "did you mean adaptive?"),
        ("sensors.b.std: [1, -1]", "sensors.b.std[1]: must be above 0, not -1.0"),
        ("period: .nan", "period: must be a finite number"),
        ("period: -.inf", "period: must be a finite number"),
        ("period: 1e999", "period: must be a finite number"),
        (f"period: {'9' * 400}", "period: must be a finite number"),
        ("period:", "period: has no value"),
        ("period: 0,1", "write a decimal with a point"),
        ("model: {accel_std: 0,5}", "write a decimal with a point"),
        ("model: {accel_std:1}", "put a space after the colon"),
        ("period: 100 ms", "with no unit"),
        ("period: true", "must be a number"),
        ("period: [1]", "must be a number, not a list"),
        ("window: 2.5", "must be a whole number"),
        ("guard: maybe", "must be true or false"),
        ("model: planar", "model: must be a section"),
        ("model: {F: [[1, 0], [1]]}", "model.F: its rows differ in length"),
        ("sensors: {}", "config:2: 'sensors' is already set on line 1"),
        ("sensors.a.std: 2", "sensors.a.std: is set twice"),
        ("model:\n\ttype: planar", "config:3: is indented with a tab"),
        ("model: {axes: [x}", "is not valid YAML"),
        ("frames: {world: \u201cmap\u201d}", "typographic quotes"),
        ("frames.world: {i}", "must be text, not a section"),
        ("period: !!python/name:os.getcwd", "is not supported"),
        ("model: *nothing", "refers to no finished &anchor"),
        ("model: &loop {type: *loop}", "refers to no finished &anchor"),
        ("---\nperiod: 1", "second YAML document"),
        ("ros__parameters: {period: 1}", "sensors: stands beside ros__parameters"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(line, message):
    assert message in refusal(SENSOR + line)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "sensors: is missing"),
        (f"```yaml\n{SENSOR}```", "config:1: is a Markdown fence"),
        ("sensors:", "sensors: is empty"),
        ("time,sensor,value\n0,a,1", "give a YAML config"),
        (indented(SENSOR, "/**", "ros_parameters"), "ros_parameters: must be ros__parameters"),
    ],
)
def test_a_file_that_is_no_config(text, message):
    assert message in refusal(text)


def test_the_line_is_found_below_wrappers():
    text = indented(PLAIN.replace("1.5", "-1.5"), "/**", "ros__parameters")
    assert refusal(text).startswith("config:6: sensors.gps.std[0]:")


def aliases_of_aliases(levels, width):
    lines = [f"l{n}: &l{n} [{', '.join([f'*l{n - 1}'] * width)}]" for n in range(1, levels)]
    return "\n".join(["l0: &l0 [1]", *lines])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: " + "[" * 30 + "]" * 30, "nested more than 20 levels"),
        ("a: " + "[" * 100_000, "nest"),
        (aliases_of_aliases(2000, 1), "nested more than 20 levels"),
        (aliases_of_aliases(12, 10), "more than 1,000,000 values"),
        ("sensors: {a: {count: 2000000}, b: {}}", "the limit is 2,000,000"),
        (f"{SENSOR}model.states: {list(range(65))}", "the limit is 64"),
    ],
    ids=["brackets", "open brackets", "alias chain", "alias tree", "sensors", "states"],
)
def test_limits(text, message):
    assert message in refusal(text)


def test_a_huge_file_is_not_parsed(tmp_path):
    with (tmp_path / "bag.mcap").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(ConfigError, match="is over 16 MiB"):
        load_config(tmp_path / "bag.mcap")


def test_ten_thousand_sensors_one_by_one():
    lines = (f"  s{i}: {{measures: [x], std: {i + 1}}}\n" for i in range(10_000))
    sensors = config_from_text("sensors:\n" + "".join(lines)).sensors
    assert len(sensors) == 10_000
    assert sensors["s9999"].std == (10_000.0,)


COMMENTED = "# 5 µs, 20 °C\n" + PLAIN


@pytest.mark.parametrize(
    "data",
    [
        COMMENTED.encode("utf-8-sig"),
        COMMENTED.encode("utf-16"),
        COMMENTED.encode("utf-16-le"),
        COMMENTED.encode("utf-16-be"),
        COMMENTED.encode("utf-32"),
        COMMENTED.encode("cp1252"),
        COMMENTED.replace("\n", "\r\n").encode(),
        COMMENTED.replace("\n", "\r").encode(),
        COMMENTED.replace(": ", ":\t").encode(),
        COMMENTED.replace(" ", "\xa0").encode(),
        f"---\n{COMMENTED}\n...\n\x1a".encode(),
    ],
    ids=range(11),
)
def test_however_it_was_saved(tmp_path, data):
    (tmp_path / "robot.yaml").write_bytes(data)
    assert load_config(tmp_path / "robot.yaml") == config_from_text(PLAIN)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (PLAIN.replace("gps", "tür").encode("cp1252"), "robot.yaml:4: is not in UTF-8"),
        (b"\x89MCAP0\r\n\x01\x00\x02", "robot.yaml: holds binary data"),
    ],
)
def test_bytes_that_cannot_be_read_are_not_guessed(tmp_path, data, message):
    (tmp_path / "robot.yaml").write_bytes(data)
    with pytest.raises(ConfigError, match=message):
        load_config(tmp_path / "robot.yaml")


@pytest.mark.parametrize("name", ["absent.yaml", "."])
def test_a_path_that_is_no_file(tmp_path, name):
    with pytest.raises(ConfigError, match=re.escape(f"{tmp_path / name}: cannot be read")):
        load_config(tmp_path / name)
