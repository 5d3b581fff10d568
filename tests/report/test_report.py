"""The report reads from the answer to the detail, and results show themselves briefly."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import evmodels as ev
from evmodels.contours.outside import matching_pair
from evmodels.grids.cell import CHECK_MASKS
from evmodels.report.contour import ContourReport
from evmodels.report.page import Report, _chance_in_a_design_life
from evmodels.report.rendering import html_table
from evmodels.report.wording import CHECK_TITLES, spelled_out, terms_in

from support import quietly


@pytest.fixture(scope="module")
def analysis():
    """Venice's sea level rises, so a check fails."""
    return quietly(ev.analyze, ev.datasets.venice()[["year", "r1"]], random_seed=1, progressbar=False)


def test_the_page_goes_from_the_answer_through_the_doubts_to_the_detail(analysis):
    page = Report(analysis).page()
    landmarks = ["is about", "What could make it wrong", "The extremes rise", "<table", "The evidence", "R-hat"]
    places = [page.index(landmark) for landmark in landmarks]
    assert places == sorted(places)
    assert not re.search(r"(?<!\()\b(GEV|MDI|ESS)\b", re.sub(r'"data:[^"]*"', "", page))
    assert "<dt>Posterior</dt>" in page
    assert "<details" not in page  # a printer leaves out what is folded


@pytest.mark.parametrize(
    ("period", "kind", "chance"),
    [(100, "annual", "39%"), (20, "annual", "92%"), (30, "recurrence", "81%"), (2, "annual", "over 99%")],
)
def test_the_chance_in_fifty_years(analysis, period, kind, chance):
    levels = analysis.return_levels.iloc[:1].set_axis([period])
    assert _chance_in_a_design_life(replace(analysis, return_levels=levels, kind=kind)) == chance


def test_no_such_chance_is_given_under_a_trend(analysis):
    assert _chance_in_a_design_life(replace(analysis, newdata={"year": [1981]})) is None


def test_abbreviations_are_spelled_out_but_code_is_kept():
    assert spelled_out("the GP's levels") == "the generalised Pareto (GP) model's levels"
    code = "ev.priors.MDI(xi_min=-1), MDI(a=1), 'GP' and GPS"
    assert spelled_out(code) == code


def test_the_glossary_holds_only_the_terms_that_are_read():
    assert list(terms_in('<img src="a/GEV/b"><p>The posterior</p>')) == ["Posterior"]


def test_every_check_has_a_title():
    assert set(CHECK_MASKS) <= set(CHECK_TITLES)


@pytest.mark.parametrize(("n_rows", "n_parts"), [(0, 1), (36, 1), (37, 2), (100, 3)])
def test_a_long_table_comes_in_parts_that_lose_no_row(n_rows, n_parts):
    table = html_table(pd.DataFrame({"value": np.arange(n_rows) + 0.5}), "{:.1f}")
    assert table.count("<table") == n_parts
    assert re.findall(r"(\d+)\.5<", table) == [str(row) for row in range(n_rows)]


def test_results_show_themselves_briefly(analysis):
    values = pd.Series(np.random.default_rng(0).gumbel(size=200), pd.date_range("1800", periods=200, freq="YS"))
    values.name = "<script>"
    results = [
        analysis.diagnosis,
        ev.average_models({"<script>": analysis.idata, "b": analysis.idata}, weights={"<script>": 1, "b": 3}),
        ev.block_maxima(values),
        ev.censor(values, above=values > 3),
        ev.classical.fit_gev(values),
    ]
    for result in results:
        assert len(repr(result).splitlines()) < 10
        assert "array(" not in repr(result)
        assert 1 < result._repr_html_().count("<tr") < 12
        assert "<script" not in result._repr_html_()


def test_a_censored_series_counts_each_kind_of_value():
    flags = np.eye(5, dtype=bool)
    censored = ev.censor([1, 2, 3, 4, np.nan], below=flags[0], above=flags[3] | flags[4])
    assert "(2 exact, 1 below a limit, 1 above a limit, 1 missing)" in repr(censored)


def test_a_contours_page_doubts_it_if_a_second_record_falls_outside_too_often():
    pairs = ev.simulate.gaussian_pairs(4000, 0.5, random_seed=1)
    contour = quietly(ev.environmental_contour, pairs, [10], angles=4, obs_per_year=100, random_seed=1)
    for factor, is_doubted in ((1, False), (1.5, True)):
        other = matching_pair(contour, factor * pairs, 100, None, {})
        assert ("may be too small" in ContourReport(contour, "sea.csv", {}, other).page()) == is_doubted
