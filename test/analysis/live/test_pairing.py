"""Two topics may overtake each other, and either may lose a message."""

import pytest

from jgt_ros.analysis.live.pairing import Pairing


def paired(events):
    out = []
    pairing = Pairing(lambda main, extra: out.append((main, extra)))
    for event in events.split():
        key = int(event[1:])
        (pairing.add_main if event[0] == "m" else pairing.add_extra)(key, key)
    return out


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ("m1 m2 e1 e2 e3 m3 m4", [(1, 1), (2, 2), (3, 3)]),
        ("m1 m2 e2", [(1, None), (2, 2)]),
        ("e1 e2 m2", [(2, 2)]),
    ],
)
def test_each_message_gets_its_own_extra(events, expected):
    assert paired(events) == expected


def test_it_does_not_wait_for_ever():
    assert paired(" ".join(f"m{key}" for key in range(30)))[0] == (0, None)
