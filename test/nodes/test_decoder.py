import signal

from rclpy.serialization import serialize_message

from jgt_ros import msg
from jgt_ros.nodes.common.conversions import window_to_message
from support.ros_windows import paper_window


def test_the_decoder_joins_late_counts_what_it_misses_and_survives_nonsense(system):
    decoder = system.start("decoder", {"log_faults": True})
    windows = system.publisher(msg.Window, "jgt/window")
    reports = system.listen(msg.FaultReport, "jgt/faults")

    def answer(index, seed=7):
        message = window_to_message(paper_window(index, seed))
        return system.wait(
            lambda: reports and (reports[-1].index, reports[-1].seed) == (index, seed) and reports,
            nudge=lambda: windows.publish(message),
        )[-1]

    first = answer(500)
    assert (first.faulty_sensors, first.windows_dropped) == (["b"], 0)
    assert answer(504).windows_dropped == 3

    broken = window_to_message(paper_window(505))
    broken.columns[0] = 99
    windows.publish(broken)
    assert answer(506).windows_dropped == 4
    windows.publish(serialize_message(broken)[:40])
    assert answer(0, seed=8).windows_dropped == 5  # a restart of fusion is no loss

    decoder.send_signal(signal.SIGINT)
    assert decoder.wait(30) == 0
    assert "a test holds a reading that is not listed" in system.log
    assert "window 504: b faulty" in system.log
    assert "Traceback" not in system.log
