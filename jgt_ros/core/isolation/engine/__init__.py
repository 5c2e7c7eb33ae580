"""The arithmetic of a bank of filters: compiled, with a twin in numpy."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.core.isolation.engine.filters import Work, advance
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["Work", "advance"]
