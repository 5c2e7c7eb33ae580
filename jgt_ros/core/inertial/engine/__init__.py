"""The arithmetic of one inertial filter: compiled, with a twin in numpy."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.core.inertial.engine.filter import Design, Filter, Stretch
    from jgt_ros.core.inertial.engine.running import advance, integrate, show, trace
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["Design", "Filter", "Stretch", "advance", "integrate", "show", "trace"]
