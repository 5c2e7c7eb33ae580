"""Guard mode where one message feeds several sensors."""

import math

from geometry_msgs.msg import PointStamped

from support.ros import System, stamp_of
from support.ros_points import PERIOD, POINT, START, point

CONFIG = {
    "guard": True,
    "model": {"axes": ["x", "y"]},
    "sensors": {
        axis: {"topic": "both", "type": POINT, "measures": [axis], "std": 0.1} for axis in "xy"
    },
}


def test_a_message_is_held_back_by_any_sensor_that_skips_or_refuses_it(tmp_path):
    with System(tmp_path) as system:
        system.start_fusion(CONFIG)
        publisher = system.publisher(PointStamped, "both")
        trusted = system.listen(PointStamped, "both/trusted")
        system.wait_for_listeners(publisher)
        system.begin(START)

        def run(y=2.0):
            publisher.publish(point(system.now + PERIOD, 5.0, y))
            system.run_to(system.now + PERIOD)

        system.wait(lambda: len(trusted) > 10, nudge=run)
        for y in (math.nan, 2.0, 50.0):
            run(y)
        spoilt_until = system.now
        system.wait(lambda: stamp_of(trusted[-1]) > spoilt_until, nudge=run)
        assert {each.point.y for each in trusted} == {2.0}
