"""The call in a check's advice is the fit itself, with only the change that the check asks for."""

import re
from dataclasses import replace
from datetime import timedelta
from functools import cache

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import evmodels as ev
from evmodels.checks.advice import Advice
from evmodels.results.blueprint import Blueprint
from evmodels.results.description import fit_record_of

from support import autoregressive, fit, quietly, rain, sea_level

NAMES = {"prior": {"xi": pm.Normal.dist(0, 0.1)}, "historic": ev.Historic(4.6, 50, [4.8])}


@cache
def hourly():
    n = 8766 * 6
    return pd.Series(np.exp(autoregressive(n, 0.97, 0)), pd.date_range("2000", periods=n, freq="h"))


@cache
def daily():
    return pd.Series(np.exp(autoregressive(11000, 0.7, 0)), pd.date_range("1950", periods=11000))


def undated():
    return daily().reset_index(drop=True)


def rounded():
    return daily().round(1)


def index_of(y):
    return pd.DataFrame({"nino": np.sin(np.arange(len(y)))}, y.index)


def record_of(model):
    return Blueprint.required(model).record


def run(advice, y):
    (code,) = re.findall("`(.*?)`", advice)
    return quietly(eval, code, {"ev": ev, "y": y, "data": index_of(y), **NAMES})


def assert_same_data(model, expected):
    """The data hold the values, their bounds and the constants of the priors."""
    assert list(model.named_vars) == list(expected.named_vars)
    for own, other in zip(model.data_vars, expected.data_vars, strict=True):
        np.testing.assert_allclose(own.get_value(), other.get_value(), rtol=1e-6, err_msg=own.name)


FITS = {
    "a run of hours": (hourly, lambda y: ev.gp_model(ev.cluster_peaks(y, 5, run="25h"))),
    "a timedelta": (hourly, lambda y: ev.gp_model(ev.cluster_peaks(y, 4, run=timedelta(hours=30.5)), 6)),
    "a run of steps": (undated, lambda y: ev.gp_model(ev.cluster_peaks(y, 5, run=9, obs_per_year=360))),
    "an extremal index": (daily, lambda y: ev.gp_model(y, 6, run="4d", prior="flat")),
    "stated years": (daily, lambda y: ev.gp_model(y, 6, years=50, xi=0.1)),
    "troughs": (daily, lambda y: ev.gp_model(ev.cluster_peaks(y, 0.2, run=5, minima=True), positive=True)),
    "rounded": (rounded, lambda y: ev.gp_model(y, 3, resolution=0.1)),
    "taken as exact": (rounded, lambda y: ev.gp_model(y, 3, resolution=None)),
    "capped": (lambda: daily().clip(upper=15), lambda y: ev.gp_model(ev.censor(y, above=y >= 15), 5)),
    "formulas": (daily, lambda y: ev.gp_model(y, 6, sigma="nino", p_exceed="year", data=index_of(y))),
    "a point process": (daily, lambda y: ev.point_process_model(y, 6, mu="year")),
    "k values": (daily, lambda y: ev.censored_pot_model(y, k=30)),
    "no rate": (undated, lambda y: ev.censored_pot_model(y, k=30, prior="mdi")),
    "all the rain": (rain, lambda y: ev.extended_gp_model(y, obs_per_year=365.25, censor_below=1, kappa=1)),
    "water years": (daily, lambda y: ev.gev_model(ev.block_maxima(y, start_month=10, min_coverage=0.5), xi=0)),
    "winters": (daily, lambda y: ev.gev_model(ev.block_maxima(y, start_month=12, months=[12, 1, 2], minima=True))),
    "counted blocks": (undated, lambda y: ev.gev_model(ev.block_maxima(y, block=100, obs_per_year=365))),
    "three a year": (daily, lambda y: ev.r_largest_model(y, r=3, run="5d")),
    "four blocks a year": (lambda: undated()[:80], lambda y: ev.gev_model(y, blocks_per_year=4)),
    "a prior's constants": (sea_level, lambda y: ev.gev_model(y, prior=ev.priors.WeaklyInformative(scale=0.3))),
    "one's own prior": (sea_level, lambda y: ev.gev_model(y, prior=NAMES["prior"])),
    "historic years": (sea_level, lambda y: ev.gev_model(y, historic=NAMES["historic"])),
    "a year left out": (daily, lambda y: ev.gev_model(y, leave_out=1960, mu="year")),
    "scaled": (sea_level, lambda y: ev.gev_model(y, scale_by="nino", data=index_of(y))),
    "intervals": (lambda: sea_level().round(1), lambda y: ev.gev_model(ev.censor(y, resolution=0.1))),
    "durations": (
        lambda: ev.simulate.duration_maxima(12, ["10min", "1h", "6h"], random_seed=1),
        lambda y: ev.idf_model(y, reference="10min", offset=0, xi=0.1, prior="flat"),
    ),
}


@pytest.mark.parametrize("name", FITS)
def test_the_advised_call_builds_the_same_model(name):
    data, factory = FITS[name]
    model = quietly(factory, data())
    again = run(Advice(record_of(model)).same_fit(), data())
    own, repeated = record_of(model), record_of(again)
    np.testing.assert_array_equal(repeated.extremes.values, own.extremes.values)
    assert (repeated.model, repeated.prior, repeated.level) == (own.model, own.prior, pytest.approx(own.level))
    assert (repeated.years, repeated.per_year) == pytest.approx((own.years, own.per_year))
    assert_same_data(again, model)


@pytest.mark.parametrize("name", [name for name in FITS if name not in ("durations", "all the rain")])
def test_a_trend_is_added_to_the_fit_as_it_was(name):
    data, factory = FITS[name]
    own = record_of(quietly(factory, data()))
    with_trend = record_of(run(Advice(own).with_term("{t}"), data()))
    assert set(with_trend.covariates.names) == {*own.covariates.names, "year" if own.dated else "t"}
    assert with_trend.prior == own.prior or own.model == "censored_pot"
    if name != "an extremal index":  # which takes no formula, so its clusters give their peaks
        np.testing.assert_allclose(with_trend.extremes.values, own.extremes.values, atol=0.05)


def test_a_cap_is_marked_on_the_maxima_of_the_same_years():
    y = daily().clip(upper=15)
    own = record_of(ev.gev_model(ev.block_maxima(y, start_month=10)))
    marked = record_of(run(Advice(own).censored(above="{y} >= 15"), y)).extremes
    np.testing.assert_array_equal(marked.values, own.extremes.values)
    np.testing.assert_array_equal(marked.censored, marked.values == 15)


def test_whole_years_start_in_the_same_month():
    own = record_of(ev.gev_model(ev.block_maxima(daily(), start_month=10), prior="flat"))
    whole = record_of(run(Advice(own).annual(min_coverage="0.95"), daily()))
    np.testing.assert_array_equal(whole.extremes.values, ev.block_maxima(daily(), start_month=10, min_coverage=0.95))
    assert whole.prior == own.prior


def test_what_a_result_cannot_spell_out_is_named():
    model = ev.gev_model(sea_level(), mu="nino", data=index_of(sea_level()), prior=NAMES["prior"])
    assert Advice(record_of(model)).same_fit().endswith("with prior and data as in your fit")


def test_a_stored_result_that_has_its_run_only_in_words():
    own = record_of(ev.gp_model(ev.cluster_peaks(hourly(), 5, run="25h")))
    earlier = replace(own, notes=tuple(note for note in own.notes if "options" not in note))
    assert record_of(run(Advice(earlier).same_fit(), hourly())).n_exceedances == own.n_exceedances


def test_the_advice_of_an_analysis_keeps_its_storms_thresholds_and_prior():
    y = hourly().mask(hourly() == hourly().max(), 1e5)
    idata = quietly(ev.analyze, y, prior="flat", draws=100, random_seed=1, progressbar=False).idata
    (code,) = re.findall("`(.*?)`", ev.check_assumptions(idata).loc["outlier", "advice"])
    again = quietly(eval, code[:-1] + ", draws=100, chains=1, random_seed=1, progressbar=False)", {"ev": ev, "y": y})
    own, repeated = (each["threshold_weights"] for each in (idata, again))
    np.testing.assert_allclose(repeated["threshold"], own["threshold"])
    np.testing.assert_array_equal(repeated["n_exceedances"], own["n_exceedances"])
    assert repeated.attrs["method"] == "binned"
    assert fit_record_of(again).prior == fit_record_of(idata).prior


def test_clusters_are_reduced_under_the_same_prior_and_shape():
    idata = fit(ev.gp_model(daily(), 5, prior="flat", xi=0.2), checks=False)
    record = record_of(run(ev.check_assumptions(idata).loc["clusters", "advice"], daily()))
    assert record.series.declustered
    assert (record.prior, record.parameters["xi"].value) == (fit_record_of(idata).prior, 0.2)
