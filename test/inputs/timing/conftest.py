import pytest

from support.timing import (
    live,
    make,
    replay,
)


@pytest.fixture(params=[live, replay])
def play(request):
    return lambda rows, sensors=3, **more: request.param(make(sensors, **more), rows)
