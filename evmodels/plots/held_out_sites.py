"""The levels at sites that a spatial fit has not seen."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from evmodels.docstrings import documented
from evmodels.errors import InputError
from evmodels.plots import style


@documented
def cross_validation(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Each site's level as if it had no gauge, beside its own. Draws the table of `cross_validate_sites`.

    The sites run in the order of their ungauged levels. Those at which the two fits disagree are named.

    Parameters
    ----------
    table : DataFrame
        What `cross_validate_sites` returned.

    Returns
    -------
    Axes
        Both levels, with their intervals, against the rank of the site.

    See Also
    --------
    cross_validate_sites : The table that is drawn.
    level_map : A map of the levels.

    Examples
    --------
    A table of two sites stands in here for the result of `cross_validate_sites`, which takes several fits.

    >>> import pandas as pd
    >>> ungauged = {"median": [60, 70], "lower": [50, 58], "upper": [72, 85]}
    >>> own = {"own": [63, 98], "own_lower": [55, 88], "own_upper": [76, 115]}
    >>> table = pd.DataFrame({**ungauged, **own, "agrees": [True, False]}, ["valley", "summit"])
    >>> table.attrs = {"period": 20, "prob": 0.95, "name": "rain", "units": "mm"}
    >>> ev.plots.cross_validation(table).get_ylabel()
    '20-year rain (mm)'
    """
    if not isinstance(table, pd.DataFrame) or "agrees" not in table or "period" not in table.attrs:
        raise InputError("table must be the result of ev.cross_validate_sites. Call that first.")
    table = table.sort_values("median")
    rank, percent = np.arange(1, len(table) + 1), f"{table.attrs['prob']:.0%}"
    ax = style.axes(ax)
    style.band(ax, rank, table["lower"], table["upper"], f"its {percent} interval", alpha=0.25)
    ax.plot(rank, table["median"], color=style.BLUE, label="without the site's record")
    ax.vlines(rank, table["own_lower"], table["own_upper"], color=style.GREY, linewidth=0.7)
    ax.plot(rank, table["own"], "o", color=style.INK, markersize=3, label=f"its record alone, with {percent} interval")
    if (differs := ~table["agrees"].fillna(True).to_numpy(dtype=bool)).any():
        ax.plot(rank[differs], table["own"][differs], "D", color=style.ORANGE, label="the two disagree")
    for place, (label, level) in zip(rank[differs], table["own"][differs].items(), strict=True):
        ax.annotate(style.label(label), (place, level), xytext=(5, 3), textcoords="offset points", fontsize="small")
    level_name = style.quantity(table.attrs, f"{table.attrs['period']:g}-year {{}}")
    return style.finish(ax, "sites, in the order of their ungauged level", level_name)
