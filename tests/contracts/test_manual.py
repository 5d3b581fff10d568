"""Every Python example in the README and the manual runs. The blocks of one page share their names.

Building the site runs the tutorials and explanations, so here their code is only compiled.
"""

import re

import pytest

import evmodels as ev

from support import ROOT

DOCS = ROOT / "docs"
PAGES = [page for page in (ROOT / "README.md", *sorted(DOCS.rglob("*.md"))) if "```python" in page.read_text()]
RUN_BY_THE_SITE = [page for page in PAGES if page.parent in (DOCS / "tutorials", DOCS / "explanations")]


def blocks(page):
    sources = re.findall(r"```python(?: hide)?\n(.*?)```", page.read_text(), re.DOTALL)
    return [compile(source, page.name, "exec") for source in sources]


@pytest.mark.parametrize("page", [page for page in PAGES if page not in RUN_BY_THE_SITE], ids=lambda page: page.name)
def test_the_examples_run(page):
    scope = {"ev": ev}
    for block in blocks(page):
        exec(block, scope)
    assert len(scope) > 2


@pytest.mark.parametrize("page", RUN_BY_THE_SITE, ids=lambda page: page.name)
def test_the_site_finds_every_block(page):
    """The site would show an indented block, or one with a misspelt fence, without running it."""
    text = page.read_text()
    fences = re.findall(r"^```python(?: hide)?$", text, re.MULTILINE)
    assert len(fences) == len(blocks(page)) == text.count("```py")


def test_the_reference_lists_every_public_name():
    reference = "".join(page.read_text() for page in (DOCS / "api").glob("*.md"))
    listed = re.findall(r"^::: evmodels\.(?!classical\.)(?:[\w.]+\.)?(\w+)$", reference, re.MULTILINE)
    assert sorted(listed) == sorted(ev.__all__)
