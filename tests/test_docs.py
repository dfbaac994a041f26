import re
import runpy
from pathlib import Path

import pytest

import nlfk_fast
from nlfk_fast.study.fields import Section

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def subclasses(kind):
    return {found for child in kind.__subclasses__() for found in (child, *subclasses(child))}


def test_the_key_reference_is_what_the_code_says():
    maker = runpy.run_path(str(ROOT / "docs" / "make_study_keys.py"))
    assert maker["PAGE"].read_text() == maker["page"](), "run `make docs`"
    tables = {kind.__name__ for kind in subclasses(Section) if not kind.__name__.startswith("_")}
    assert tables - {kind.__name__ for kind in maker["TABLES"].values()} == {"Study", "Span"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = [link for link in re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text()) if "://" not in link]
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_readme_lists_every_page_and_the_api_page_every_public_name():
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in PAGES[0].read_text()] == []
    api = (ROOT / "docs" / "python.md").read_text()
    assert [name for name in nlfk_fast.__all__ if f"`{name}" not in api or not getattr(nlfk_fast, name).__doc__] == []
