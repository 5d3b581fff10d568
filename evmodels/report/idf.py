"""The report of rain by duration: as text, as JSON, and as a self-contained page with files beside it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import pandas as pd

from evmodels import _compat, plots, writing
from evmodels._compat import Result
from evmodels.checks.assumptions import failures, verdicts_of
from evmodels.classical.idf import duration_fits
from evmodels.inference.diagnostics import diagnose
from evmodels.inference.storage import saved_bytes
from evmodels.prediction.idf import fitted_maxima
from evmodels.prediction.intervals import credible_interval
from evmodels.report import outputs
from evmodels.report.rendering import csv_bytes, html_table, png, rendered, utf8
from evmodels.results.description import fit_record_of

_SIZE = (8.0, 5.0)  # inches
_NUMBER = "{:.4g}"
_HEADLINE_DURATION = "1h"
_MOST_CURVES = 4


@dataclass(frozen=True)
class IDFReport:
    """A fit, its two results of `idf_table`, the doubts that they raised, and the code that repeats them."""

    idata: Result
    intensities: pd.DataFrame
    depths: pd.DataFrame
    warnings: list[str]
    checks: bool
    code: str

    @property
    def periods(self) -> list[float]:
        """The return periods of the tables."""
        return self.intensities.index.unique("return_period").tolist()

    @property
    def prob(self) -> float:
        """That of the intervals."""
        return self.intensities.attrs["prob"]

    @property
    def notes(self) -> list[str]:
        """What was read, and the choices made."""
        return list(fit_record_of(self.idata).notes)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables, by the name of their file."""
        posterior = _compat.group(self.idata, "posterior")
        summary = credible_interval(posterior.to_dataarray("parameter"), prob=self.prob).to_dataframe()
        return {
            "intensities": self.intensities,
            "depths": self.depths,
            "maxima": fitted_maxima(self.idata).rename_axis(columns=None),
            "duration_fits": duration_fits(self.idata, prob=self.prob),
            "parameters": summary.join(diagnose(self.idata).table),
        }

    @property
    def answer(self) -> str:
        """The level of the longest period, for an hour or else for the first duration."""
        durations, period = self.intensities.index.unique("duration"), max(self.periods)
        duration = _HEADLINE_DURATION if _HEADLINE_DURATION in durations else durations[0]
        level = self.intensities.loc[(duration, period)]
        median = f"{level['median']:.4g} {self.intensities.attrs['units'] or 'per hour'}"
        return (
            f"The {period:g}-year intensity over {duration} is {median}, with a {self.prob:.0%} interval from "
            f"{level['lower']:.4g} to {level['upper']:.4g}. It rests on {len(self.tables['maxima'])} years."
        )

    def title(self, name: str) -> str:
        """Of the intensities or of the depths."""
        about = self.tables[name].attrs
        per_hour = " per hour" if name == "intensities" else ""
        return f"Median {about['name']}" + (f" in {about['units']}" if about["units"] else per_hour)

    def _medians(self, name: str) -> pd.DataFrame:
        medians = self.tables[name]["median"].unstack(sort=False)
        return medians.set_axis([f"{period:g}-year" for period in medians.columns], axis=1)

    def as_text(self, reworded: Callable[[str], str]) -> str:
        """For a terminal. Each note and warning goes through `reworded`."""
        parts = [self.answer]
        for name in ("intensities", "depths"):
            table = self._medians(name).reset_index().to_string(index=False, float_format=_NUMBER.format)
            parts.append(f"{self.title(name)}\n{table}")
        for title, lines in (("Warnings", self.warnings), ("Notes", self.notes)):
            if lines:
                parts.append("\n".join([title, *(f"- {reworded(line)}" for line in lines)]))
        return "\n\n".join(parts)

    def to_dict(self) -> dict[str, Any]:
        """For JSON, in which a missing number is null."""
        tables = {name: table.reset_index() for name, table in self.tables.items()}
        rows = {name: x.astype(object).where(x.notna(), None).to_dict("records") for name, x in tables.items()}
        units = self.intensities.attrs["units"]
        return {"answer": self.answer, "units": units, **rows, "notes": self.notes, "warnings": self.warnings}

    @cached_property
    def pictures(self) -> dict[str, bytes]:
        """The plots, as PNG."""
        periods = sorted(self.periods)
        if len(periods) > _MOST_CURVES:
            periods = [periods[0], periods[(len(periods) - 1) // 2], periods[-1]]
        return {
            "curves": png(partial(plots.idf, self.idata, periods, prob=self.prob), _SIZE),
            "scaling": png(partial(plots.duration_scaling, self.idata, prob=self.prob), _SIZE),
        }

    def page(self) -> str:
        """The page."""
        tables = {name: html_table(table, _NUMBER) for name, table in self.tables.items()}
        tables |= {f"median_{name}": html_table(self._medians(name), _NUMBER) for name in ("intensities", "depths")}
        verdicts = verdicts_of(self.idata, self.periods) if self.checks else {}
        failed = failures(verdicts)
        return rendered(
            "idf.html",
            self.pictures,
            report=self,
            prob=f"{self.prob:.0%}",
            tables=tables,
            verdicts=verdicts,
            warnings=[warning for warning in self.warnings if warning not in failed],
            diagnosis=diagnose(self.idata),
        )

    def write_folder(self, folder: Path, force: bool) -> Path:
        """Write everything, and give the page's path."""
        outputs.check_free(outputs.idf_files(folder), force)
        files: writing.Files = {
            outputs.PAGE: utf8(self.page()),
            outputs.IDF_PLOT: self.pictures["curves"],
            outputs.FIT: saved_bytes(self.idata),
            **{f"{name}.csv": csv_bytes(self.tables[name].reset_index(), index=False) for name in outputs.IDF_TABLES},
        }
        writing.write_folder(folder, files)
        return folder / outputs.PAGE
