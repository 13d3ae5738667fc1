"""The manual's links and Python."""

import doctest
import re

import pytest

from tests.support.process import ROOT

README, INDEX = ROOT / "README.md", ROOT / "docs/README.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def test_the_python_in_the_manual_gives_what_it_shows():
    results = [doctest.testfile(str(page), module_relative=False) for page in PAGES]

    assert sum(each.failed for each in results) == 0
    assert sum(each.attempted for each in results) > 0


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def links(page):
    found = re.findall(r"]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text())
    return [(page.parent / target if target else page, anchor) for target, anchor in found]


@every_page
def test_every_link_leads_somewhere(page):
    for linked, anchor in links(page):
        assert linked.exists(), linked
        assert not anchor or anchor in anchors(linked), f"{linked}#{anchor}"


def test_the_readme_leads_to_the_index_and_the_index_to_every_page():
    assert INDEX in dict(links(README))
    assert set(PAGES) - set(dict(links(INDEX))) - {README, INDEX} == set()
