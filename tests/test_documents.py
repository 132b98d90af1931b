"""The examples run, and the manual's links and names exist. The README's code is run in cli/test_demo.py."""

import re
import runpy
from pathlib import Path

import pytest

import geodelta as gd

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.stem)
@pytest.mark.usefixtures("small_pictures")
def test_each_example_runs_and_shows_something(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out or list(tmp_path.iterdir())


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.stem)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", text(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)$", text(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def test_the_api_page_lists_every_public_name():
    words = set(re.findall(r"\w+", text(ROOT / "docs" / "api.md")))
    names = [*gd.__all__, *(name for each in gd.__all__ for name in getattr(getattr(gd, each), "__all__", ()))]
    assert [name for name in names if name not in words] == []
