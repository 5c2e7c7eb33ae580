"""References from tables and from topics."""

import numpy as np
import pytest

from jgt_ros.config import config_from_text
from jgt_ros.inputs.pipeline import Pipeline
from jgt_ros.inputs.recordings import RecordingError, open_recording, read_reference
from support.bags import write_mcap
from support.inputs import message, quaternion

CONFIG = "model: {type: planar}\nsensors: {gps: {measures: [x, y], std: 1}}"


def fix(time, north):
    return message("sensor_msgs/msg/NavSatFix", stamp=time, latitude=48 + north, longitude=11.0)


def pose(time, frame):
    return message(
        "geometry_msgs/msg/PoseStamped",
        stamp=time,
        frame=frame,
        pose__position=(time, 2, 3),
        pose__orientation=quaternion(yaw=0.5),
    )


@pytest.fixture
def recording(tmp_path):
    log = [
        entry
        for t in (1, 2, 3)
        for entry in (
            (t, "/rtk", fix(t, 1e-3)),
            (t, "/gps", fix(t, (t - 1) * 1e-3)),
            (t, "/mocap", pose(t, "map")),
            (t, "/vicon", pose(t, "lab")),
            (t, "/chat", message("std_msgs/msg/String")),
        )
    ]
    with open_recording(write_mcap(tmp_path / "run.mcap", log)) as opened:
        yield opened


def reference(source, recording, **options):
    return read_reference(str(source), recording, Pipeline(config_from_text(CONFIG)), **options)


def test_a_pose_topic(recording):
    stamps, names, states = reference("mocap", recording)
    assert (stamps.tolist(), names) == ([10**9, 2 * 10**9, 3 * 10**9], ("x", "y", "yaw"))
    assert states[2] == pytest.approx([3, 2, 0.5])
    assert (recording.warnings, recording.progress) == ([], 0)


def test_a_pose_in_an_unknown_frame_is_taken_as_it_stands(recording):
    assert reference("/vicon", recording).states[2] == pytest.approx([3, 2, 0.5])
    assert "compared as it stands" in recording.warnings[0]


def test_a_satellite_reference_shares_the_origin_of_the_replay(recording):
    assert reference("rtk", recording).states[0] == pytest.approx([0, 111.2], abs=0.1)
    assert reference("rtk", recording, start=1).states[0] == pytest.approx([0, 0], abs=1e-6)


@pytest.mark.parametrize(
    "content",
    [
        "Time;Y;X;yaw;speed\n1;2;1;0,5;9\n2;;;;\n",
        "# timestamp tx ty tz qx qy qz qw\n1 1 2 3 0 0 0.247404 0.968912\n",
        "1.0e0 1 2 3 0 0 0.247404 0.968912\n",
    ],
    ids=["spreadsheet", "tum", "tum without a header"],
)
def test_a_table(tmp_path, recording, content):
    (tmp_path / "truth.txt").write_text(content)
    stamps, names, states = reference(tmp_path / "truth.txt", recording)
    assert (stamps.tolist(), names) == ([10**9], ("x", "y", "yaw"))
    assert np.allclose(states, [[1, 2, 0.5]], atol=1e-5)
    assert bool(recording.warnings) == (";;" in content)


def test_a_wrong_source_gets_one_line(tmp_path, recording):
    (tmp_path / "truth.csv").write_text("time,east,north\n1,2,3\n")
    for source, said in [
        ("mocapp", "did you mean '/mocap'"),
        ("chat", "holds none of x, y"),
        (tmp_path / "truth.csv", "none of the states .*'east'"),
    ]:
        with pytest.raises(RecordingError, match=said):
            reference(source, recording)


def test_an_inertial_model_takes_the_whole_pose_of_a_topic(recording):
    imu = "{measures: [vroll, vpitch, vyaw, ax, ay, az]}"
    pipeline = Pipeline(config_from_text(f"model: {{type: inertial}}\nsensors: {{imu: {imu}}}"))
    reference = read_reference("/mocap", recording, pipeline)
    assert reference.names == ("x", "y", "z", "roll", "pitch", "yaw")
    np.testing.assert_allclose(reference.states[0], [1, 2, 3, 0, 0, 0.5], atol=1e-12)
