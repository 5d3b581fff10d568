"""What the plots share. The colours are Okabe and Ito's, and no meaning rests on colour alone."""

from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes

from evmodels.errors import InputError
from evmodels.results.record import FitRecord

BLUE, ORANGE, GREEN, PURPLE, INK, GREY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#222222", "#999999"
SIZE = (6.4, 4.2)
_SERIES = [
    (BLUE, "-", "o"),
    (ORANGE, "--", "s"),
    (GREEN, "-.", "^"),
    (PURPLE, ":", "D"),
    (INK, "-", "v"),
    (GREY, "--", "P"),
]


def axes(ax: Axes | None, polar: bool = False) -> Axes:
    """The given axes, or new ones."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=SIZE, layout="constrained", subplot_kw={"polar": polar})[1]
    elif not isinstance(ax, Axes):
        raise InputError(f"ax must be one Matplotlib Axes, not a {type(ax).__name__}. Pass one, such as fig.axes[0].")
    ax.grid(color="0.92", linewidth=0.7)
    ax.set_axisbelow(True)
    return ax


def series(place: int, **changes: Any) -> dict[str, Any]:
    """The colour, line and marker of one of several series."""
    return dict(zip(("color", "linestyle", "marker"), _SERIES[place % len(_SERIES)], strict=True)) | {
        "markersize": 4,
        **changes,
    }


def label(name: Any, units: str | None = None) -> str:
    """A name with its units, as text that matplotlib will not take for mathematics."""
    text = f"{name} ({units})" if units and not str(name).endswith((f"({units})", f"[{units}]")) else str(name)
    return text.replace("$", r"\$")


def quantity(about: Mapping[Any, Any], what: str = "{}") -> str:
    """The label of a table's data, or of something in its units, from the table's ``attrs``."""
    return label(what.format(about["name"]), about["units"])


def fitted_quantity(record: FitRecord, what: str = "{}") -> str:
    """The label of a fit's data, or of something in its units."""
    return label(what.format(record.name), record.units)


def band(ax: Axes, x: Any, lower: Any, upper: Any, text: str | None, color: str = BLUE, alpha: float = 0.18) -> None:
    """A shaded interval."""
    ax.fill_between(x, lower, upper, color=color, alpha=alpha, linewidth=0, label=text)


def finish(ax: Axes, xlabel: str, ylabel: str) -> Axes:
    """Label the axes, with a legend if there is anything to tell apart."""
    ax.set(xlabel=xlabel, ylabel=ylabel)
    if len(ax.get_legend_handles_labels()[0]) > 1:
        ax.legend(fontsize="small", framealpha=0.85, edgecolor="none")
    return ax
