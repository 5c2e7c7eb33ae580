import signal

import pytest
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter

from jgt_ros.msg import Estimate, Window
from support.ros import ERROR, WARN, stamp_of
from support.ros_points import CONFIG, PERIOD, START, Points


def change(system, label):
    transition = Transition(label=label)
    return system.call(ChangeState, "jgt_fusion/change_state", transition=transition).success


def set_parameter(system, name, value):
    parameters = [Parameter(name, value=value).to_parameter_msg()]
    return system.call(SetParameters, "jgt_fusion/set_parameters", parameters=parameters).results[0]


def test_the_node_goes_round_its_lifecycle(system):
    fusion = system.start_fusion(CONFIG, autostart=False, guard=True)
    points, estimates = Points(system), system.listen(Estimate, "jgt/estimate")
    windows = system.listen(Window, "jgt/window")
    system.wait_for_status(": Summary", WARN, "unconfigured")
    assert system.call(GetState, "jgt_fusion/get_state").current_state.label == "unconfigured"
    assert change(system, "configure")
    assert change(system, "activate")
    points.connect()
    system.begin(START)
    points.run(5)

    # Inactive, it neither listens nor publishes, but it remembers.
    points.send(system.now + PERIOD)
    assert change(system, "deactivate")
    system.wait(lambda: not any(each.get_subscription_count() for each in points.publishers))
    published = len(system.odometry)
    system.wait(
        lambda: stamp_of(system.diagnostics[-1]) == START + 10 * PERIOD,
        nudge=lambda: system.set_clock(START + 10 * PERIOD),
    )
    assert system.status(": Summary").message == "not fusing: the node is inactive"
    assert len(system.odometry) == published
    assert change(system, "activate")
    assert system.run_to(system.now + PERIOD).pose.pose.position.x == pytest.approx(5, abs=1.5)

    # Unconfigured, it takes new settings, and refuses bad ones without dying.
    assert change(system, "deactivate")
    assert change(system, "cleanup")
    assert set_parameter(system, "sensors.p.std", -1.0).successful
    assert not change(system, "configure")
    system.wait_for_status(": Summary", ERROR, "sensors.p.std")
    assert set_parameter(system, "sensors.p.std", 0.1).successful
    assert set_parameter(system, "seed", 42).successful
    assert change(system, "configure")
    assert change(system, "activate")
    points.connect()
    system.wait(
        lambda: estimates[-1].seed == 42, nudge=lambda: system.set_clock(system.now + PERIOD)
    )
    assert points.run(7, (-3.0,) * 3).pose.pose.position.x == pytest.approx(-3, abs=0.3)

    # A signal loses nothing: the cycles that were not settled yet make a last window.
    fusion.send_signal(signal.SIGINT)
    assert fusion.wait(30) == 0
    system.wait(lambda: sum(each.reading_count for each in windows if each.seed == 42) == 21)
    assert "Traceback" not in system.log
    assert "internal error" not in system.log
