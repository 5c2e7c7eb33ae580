"""The docs' example runs, and their links lead somewhere."""

import re
from pathlib import Path

import pytest

import jgt_ros

ROOT = Path(__file__).parents[1]


def test_the_library_example_names_the_bad_sensor(capsys):
    text = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    exec(re.search(r"```python\n(.*?)```", text, re.DOTALL)[1], {})
    assert re.search(r"\['s7: offset \+[23]", capsys.readouterr().out)


def test_every_public_name_exists():
    assert all(callable(getattr(jgt_ros, name)) for name in jgt_ros.__all__)


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)
def test_links_lead_to_files(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
