"""Corners of the formats that bags and their messages come in."""

import struct
import sys
from pathlib import Path

import pytest
from mcap.opcode import Opcode
from mcap.writer import IndexType

from jgt_ros.inputs.recordings import open_recording
from jgt_ros.inputs.recordings.bags.codec import Codec
from jgt_ros.inputs.recordings.bags.storage import Channel
from support.bags import write_mcap, write_ros1
from support.inputs import STORE, declare, message
from support.recordings import read

POINT, SCAN = "geometry_msgs/msg/PointStamped", "sonar_msgs/msg/Scan"
BY_X = "sensors: {a: {measures: [x], std: 1}}"
RULE = "=" * 80

declare("sonar_msgs/msg/Level", "byte level\nbyte[2] pair\nchar letter")
declare("sonar_msgs/msg/Echo", "string name\nfloat64 distance")
declare(SCAN, "uint8 flag\nfloat64[] gains\nstring[2] tags\nsonar_msgs/Echo[] echoes\nfloat64 last")


def by_fields(*fields):
    return (
        "model: {axes: [x, y, z]}\n"
        f"sensors: {{a: {{measures: [x, y, z], std: 1, fields: {list(fields)}}}}}"
    )


@pytest.mark.parametrize(("write", "byte"), [(write_ros1, -2), (write_mcap, 254)])
def test_a_byte_is_signed_in_ros_1_alone(tmp_path, write, byte):
    sent = message("sonar_msgs/msg/Level", level=-2, pair=[0, 254], letter=254)
    path = write(tmp_path / "bag", [(1, "/a", sent)])
    assert read(path, by_fields("level", "pair[1]", "letter")).rows == [
        (10**9, "a", byte, byte, 254)
    ]


IDL = f"""{RULE}
IDL: sonar_msgs/msg/Scan
// generated from rosidl_adapter/resource/msg.idl.em

#include "sonar_msgs/msg/Echo.idl"

module sonar_msgs {{
  module msg {{
    typedef string string__2[2];
    @verbatim (language="comment", text=
      "# The #include above is no part of this." "\\n")
    struct Scan {{
      uint8 flag;
      sequence<double> gains;
      string__2 tags;
      sequence<sonar_msgs::msg::Echo> echoes;
      @default (value=0.0)
      double last;
    }};
  }};
}};
{RULE}
IDL: sonar_msgs/msg/Echo
#ifndef SONAR_MSGS__ECHO
#define SONAR_MSGS__ECHO
module sonar_msgs {{ module msg {{ struct Echo {{ string name; double distance; }}; }}; }};
#endif
"""
ECHOES = [
    message("sonar_msgs/msg/Echo", name=name, distance=distance)
    for name, distance in (("n", 1.5), ("west", 2.5))
]
BY_SCAN, SCANNED = by_fields("gains[0]", "echoes[1].distance", "last"), (10**9, "a", 0.5, 2.5, 3.5)


def scan(raw=""):
    sent = message(SCAN, flag=1, gains=[0.5], tags=["a", ""], echoes=ECHOES, last=3.5)
    sent.raw = bytes.fromhex(raw)
    return sent


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_an_idl_schema_may_include_others(tmp_path, newline):
    definitions = {SCAN: ("ros2idl", IDL.replace("\n", newline))}
    path = write_mcap(tmp_path / "bag", [(1, "/a", scan())], definitions=definitions)
    assert read(path, BY_SCAN).rows == [SCANNED]


def test_the_idl_files_of_ros_give_the_standard_layout():
    share = Path(sys.prefix, "share")
    if not (share / "nav_msgs/msg/Odometry.idl").exists():
        pytest.skip("needs the IDL files of ROS 2")
    names = ["nav_msgs/msg/Odometry"]
    for name in names:
        lines = (share / f"{name}.idl").read_text("utf-8").splitlines()
        included = {line.split('"')[1][:-4] for line in lines if line.startswith("#include")}
        names += sorted(included - set(names))
    text = "".join(f"{RULE}\nIDL: {n}\n{(share / f'{n}.idl').read_text('utf-8')}" for n in names)
    # Under a name that no standard store could stand in for.
    text = text.replace("struct Odometry", "struct Wheels")
    codec = Codec(Channel("/a", "nav_msgs/msg/Wheels", "cdr", text, is_idl=True))
    assert codec.definition == Codec(Channel("/a", names[0], "cdr")).definition


def undated(data):
    """Set the times of every chunk, and of its entry in the summary, to 0."""
    data, at = bytearray(data), 8
    while at < len(data) - 8:
        opcode, length = struct.unpack_from("<BQ", data, at)
        if opcode in {Opcode.CHUNK, Opcode.CHUNK_INDEX}:
            data[at + 9 : at + 25] = bytes(16)
        at += 9 + length
    return data


@pytest.mark.parametrize(
    "indexes", [IndexType.NONE, IndexType.MESSAGE, IndexType.CHUNK, IndexType.ALL], ids=str
)
def test_chunks_that_state_a_time_of_zero_are_read(tmp_path, indexes):
    log = [(100 + i, "/a", message(POINT, stamp=100 + i, point=(i, 0, 0))) for i in range(60)]
    path = write_mcap(tmp_path / "bag", log, chunk_size=512, index_types=indexes, enable_crcs=False)
    path.write_bytes(undated(path.read_bytes()))
    result = read(path, BY_X)
    assert ([row[2] for row in result.rows], result.said) == (list(range(60)), "")
    assert [row[2] for row in read(path, BY_X, start=10, end=20).rows] == list(range(10, 21))
    with open_recording(path) as recording:
        assert (recording.bag.counts().total(), recording.bag.first) == (60, 100 * 10**9)


# That scan as Cyclone DDS's serialiser, pycdr2, writes it.
XCDR2 = {
    "final": "00070000 01000000 01000000 000000000000e03f 0d000000 02000000 61000000 01000000"
    "00000000 28000000 02000000 02000000 6e000000 000000000000f83f 05000000 7765737400000000"
    "0000000000000440 0000000000000c40",
    "final, big-endian": "00060000 01000000 00000001 3fe0000000000000 0000000d 00000002 61000000"
    "00000001 00000000 00000028 00000002 00000002 6e000000 3ff8000000000000 00000005"
    "7765737400000000 4004000000000000 400c000000000000",
    "appendable": "00090000 60000000 01000000 01000000 000000000000e03f 0d000000 02000000 61000000"
    "01000000 00000000 30000000 02000000 10000000 02000000 6e000000 000000000000f83f 14000000"
    "05000000 7765737400000000 0000000000000440 0000000000000c40",
}
UNREAD = {
    "appendable around final": "00090000 58000000" + XCDR2["final"][8:],
    "mutable": "000b0000 08000000 00000000 01000000",
    "cut short": XCDR2["final"][:-8],
}


@pytest.mark.parametrize("raw", XCDR2.values(), ids=XCDR2)
def test_xcdr2_is_read(tmp_path, raw):
    result = read(write_mcap(tmp_path / "bag", [(1, "/a", scan(raw))]), BY_SCAN)
    assert (result.rows, result.said) == ([SCANNED], "")
    codec = Codec(Channel("/a", SCAN, "cdr", STORE.generate_msgdef(SCAN, ros_version=2)[0]))
    decoded = codec.decode(bytes.fromhex(raw))
    assert (decoded.tags, decoded.echoes[1].name, decoded.last) == (["a", ""], "west", 3.5)


@pytest.mark.parametrize("raw", UNREAD.values(), ids=UNREAD)
def test_xcdr2_that_cannot_be_read_is_called_so(tmp_path, raw):
    log = [(1, "/a", scan()), (2, "/a", scan(raw))]
    result = read(write_mcap(tmp_path / "bag", log), BY_SCAN)
    assert (result.rows, result.skipped) == ([SCANNED], {("malformed", "/a"): 1})
    assert "XCDR2" in result.said
