import numpy as np
import pytest

from support.rig import SEED


@pytest.fixture
def rng():
    return np.random.default_rng(SEED)
