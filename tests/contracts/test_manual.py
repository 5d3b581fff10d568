"""Every Python example in the README and the manual runs. The blocks of one page share their names."""

import re

import pytest

import evmodels as ev

from support import ROOT

PAGES = [
    page for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))) if "```python" in page.read_text()
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page):
    scope = {"ev": ev}
    for block in re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL):
        exec(compile(block, page.name, "exec"), scope)
    assert len(scope) > 2


def test_the_reference_lists_every_public_name():
    listed = set(
        re.findall(r"^::: evmodels\.(?:[\w.]+\.)?(\w+)$", (ROOT / "docs" / "api.md").read_text(), re.MULTILINE)
    )
    assert listed == set(ev.__all__)
