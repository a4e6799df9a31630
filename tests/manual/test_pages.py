"""The manual's links lead somewhere, and its lists agree with the code."""

import re
import tomllib

import pytest

from tests.rigs.data import ROOT
from wearline.statuses import Alarm, Diagnosis, Stage, Status

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
SHIPPED = ("agent", "deploy", "firmware", "firmware_bridge", "model_export", "monitor", "wearline")


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def links(page):
    return [target for target in re.findall(r"\]\(([^)\s]+)\)", prose(page)) if "://" not in target]


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def resolves(link, origin):
    name, _, anchor = link.partition("#")
    target = origin.parent / name if name else origin
    return target.exists() and (not anchor or anchor in anchors(target))


def test_every_link_resolves():
    found = [(page, link) for page in PAGES for link in links(page)]
    assert len(found) > len(PAGES)
    assert [f"{page.name}: {link}" for page, link in found if not resolves(link, page)] == []


def test_every_page_that_the_code_names_exists():
    files = [path for folder in SHIPPED for path in (ROOT / folder).rglob("*") if path.is_file()]
    texts = [path.read_text(errors="replace") for path in files if path.suffix != ".pyc"]
    named = {link for text in texts for link in re.findall(r"\bdocs/[\w/-]+\.md(?:#[\w-]+)?", text)}
    assert "docs/configuration.md" in named
    assert [link for link in named if not resolves(link, ROOT / "README.md")] == []


def test_the_index_lists_every_page():
    listed = {DOCS / link for link in links(DOCS / "README.md")}
    assert [page.name for page in PAGES if page not in listed and page.name != "README.md"] == []


@pytest.mark.parametrize(
    ("heading", "words"), [("Statuses", Status), ("Stages", Stage), ("Alarms", Alarm), ("Diagnoses", Diagnosis)]
)
def test_the_table_has_a_row_for_each_member(heading, words):
    section = (DOCS / "statuses.md").read_text().split(f"\n## {heading}\n")[1].split("\n## ")[0]
    assert sorted(re.findall(r"^\| `(\w+)` \|", section, re.MULTILINE)) == sorted(words)


def test_the_readme_names_every_extra_for_users():
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    sentence = re.search(r"The extras are (.*?)\.", (ROOT / "README.md").read_text(), re.DOTALL)[1]
    assert set(re.findall(r"`(\w+)`", sentence)) == set(extras) - {"bench", "dev", "test"}
