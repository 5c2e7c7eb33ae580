"""How the benchmarks' commands end when they cannot go on."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable
from typing import ParamSpec

from jgt_ros.core.errors import JgtError

_Given = ParamSpec("_Given")


def command(name: str) -> Callable[[Callable[_Given, int]], Callable[_Given, int]]:
    """Have a `main` tell a known error in one line and return 2, or return 130 on Ctrl-C."""

    def decorate(main: Callable[_Given, int]) -> Callable[_Given, int]:
        @functools.wraps(main)
        def run(*args: _Given.args, **kwargs: _Given.kwargs) -> int:
            try:
                return main(*args, **kwargs)
            except (JgtError, OSError) as error:
                print(f"{name}: {error}", file=sys.stderr)
                return 2
            except KeyboardInterrupt:
                return 130

        return run

    return decorate
