"""The README and the tutorial work as they are printed, and the manual's links lead somewhere."""

import re
import runpy
import shlex

import pytest
from helpers import ROOT, command, python

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE)


def wording(text):
    """Without the numbers, which another release of numpy may change within their errors."""
    return re.sub(r"[-+\d.,()\s]+", " ", text).strip()


def test_tutorial(tmp_path):
    page = "docs/tutorial.md"
    printed = python("\n".join(blocks(page, "python")), {"MPLBACKEND": "agg"}, cwd=tmp_path)
    assert wording(printed) == wording("\n".join(blocks(page, "text")))
    (tmp_path / "mixture.toml").write_text(*blocks(page, "toml"))
    for line in "".join(blocks(page, "sh")).splitlines():
        done = command(*shlex.split(line)[1:], cwd=tmp_path)
        assert done.returncode == 0, done.stderr
    assert (tmp_path / "roughness.png").exists() and "agrees" in (tmp_path / "report.html").read_text()


def test_readme(tmp_path):
    assert "agrees" in python("\n".join(blocks("README.md", "python")), cwd=tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]


def test_the_page_of_quantities_is_up_to_date():
    """If not, run docs/list_quantities.py."""
    made = runpy.run_path(str(ROOT / "docs/list_quantities.py"))
    assert made["page"]() == made["PAGE"].read_text(encoding="utf-8")
