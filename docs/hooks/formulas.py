"""Typesets LaTeX as MathML when the site is built, so that a browser needs no script or font for it."""

import html
import re
from typing import Any

from latex2mathml.converter import convert
from mkdocs.exceptions import PluginError
from mkdocs.structure.pages import Page

# What the arithmatex extension makes of $...$ and $$...$$.
_FORMULA = re.compile(r'<(?P<tag>span|div) class="arithmatex">\\[(\[](?P<latex>.*?)\\[)\]]</(?P=tag)>', re.DOTALL)
# latex2mathml sets "log y" with no space.
_NAMED_FUNCTION = re.compile(r"<mi>(?:log|ln|exp)</mi>(?=<m[in]>)")
_UNKNOWN_COMMAND = re.compile(r">(\\[A-Za-z]+)<")


def on_page_content(content: str, *, page: Page, **_: Any) -> str:
    """Replace each formula with its MathML."""
    return _FORMULA.sub(lambda formula: _typeset(formula, page), content)


def _typeset(formula: re.Match[str], page: Page) -> str:
    tag = formula["tag"]
    mathml = convert(html.unescape(formula["latex"]), display="block" if tag == "div" else "inline")
    if unknown := _UNKNOWN_COMMAND.search(mathml):
        raise PluginError(f"A formula in {page.file.src_uri} uses {unknown[1]}, which latex2mathml does not know.")
    mathml = _NAMED_FUNCTION.sub(r'\g<0><mspace width="0.17em"></mspace>', mathml)
    return f'<{tag} class="formula">{mathml}</{tag}>'
