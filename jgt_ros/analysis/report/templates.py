"""What the report and the fleet's page share: escaping, filters, and the head and its style."""

from __future__ import annotations

from pathlib import Path

import jinja2

from jgt_ros import wording

ASSETS = Path(__file__).with_name("assets")


def page_environment(*folders: Path) -> jinja2.Environment:
    """Return one that finds templates in `folders`, and then among the report's."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([*folders, ASSETS]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        name=wording.short_name,
        tame=wording.tame,
        figure=wording.figure,
        percent=wording.percent,
        counted=wording.counted,
        thousands="{:,}".format,
    )
    return environment
