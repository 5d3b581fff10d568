"""What the reports share: pictures, tables and the page around them."""

import base64
import io
import math
import platform
from collections.abc import Callable
from importlib.metadata import version
from typing import Any

import jinja2
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from evmodels import __version__
from evmodels.errors import collected
from evmodels.report import wording

_LIBRARIES = ("pymc", "pytensor", "nutpie", "arviz", "numpy", "scipy", "pandas")
_HEADINGS = {
    "return_period": "return period",
    "median": "best estimate",
    "predictive": "predictive level",
    "n_exceedances": "exceedances",
    "n_peaks": "peaks",
    "pareto_k": "Pareto k",
    "r_hat": "R-hat",
    "ess": "effective sample size",
    "elpd": "predictive score",
    "elpd_diff": "shortfall",
    "dse": "standard error",
    "xi": "shape (xi)",
    "occurrence_lower": "from",
    "occurrence_upper": "to",
    "aggregate_lower": "from",
    "aggregate_upper": "to",
    "own_level": "level alone",
    "own_lower": "lower",
    "own_upper": "upper",
    "own": "fitted alone",
    "joint": "joint fit",
    "on_own_side": "on its own side",
    "events_outside": "events outside",
    "expected_outside": "expected outside",
    "outside_upper": "outside the band",
    "mean_per_side": "mean per side",
    "expected_per_side": "expected per side",
    "most_on_one_side": "most on one side",
    "rows_outside": "rows outside",
    "index": "",
}
_FORMATS = {
    "return_period": "{:g}",
    "threshold": "{:.5g}",
    "weight": "{:.3f}",
    "pareto_k": "{:.2f}",
    "r_hat": "{:.3f}",
    "ess": "{:.0f}",
    "elpd": "{:.1f}",
    "elpd_diff": "{:.1f}",
    "dse": "{:.1f}",
}
_DPI = 130
_ROWS_ON_A_SHEET = 36  # a longer table is given in parts, so that a printer never has to split one


def png(draw: Callable[..., object], size: tuple[float, float]) -> bytes:
    """What `draw` puts on its ``ax``, at a size in inches."""
    figure, out = Figure(figsize=size, dpi=_DPI, layout="constrained"), io.BytesIO()
    with collected():  # the page lists the analysis's own warnings
        draw(ax=figure.subplots())
    FigureCanvasAgg(figure).print_png(out)  # savefig would draw everything twice
    return out.getvalue()


def _as_text(cell: Any) -> Any:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def csv_bytes(table: pd.DataFrame, index: bool = True) -> bytes:
    """The table as a CSV file, with no cell or name that a spreadsheet would run."""
    safe = table.rename(columns=_as_text).rename_axis(_as_text(table.index.name)).map(_as_text)
    return utf8(safe.to_csv(index=index))


def utf8(text: str) -> bytes:
    """The text as a file's content. A file's name that is quoted in it may hold bytes that are no characters."""
    return text.encode("utf-8", "replace")


def html_table(table: pd.DataFrame, default_format: str) -> str:
    """A table for the page, with its numbers formatted."""
    text = table.reset_index()
    for name, column in list(text.items()):
        if column.dtype.kind == "f":
            number_format = _FORMATS.get(str(name), default_format)
            text[name] = column.map(number_format.format, na_action="ignore").fillna("")
        elif column.dtype.kind == "b":
            text[name] = column.map({True: "yes", False: "no"})
    text = text.rename(columns=_HEADINGS)
    n_rows = max(len(text), 1)
    rows_in_a_part = math.ceil(n_rows / math.ceil(n_rows / _ROWS_ON_A_SHEET))
    parts = (text.iloc[start : start + rows_in_a_part] for start in range(0, n_rows, rows_in_a_part))
    return "".join(part.to_html(index=False, border=0, escape=True, justify="right") for part in parts)


def rendered(template: str, pictures: dict[str, bytes], **values: Any) -> str:
    """A page. Every value is escaped, and it may load nothing from anywhere."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("evmodels.report", "."), autoescape=True, trim_blocks=True
    )
    environment.filters |= {
        "spelled_out": wording.spelled_out,
        "check_title": wording.check_title,
        "terms_in": wording.terms_in,
    }
    libraries = {name: version(name) for name in _LIBRARIES}
    return environment.get_template(template).render(
        pictures={name: base64.b64encode(picture).decode() for name, picture in pictures.items()},
        versions={"evmodels": __version__, "Python": platform.python_version(), **libraries},
        **values,
    )
