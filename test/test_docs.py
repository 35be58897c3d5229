"""The manual's links, and the names that it promises."""

import importlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def prose(page):
    return re.sub(r"(?s)```.*?```", "", page.read_text(encoding="utf-8"))


def anchors(page):
    """As GitHub makes them of the headings."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_readme_leads_to_every_page():
    linked = {ROOT / file for file in re.findall(r"\]\(([^)#]*)", prose(PAGES[0]))}
    assert set(PAGES[1:]) <= linked


def test_the_promised_names_are_where_they_were_released():
    rows = re.findall(
        r"(?m)^\| `(rnp_ros\.[\w.]+)` \| (.*) \|", prose(ROOT / "docs/architecture.md")
    )
    assert len(rows) == 5
    for module, names in rows:
        for name in re.findall(r"`(\w+)`", names):
            assert callable(getattr(importlib.import_module(module), name))
