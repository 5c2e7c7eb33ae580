"""The registries with the worked example's additions, so that the contracts cover those too."""

import contextlib
import sys
from pathlib import Path

from jgt_ros.core.detection.explanations import EXPLANATIONS
from jgt_ros.core.models import MEASUREMENTS
from jgt_ros.core.options import MODELS
from jgt_ros.inputs.messages.adapters import ADAPTERS

EXAMPLE = Path(__file__).parents[2] / "examples" / "extending"


@contextlib.contextmanager
def extended():
    """Register the additions for a while. Yields the example's module."""
    tables = MODELS, MEASUREMENTS, ADAPTERS
    before, explanations = [list(each) for each in tables], list(EXPLANATIONS)
    sys.path.append(str(EXAMPLE))
    try:
        import harbour

        harbour.register()
        yield harbour
    finally:
        sys.path.remove(str(EXAMPLE))
        EXPLANATIONS[:] = explanations
        for table, keys in zip(tables, before, strict=True):
            for key in table.keys() - keys:
                del table[key]


def entries(registry):
    """Return what a registry holds while it is extended."""
    with extended():
        return list(registry)
