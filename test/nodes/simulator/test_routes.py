"""The simulator's messages, read back by rclpy and by the fusion node's intake."""

import numpy as np
import pytest
from rclpy.serialization import deserialize_message

from jgt_ros.config import load_config
from jgt_ros.config.build import build_network
from jgt_ros.core.errors import SetupError
from jgt_ros.core.models.inertial import IMU
from jgt_ros.inputs.intake import Intake
from jgt_ros.inputs.skips import Skips
from jgt_ros.nodes.simulator.routes import plan_routes
from jgt_ros.sim.scenario import Scenario
from jgt_ros.sim.studies.comparison import find_scenario
from support.scenarios import simulated

PLANAR = {"type": "planar"}
FLAT = {"type": "constant_velocity", "axes": ["x", "y"]}
FREE = {"type": "inertial"}
ROOM = {"type": "random_walk", "axes": ["temperature"]}
POSITION = {"measures": ["x", "y"], "std": 0.5}
RANGE = {"measures": ["range"], "anchor": [10, 5, 2], "std": 0.1}
DATUM = {"datum": [47.4, 8.5, 400.0]}


@pytest.mark.parametrize(
    ("model", "sensor", "expected"),
    [
        (FLAT, {**POSITION, "count": 3, "topic": "p{i}"}, "PointStamped"),
        (FLAT, {"measures": ["y", "x"]}, "PoseWithCovarianceStamped"),
        (FLAT, {"measures": ["vy"], "std": 1}, "TwistStamped"),
        (FLAT, {**POSITION, "type": "sensor_msgs/msg/NavSatFix"}, "NavSatFix"),
        (FLAT, RANGE, "Range"),
        (PLANAR, {"measures": ["x", "yaw"], "std": 1, "offset": [1, 0, 0]}, "PoseStamped"),
        (PLANAR, {"measures": ["vx", "vyaw"]}, "TwistWithCovarianceStamped"),
        (PLANAR, {"measures": ["yaw", "vyaw"]}, "Imu"),
        (PLANAR, {"measures": ["x", "y", "yaw", "vx"]}, "Odometry"),
        (FREE, {"measures": list(IMU)}, "Imu"),
        (FREE, {"measures": ["roll", "pitch", "yaw", *IMU]}, "Imu"),
        (FREE, {"measures": ["z", "roll", "pitch", "yaw"], "std": 0.01}, "PoseStamped"),
        (FREE, {"measures": ["vx", "vz"]}, "TwistWithCovarianceStamped"),
        (FREE, {"measures": ["vx", "vy"], "std": 1, "world_velocity": True}, "TwistStamped"),
        (FREE, {"measures": ["pressure"]}, "FluidPressure"),
        (FREE, {"measures": ["mx", "my", "mz"]}, "MagneticField"),
        (FREE, {"measures": ["ground"]}, "Range"),
        (ROOM, {"measures": ["temperature"]}, "Temperature"),
        (ROOM, {"H": [2], "std": 1, "type": "std_msgs/msg/Float32"}, "Float32"),
        (
            FLAT,
            {**POSITION, "type": "sensor_msgs/msg/Joy", "fields": ["axes[3]", "axes[0]"]},
            "Joy",
        ),
        (
            FLAT,
            {**RANGE, "count": 12, "topic": "uwb", "id_field": "header.frame_id", "id": "tag{i}"},
            "Range",
        ),
    ],
)
def test_readings_arrive_as_they_were_made(model, sensor, expected):
    flight = {"state": [1.0, 2.0, 3.0, 0.4, -0.5, 2.6, *[0.3] * 9]} if model is FREE else {}
    config = simulated({"a": sensor}, model, flight, frames=DATUM)
    scenario, routes = Scenario(config, start=1_700_000_000 * 10**9), plan_routes(config)
    scenario.target.state += np.arange(len(scenario.target.state)) - 4.9
    tick, intake = scenario.step(), Intake(config, build_network(config), Skips())
    for route in routes.own:
        template = route.template
        assert template.message_type.__name__ == expected
        own = tick.readings[route.first : route.first + len(route.topics)]
        for topic, data in zip(route.topics, template.fill(own), strict=True):
            message = deserialize_message(data, template.message_type)
            intake.accept(
                topic, template.type_name, message, 0 if template.is_stamped else tick.end
            )
    heard = intake.take().in_order()
    assert heard.sensor.tolist() == tick.readings.sensor.tolist()
    assert heard.stamp.tolist() == tick.readings.stamp.tolist()
    rounding = 1e-11 if expected == "MagneticField" else 1e-5
    assert heard.value == pytest.approx(tick.readings.value, abs=rounding)
    stated = tick.readings.covariance_or_nan()
    assert heard.covariance_or_nan() == pytest.approx(stated, nan_ok=True)


@pytest.mark.parametrize(
    "sensor",
    [
        {"H": [1, 1, 0, 0, 0, 0], "std": 1},
        {"measures": ["vyaw"], "std": 1, "type": "sensor_msgs/msg/Imu", "rotation": [3.14, 0, 0]},
        {**POSITION, "differential": True},
        {**POSITION, "type": "sensor_msgs/msg/NavSatFix"},
        {**RANGE, "type": "acme_msgs/msg/Distance", "fields": ["metres"]},
        {**RANGE, "type": "std_msgs/msg/Int32", "fields": ["data"]},
        {**RANGE, "type": "std_msgs/msg/String", "fields": ["data"]},
        {**RANGE, "type": "sensor_msgs/msg/Range", "fields": ["no.such[1]"]},
    ],
)
def test_what_no_message_would_carry_faithfully_goes_in_batches(sensor):
    sensors = {"odd": sensor, "plain": POSITION, "many": {**POSITION, "count": 5}}
    routes = plan_routes(simulated(sensors, PLANAR, batched=["many"]))
    assert (routes.unfit, [route.entry for route in routes.own]) == (["odd"], ["plain"])


def test_batches_need_a_topic():
    with pytest.raises(SetupError, match="set batch_topic"):
        plan_routes(simulated({"a": {"H": [1, 1], "std": 1}}, batch_topic=""))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("robot", ["Odometry", "Imu", "NavSatFix"]),
        ("drone", ["Imu", "Imu", "Imu", "NavSatFix", "FluidPressure", "MagneticField"]),
    ],
)
def test_the_robots_send_the_messages_of_real_drivers(name, expected):
    routes = plan_routes(load_config(find_scenario(name)))
    kinds = [route.template.message_type.__name__ for route in routes.own]
    assert (kinds, routes.unfit) == (expected, [])
