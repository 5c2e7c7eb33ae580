"""What the bank's filters expect of a reading."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from jgt_ros.core.isolation.anatomy import NOTHING, Anatomy, Term
from jgt_ros.core.isolation.engine.observation import expect
from jgt_ros.core.isolation.engine.tables import ROW, Form
from jgt_ros.core.network import Network
from support.driving import LOCALISER, MODEL, WHEELS

ANATOMY = Anatomy(Network(MODEL, [LOCALISER, WHEELS]))


@pytest.mark.parametrize("form", [Form.AS_STATED, Form.MIRRORED, Form.IN_THE_WORLD])
@pytest.mark.parametrize("index", range(6), ids=MODEL.states)
def test_the_slopes_are_the_derivatives(rng, index, form):
    component, row = ANATOMY.table()[index], np.zeros(1, ROW)[0]
    component["arm_x"], component["arm_y"], row["factor"] = 0.4, -0.3, rng.normal(size=len(Term))
    state = rng.normal(0, 0.3, ANATOMY.size)
    state[[NOTHING, component["term"][Term.GEOMETRY]]] = 0.0  # whose factor is taken as known

    def expected(x):
        return expect(x[None], component, row, np.array([form]))

    numeric = approx_fprime(state, lambda x: expected(x).full[0], 1e-7)
    off = np.delete(expected(state).slopes[0] - numeric, NOTHING)
    np.testing.assert_allclose(off, 0, atol=2e-3)
