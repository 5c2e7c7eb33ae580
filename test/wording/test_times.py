from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st

from jgt_ros.wording import exact_seconds


@given(st.integers(-(2**63), 2**63))
def test_times_keep_every_nanosecond(stamp):
    assert Decimal(exact_seconds(stamp)) * 10**9 == stamp
