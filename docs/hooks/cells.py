"""Lays out a notebook's cells as a page of the site."""

import html
import re

from nbformat import NotebookNode

_TERMINAL_CODE = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
# A warning names the local file that it came from, and quotes its line.
_WARNING_SOURCE = re.compile(r"^\S+\.py:\d+: (.*\n)(  .*\n)?", re.MULTILINE)
_PLOT_OBJECT = re.compile(r"(array\()?[\[(]*(<(\w*Axes|Figure|matplotlib\.)|Text\()")
_PANDAS_STYLE = re.compile(
    r'<style scoped>.*?</style>| border="1"| class="dataframe"| style="text-align: right;"', re.S
)
_PROGRESS_BAR = re.compile(r'<progress|class="nutpie"|━|<pre [^>]*></pre>')


def code_cell(cell: NotebookNode, show_code: bool = True) -> str:
    """Markdown for a cell's code, followed by its results."""
    code = f"```python\n{cell.source.rstrip()}\n```\n\n" if show_code else ""
    # A figure that is also the cell's last expression arrives twice.
    results = "".join(dict.fromkeys(_result(output) for output in cell.outputs))
    return code + (f'<div class="results">{results}</div>\n' if results else "")


def _result(output: NotebookNode) -> str:
    if output.output_type == "stream":
        return _warning(output.text) if output.name == "stderr" else _text(output.text, "printed")
    data = output.data
    plain = data.get("text/plain", "")
    rich = data.get("text/html", "")
    if "image/png" in data:
        source = "data:image/png;base64," + data["image/png"].strip()
        return f'<img alt="A plot, described in the text beside it" src="{source}">'
    if _PLOT_OBJECT.match(plain) or _PROGRESS_BAR.search(rich) or "application/vnd.jupyter.widget-view+json" in data:
        return ""
    if rich and "xr-wrap" not in rich:  # xarray's own layout hides the values behind buttons
        return f'<div class="rich">{_PANDAS_STYLE.sub("", rich)}</div>'
    return _text(plain, "printed")


def _warning(text: str) -> str:
    lines = _WARNING_SOURCE.sub(r"\1", text).splitlines()
    return _text("\n".join(dict.fromkeys(lines)), "warned")


def _text(text: str, style: str) -> str:
    text = _TERMINAL_CODE.sub("", text).strip("\n")
    return f'<pre class="{style}">{html.escape(text)}</pre>' if text.strip() else ""
