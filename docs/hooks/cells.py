"""Lays out a notebook's cells as a page of the site."""

import html
import re

from nbformat import NotebookNode

_TERMINAL_CODE = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
_WARNING_FILE = re.compile(r"^\S+\.py:\d+: ", re.MULTILINE)
_PLOT_OBJECT = re.compile(r"(array\()?[\[(]*(<(\w*Axes|Figure|matplotlib\.)|Text\()")
_PANDAS_STYLE = re.compile(
    r'<style scoped>.*?</style>| border="1"| class="dataframe"| style="text-align: right;"', re.S
)
_PROGRESS_BAR = re.compile(r'<progress|class="nutpie"|━|<pre [^>]*></pre>')


def code_cell(cell: NotebookNode, show_code: bool = True) -> str:
    """Markdown for a cell's code, followed by its results."""
    code = f"```python\n{cell.source.rstrip()}\n```\n\n" if show_code else ""
    results = ""
    for output in cell.outputs:
        result = _result(output, cell.source)
        # A figure that is also the cell's last expression arrives twice.
        if not (result.startswith("<img") and result in results):
            results += result
    return code + (f'<div class="results">{results}</div>\n' if results else "")


def _result(output: NotebookNode, code: str) -> str:
    if output.output_type == "stream":
        return _warning(output.text, code) if output.name == "stderr" else _text(output.text, "printed")
    data = output.data
    plain = data.get("text/plain", "")
    rich = data.get("text/html", "")
    if "image/png" in data:
        source = "data:image/png;base64," + data["image/png"].strip()
        return f'<img alt="A plot, described in the text beside it" src="{source}">'
    if _PLOT_OBJECT.match(plain) or _PROGRESS_BAR.search(rich) or "application/vnd.jupyter.widget-view+json" in data:
        return ""
    if rich and "xr-wrap" not in rich:  # xarray's own layout hides the values behind buttons
        return _PANDAS_STYLE.sub("", rich)
    return _text(plain, "printed")


def _warning(text: str, code: str) -> str:
    """Warnings, without the local file that each names and the line of code that it quotes."""
    quoted = {f"  {line.strip()}" for line in code.splitlines()}
    lines = [line for line in _WARNING_FILE.sub("", text).splitlines() if line not in quoted]
    return _text("\n".join(dict.fromkeys(lines)), "warned")


def _text(text: str, style: str) -> str:
    text = _TERMINAL_CODE.sub("", text).strip("\n")
    return f'<pre class="{style}">{html.escape(text)}</pre>' if text.strip() else ""
