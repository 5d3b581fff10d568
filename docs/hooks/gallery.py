"""Makes a page of each notebook from its stored outputs, and lists each under its question."""

import base64
from pathlib import Path
from typing import Any

import nbformat
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

from cells import code_cell

_NOTEBOOKS = sorted((Path(__file__).resolve().parents[2] / "notebooks").glob("*.ipynb"))


def on_config(config: MkDocsConfig) -> None:
    """Add the notebooks to the navigation."""
    gallery = next(section["Gallery"] for section in config.nav if "Gallery" in section)
    gallery.extend(f"gallery/{path.stem}.md" for path in _NOTEBOOKS)


def on_files(files: Files, *, config: MkDocsConfig) -> None:
    """Add each notebook's page, its last plot, and the notebook itself to download."""
    for path in _NOTEBOOKS:
        notebook = nbformat.read(path, 4)
        files.append(File.generated(config, f"gallery/{path.stem}.md", content=_page(notebook, path)))
        files.append(File.generated(config, f"gallery/{path.name}", abs_src_path=str(path)))
        if plots := _plots(notebook):
            files.append(File.generated(config, f"gallery/{path.stem}.png", content=base64.b64decode(plots[-1])))


def on_page_markdown(markdown: str, *, page: Page, **_: Any) -> str:
    """End the gallery's first page with a card for each notebook."""
    if page.file.src_uri != "gallery/index.md":
        return markdown
    cards = "\n".join(_card(path) for path in _NOTEBOOKS)
    return f'{markdown}\n\n<div class="grid cards" markdown>\n\n{cards}\n\n</div>\n'


def _page(notebook: nbformat.NotebookNode, path: Path) -> str:
    parts = [
        code_cell(cell) if cell.cell_type == "code" else cell.source.replace("](../docs/", "](../")
        for cell in notebook.cells
    ]
    return "\n\n".join([*parts, f"[Download this notebook]({path.name}){{ .md-button download }}"])


def _card(path: Path) -> str:
    notebook = nbformat.read(path, 4)
    question = notebook.cells[0].source.splitlines()[0].removeprefix("# ")
    picture = f" ![]({path.stem}.png)" if _plots(notebook) else ""
    return f"- [{question}{picture}]({path.stem}.md)"


def _plots(notebook: nbformat.NotebookNode) -> list[str]:
    results = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())]
    return [result["image/png"] for result in results if "image/png" in result]
