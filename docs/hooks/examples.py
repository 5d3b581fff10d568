"""Runs the Python blocks of the tutorials and explanations, and puts their results in the page.

A page's blocks run in order, in a kernel and an empty directory of their own. A block fenced as `python hide` shows
its results alone. An error, or a result that names a path on this machine, fails the build.
"""

import os
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

from mkdocs.exceptions import PluginError
from mkdocs.plugins import get_plugin_logger
from mkdocs.structure.pages import Page
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_notebook
from traitlets.config import Config

from cells import code_cell

FOLDERS = ("tutorials/", "explanations/")
_BLOCK = re.compile(r"^```python(?P<hide> hide)?\n(?P<code>.*?)^```$", re.MULTILINE | re.DOTALL)
_ROOT = Path(__file__).resolve().parents[2]
_SECONDS_FOR_A_BLOCK = 1200

log = get_plugin_logger("examples")


def on_page_markdown(markdown: str, *, page: Page, **_: Any) -> str:
    """Follow each Python block with what it gave."""
    name = page.file.src_uri
    blocks = [block["code"] for block in _BLOCK.finditer(markdown)]
    if not name.startswith(FOLDERS) or not blocks:
        return markdown
    log.info(f"Running {name}")
    cells = iter(_run(blocks, name))
    return _BLOCK.sub(lambda block: code_cell(next(cells), show_code=not block["hide"]), markdown)


def _run(blocks: list[str], name: str) -> list[NotebookNode]:
    notebook = new_notebook(cells=[new_code_cell(code) for code in blocks])
    environment = os.environ | {
        # The stock kernel starts whichever python comes first.
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    }
    with tempfile.TemporaryDirectory() as empty, tempfile.TemporaryDirectory() as sockets:
        no_ports = Config({"KernelManager": {"transport": "ipc", "ip": f"{sockets}/kernel"}})
        client = NotebookClient(notebook, timeout=_SECONDS_FOR_A_BLOCK, coalesce_streams=True, config=no_ports)
        try:
            client.execute(cwd=empty, env=environment)
        except CellExecutionError as error:
            raise PluginError(f"An example in {name} failed.\n{error}") from error
    shown = "".join(code_cell(cell, show_code=False) for cell in notebook.cells)
    for folder in (empty, _ROOT, sys.prefix):
        if f"{folder}{os.sep}" in shown:
            raise PluginError(f"An example in {name} shows the local path {folder}. Show a relative one.")
    return notebook.cells
