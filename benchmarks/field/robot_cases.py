"""Recordings of ground robots and cars, and what is known to be wrong with them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from benchmarks.field.cases import Case
from jgt_ros.core.errors import JgtError

_HUSKY, _JACKAL = "bags/robot_localization/test1.bag", "bags/robot_localization/test2.bag"
_SKID = "the wheels turn by 36 rad, the gyro by 5"
_MIGRATED = {  # as a user of robot_localization would write it
    "period": 0.05,
    "model": {"type": "planar"},
    "frames": {"world": "odom"},
    "sensors": {
        "wheels": {"topic": "/jackal_velocity_controller/odom", "measures": ["vx", "vy", "vyaw"]},
        "imu": {"topic": "/imu/data", "measures": ["yaw", "vyaw"]},
    },
}
_NAMED = (  # name, file, what is wrong, fault to inject, config
    ("husky", _HUSKY, "nothing", None, None),
    (
        "husky, wheels stuck",
        _HUSKY,
        "the wheels read 0 for 60 s",
        "husky_velocity_controller_odom:stuck=0,start=100,end=160",
        None,
    ),
    ("husky, fix stuck", _HUSKY, "fix is frozen for 40 s", "fix:stuck,start=100,end=140", None),
    ("jackal", _JACKAL, _SKID, None, None),
    ("jackal", _JACKAL, _SKID, None, _MIGRATED),
    ("drives/city", "drives/city.npz", "fix is up to 79 m off, and states 5 m", None, None),
    ("drives/highway", "drives/highway.npz", "nothing", None, None),
)
_LABEL = re.compile(r"^Truly wrong:[ \t]*(\S.*)", re.MULTILINE)


def robot_cases(folder: Path) -> Iterator[Case]:
    """Yield the known recordings that are there, and then each folder under robots/."""
    for name, file, wrong, inject, config in _NAMED:
        if (path := folder / file).is_file():
            yield Case(name, (path,), None, wrong, inject, config, table="robots")
    for robot in sorted(each for each in folder.glob("robots/*") if each.is_dir()):
        bag, truth = robot / "bag", robot / "truth.csv"
        if not bag.exists():
            raise JgtError(f"{robot} has no file or folder called bag")
        yield Case(
            f"robots/{robot.name}",
            (bag,),
            truth if truth.is_file() else None,
            _label(robot / "README.md"),
            table="robots",
        )


def _label(readme: Path) -> str:
    found = _LABEL.search(readme.read_text("utf-8", "replace")) if readme.is_file() else None
    return found[1].strip() if found else "not known"
