import pytest

from support.inputs import PLANAR, Inlet


@pytest.fixture(params=["objects", "cdr"])
def inlet(request):
    """Make an Inlet for the one sensor `s`, or for `sensors`. Each test runs on both paths."""

    def make(*measures, model=PLANAR, sensors=None, frames=None, **sensor):
        sensors = sensors or {"s": {"measures": list(measures), **sensor}}
        more = {"frames": frames} if frames else {}
        return Inlet(raw=request.param == "cdr", model=model, sensors=sensors, **more)

    return make
