"""The report of an environmental contour: as text, as JSON, and as a self-contained page with files beside it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from evmodels import writing
from evmodels.contours.design_points import design_points
from evmodels.contours.outside import counts_in, events_outside
from evmodels.contours.pairs import Pair
from evmodels.contours.stored import BY_ANGLE, STATISTICS, names_of, own_names, units_of
from evmodels.netcdf import netcdf_bytes
from evmodels.plots.contours import draw_contour
from evmodels.report import outputs
from evmodels.report.rendering import csv_bytes, html_table, png, rendered, utf8

_SIZE = (8.0, 5.6)  # inches
_NUMBER = "{:.4g}"
_AXES = (0.0, 90.0)  # the angles at which each variable is largest
_UNLIKELY = 0.01  # a count with a smaller chance than this is pointed out
_SIDES = "Each side of the contour has the return period. The outside as a whole is reached more often."


@dataclass(frozen=True)
class ContourReport:
    """A contour, the file and options that gave it, and any other rows to compare with it."""

    contour: xr.Dataset
    file: str
    options: dict[str, Any]
    other: Pair | None = None
    other_warnings: tuple[str, ...] = ()

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables, by the name of their file."""
        contour = self.contour
        points = {statistic: design_points(contour, statistic=statistic) for statistic in STATISTICS}
        counts = {"fitted": events_outside(contour)}
        if self.other is not None:
            counts["compared"] = counts_in(contour, self.other)
        fits = contour[list(BY_ANGLE)]
        return {
            "largest": self._largest(points["median"]),
            "design_points": pd.concat(points, names=own_names(contour, ["statistic"])),
            "events_outside": pd.concat(counts, names=["record"]),
            "directions": fits.to_dataframe(),
        }

    def _largest(self, points: pd.DataFrame) -> pd.DataFrame:
        """Where each variable is largest on the contour, beside that variable's own return level."""
        names, rows = names_of(self.contour), {}
        for period in self.contour["return_period"].values:
            for name, angle in zip(names, _AXES, strict=True):
                on_contour = points.loc[period, names]
                distance = self.contour["distance"].sel(return_period=period)
                has_axis = angle in on_contour.index
                point = on_contour.loc[angle if has_axis else on_contour[name].idxmax()]
                rows[period, name] = [*point, *(distance.sel(angle=angle).values if has_axis else np.full(3, np.nan))]
        table = pd.DataFrame.from_dict(rows, "index", columns=[*names, "own_level", "own_lower", "own_upper"])
        labels = own_names(self.contour, ["return_period", "largest"])
        return table.set_axis(pd.MultiIndex.from_tuples(list(rows), names=labels))

    @property
    def answer(self) -> str:
        """The first variable on the contour of the longest period, and how any other record bears that out."""
        return " ".join(self._answer_sentences())

    def _answer_sentences(self) -> list[str]:
        period = self.contour["return_period"].values.max()
        names, units = names_of(self.contour), units_of(self.contour)
        point = self.tables["largest"].loc[(period, names[0])]
        first, second = (f"{point[name]:.3g} {unit}".strip() for name, unit in zip(names, units, strict=True))
        sentences = [
            f"On the {period:g}-year contour, {names[0]} reaches {first}, where {names[1]} is {second}.",
            f"The {period:g}-year level of {names[0]} alone has a {self.contour.attrs['prob']:.0%} interval from "
            f"{point['own_lower']:.3g} to {point['own_upper']:.3g}.",
        ]
        if self.other is not None:
            counts = self.tables["events_outside"].loc[("compared", period)]
            sentences.append(
                f"The compared record's count of events outside is {counts['events_outside']:.0f}, where roughly "
                f"{counts['expected_outside']:.1f} are expected."
            )
        return sentences

    @property
    def notes(self) -> list[str]:
        """What was read, and the choices made."""
        compared = () if self.other is None else self.other.notes
        return [*self.contour.attrs["notes"].splitlines(), *(f"Compared record: {note}" for note in compared)]

    @property
    def warnings(self) -> list[str]:
        """The doubts, one to a line."""
        compared = [f"Compared record: {warning}" for warning in self.other_warnings]
        return [line.removeprefix("- ") for line in self.contour.attrs["warnings"].splitlines()] + compared

    def as_text(self, reworded: Callable[[str], str]) -> str:
        """For a terminal. Each note and warning goes through `reworded`."""
        largest, counts = (
            self.tables[name].reset_index().to_string(index=False, float_format=_NUMBER.format)
            for name in ("largest", "events_outside")
        )
        parts = [self.answer, largest, _SIDES, counts]
        for title, lines in (("Warnings", self.warnings), ("Notes", self.notes)):
            if lines:
                parts.append("\n".join([title, *(f"- {reworded(line)}" for line in lines)]))
        return "\n\n".join(parts)

    def to_dict(self) -> dict[str, Any]:
        """For JSON, in which a missing number is null."""
        tables = {name: table.reset_index() for name, table in self.tables.items()}
        rows = {name: x.astype(object).where(x.notna(), None).to_dict("records") for name, x in tables.items()}
        return {"answer": self.answer, **rows, "notes": self.notes, "warnings": self.warnings}

    @cached_property
    def pictures(self) -> dict[str, bytes]:
        """The plots, as PNG."""
        rows = {"fitted": self.contour["observed"].values}
        if self.other is not None:
            rows["compared"] = self.other.values
        return {name: png(partial(draw_contour, self.contour, each), _SIZE) for name, each in rows.items()}

    def _too_many_outside(self) -> list[str]:
        """A doubt for each contour that the compared record passes far more often than chance explains."""
        if self.other is None:
            return []
        doubts = []
        for period, counts in self.tables["events_outside"].xs("compared").iterrows():
            found, expected = counts["events_outside"], counts["expected_outside"]
            if stats.poisson.sf(found - 1, expected) < _UNLIKELY:
                doubts.append(
                    f"The compared record has {found:.0f} events outside the {period:g}-year contour, where roughly "
                    f"{expected:.1f} are expected. The contour may be too small. Fit both records together, or find "
                    "out why they differ."
                )
        return doubts

    def page(self) -> str:
        """The page."""
        tables = {name: html_table(self.tables[name], _NUMBER) for name in ("largest", "directions")}
        tables["events_outside"] = html_table(self.tables["events_outside"], "{:.1f}")
        points = self.tables["design_points"].loc["median"]
        options = self.options | {"random_seed": int(self.contour.attrs["random_seed"])}
        call = ", ".join([repr(self.file), *(f"{name}={value!r}" for name, value in options.items())])
        return rendered(
            "contour.html",
            self.pictures,
            report=self,
            warnings=self._too_many_outside() + self.warnings,
            answer=self._answer_sentences(),
            names=names_of(self.contour),
            units=units_of(self.contour),
            prob=f"{self.contour.attrs['prob']:.0%}",
            tables=tables,
            points={period: html_table(each.droplevel(0), _NUMBER) for period, each in points.groupby(level=0)},
            code=f"import evmodels as ev\n\ncontour = ev.environmental_contour({call})",
        )

    def write_folder(self, folder: Path, force: bool) -> Path:
        """Write everything, and give the page's path."""
        outputs.check_free(outputs.contour_files(folder), force)
        tables = {f"{name}.csv": self.tables[name].reset_index() for name in outputs.CONTOUR_TABLES}
        files: writing.Files = {
            outputs.PAGE: utf8(self.page()),
            outputs.CONTOUR_PLOT: self.pictures["fitted"],
            outputs.CONTOUR: netcdf_bytes({"/": self.contour}),
            **{name: csv_bytes(table, index=False) for name, table in tables.items()},
        }
        writing.write_folder(folder, files)
        return folder / outputs.PAGE
