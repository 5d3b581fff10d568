"""A fitted parameter at any covariates, from a result's description and draws."""

from typing import Any

import numpy as np
import pandas as pd

from evmodels.results.description import Description
from evmodels.results.saved_designs import design_from_saved, design_to_saved
from evmodels.terms.design import Design
from evmodels.terms.links import LINKS

Draws = dict[str, np.ndarray]
Entry = dict[str, Any]
"""How a parameter is found: ``fixed``, a posterior ``variable``, or a ``design`` with its ``link`` and ``stem``."""

PARTS = ("coef", "smooth", "network")
_KEPT_ROWS = 2000


def design_entry(design: Design, link: str, stem: str) -> Entry:
    """The entry of a parameter with a formula."""
    return {"design": design_to_saved(design), "link": link, "stem": stem}


def at_matrix(entry: Entry, draws: Draws, matrix: np.ndarray | None) -> np.ndarray:
    """Draws along the first axis and rows along the last, which has length one for a constant."""
    if "fixed" in entry:
        return np.full((len(next(iter(draws.values()))), 1), float(entry["fixed"]))
    if "variable" in entry:
        return draws[entry["variable"]][..., None]
    parts = [draws.get(f"{entry['stem']}_{part}") for part in PARTS]
    return LINKS[entry["link"]].inverse(np, design_from_saved(entry["design"]).predictor(np, matrix, *parts))


def curve(entry: Entry, draws: Draws, frame: pd.DataFrame) -> np.ndarray:
    """`at_matrix`, from covariates."""
    return at_matrix(entry, draws, design_from_saved(entry["design"]).matrix(frame) if "design" in entry else None)


def spread_rows(n: int) -> np.ndarray:
    """Rows in an order of which every beginning is spread evenly, and falls in step with no season."""
    return np.argsort(np.arange(n) * (np.sqrt(5) - 1) / 2 % 1, kind="stable")[:_KEPT_ROWS]


def frame_arrays(prefix: str, frame: pd.DataFrame) -> dict[str, np.ndarray]:
    """A table's columns, for a description. They go by position, since a user's name may not suit netCDF."""
    return {
        f"{prefix}_{place}": column.to_numpy(dtype=float if column.dtype.kind in "biuf" else str)
        for place, (_, column) in enumerate(frame.items())
    }


def stored_frame(description: Description, prefix: str) -> pd.DataFrame:
    """The covariates that `frame_arrays` stored."""
    names = description.facts.get("covariates", [])
    return pd.DataFrame({name: description.arrays[f"{prefix}_{place}"] for place, name in enumerate(names)})


def monitored(description: Description, draws: Draws) -> Draws:
    """What convergence is judged on: the curve stands in for the weights of a spline or a network."""
    judged = dict(draws)
    for name, entry in description.facts.get("parameters", {}).items():
        design = entry.get("design")
        if design and (design["smooths"] or design["network"]):
            for part in PARTS if design["network"] else ("smooth",):
                judged.pop(f"{entry['stem']}_{part}", None)
            judged[f"{name} (curve)"] = curve(entry, draws, stored_frame(description, "record").iloc[:16])
    return judged
