"""The optional compiled kernels of src/kernels.c. Without them, numpy gives the same results."""

from __future__ import annotations

from importlib import import_module
from types import ModuleType


def _load() -> ModuleType | None:
    try:
        return import_module("jgt_ros._kernels")
    except ImportError:
        return None


kernels = _load()


def for_rows(width: int, columns: int) -> ModuleType | None:
    """Return the kernels, if they are built and take readings of this size."""
    if kernels and width <= kernels.MOST_WIDTH and columns <= kernels.MOST_COLUMNS:
        return kernels
    return None
