"""What the name of a file says of it. This imports no library, so that a search starts at once."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

BAG_NAME = re.compile(r".*\.(mcap|db3|bag|bag\.active)(\.zstd?)?", re.IGNORECASE | re.DOTALL)
TABLE_NAME = re.compile(r".*\.(csv|tsv)(\.gz)?", re.IGNORECASE | re.DOTALL)
BAG_MAGIC = (b"\x89MCAP", b"SQLite format 3", b"#ROSBAG")
"""How the bags begin that have no such name."""


def natural(name: str) -> str:
    """Return a key that sorts bag_2 before bag_10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)


def without_packed_copies(files: Sequence[Path]) -> list[Path]:
    """Keep each file once. A recorder that was stopped while compressing leaves one twice."""
    plain = set(files)
    return [each for each in files if each.with_suffix("") not in plain]
