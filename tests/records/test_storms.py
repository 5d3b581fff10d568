from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

import evmodels as ev
from evmodels.records.record import Record, record_of
from evmodels.records.storms import storms_of
from evmodels.report.page import Report

from support import quietly

HOURS = 8766


def autoregressive(rng, phi, n):
    return lfilter([np.sqrt(1 - phi**2)], [1, -phi], rng.standard_normal(n))


def hourly(values):
    return pd.Series(values, pd.date_range("1970", periods=len(values), freq="h"))


def waves(seed, years=30):
    """Their 100-year level is 13.0."""
    return hourly(np.exp(0.6 + 0.45 * autoregressive(np.random.default_rng(seed), 0.985, years * HOURS)))


def with_gaps(y, kind):
    rng, missing = np.random.default_rng(1), np.zeros(len(y), dtype=bool)
    if kind != "outages":
        return y.mask(rng.uniform(size=len(y)) < kind)
    for start in rng.integers(len(y), size=len(y) // 1000):
        missing[start : start + int(np.exp(rng.uniform(np.log(3), np.log(500))))] = True
    return y.mask(missing)


def analyze(y, **options):
    return quietly(ev.analyze, y, periods=[100], draws=300, random_seed=1, progressbar=False, **options)


def test_missing_hours_leave_the_hundred_year_wave_as_it_is():
    y = waves(0)
    whole, gappy = (analyze(form, threshold=4).return_levels.loc[100] for form in (y, with_gaps(y, 0.05)))
    assert gappy["lower"] < 13.0 < gappy["upper"]
    assert abs(gappy["median"] - whole["median"]) < (whole["upper"] - whole["lower"]) / 8  # half a standard deviation


@pytest.mark.parametrize("kind", [0.05, 0.2, "outages"])
def test_gaps_do_not_collapse_the_run(kind):
    y = waves(1)
    whole, gappy = (storms_of(record_of(form), 1, 30, 4.0, "auto").peaks for form in (y, with_gaps(y, kind)))
    assert whole.run / 2 < gappy.run < 2 * whole.run
    assert 0.8 * len(whole) < len(gappy) < 1.1 * len(whole)


@pytest.mark.parametrize("kind", [0.05, 0.2, "outages"])
@pytest.mark.parametrize("process", ["waves", "short storms", "independent"])
def test_gaps_do_not_bias_the_extremal_index(process, kind):
    theta = 0.5 if process == "short storms" else 1
    y = waves(2, 12) if process == "waves" else hourly(ev.simulate.max_autoregressive(100_000, theta, random_seed=2))
    threshold, run, gappy = y.quantile(0.98), 45 if process == "waves" else 1, with_gaps(y, kind)
    whole = ev.classical.kgaps(y, threshold, run=run)
    runs = ev.classical.runs_estimator(y, threshold, run=run)
    intervals = ev.classical.intervals_estimator(y, threshold)
    # Losing a fifth of the data and filling it in moves an estimate by about two thirds of its standard error.
    assert ev.classical.kgaps(gappy, threshold, run=run)["theta"] == pytest.approx(whole["theta"], abs=2 * whole["se"])
    assert ev.classical.runs_estimator(gappy, threshold, run=run) == pytest.approx(runs, abs=3 * whole["se"])
    error = 2 / np.sqrt(whole["n_positive"])  # relative, for a ratio of moments of exponential waits
    assert ev.classical.intervals_estimator(gappy.dropna(), threshold) == pytest.approx(intervals, rel=2 * error)


def test_segments_with_many_gaps_are_not_cut_at_each():
    y = waves(3, 10)
    winters = with_gaps(y, 0.05).to_numpy().reshape(10, -1).T
    whole = ev.classical.kgaps(y, 4, run=45)
    assert ev.classical.kgaps(winters, 4, run=45)["theta"] == pytest.approx(whole["theta"], abs=2 * whole["se"])


@pytest.mark.parametrize("run", [6, "6h"])
def test_a_short_gap_is_no_lull_and_a_long_one_ends_a_storm(run):
    def peaks(between):
        y = hourly([0.0] * 30 + [5, *between, 6] + [0.0] * 30)
        found = ev.cluster_peaks(y, 1, run=run).values.tolist()
        assert ev.cluster_peaks(y.dropna(), 1, run=run).values.tolist() == found
        return found

    assert peaks([np.nan] * 7) == peaks([np.nan, np.nan, 0] * 5) == [6]
    assert peaks([np.nan] * 8) == peaks([np.nan, 0] * 6) == [5, 6]


@pytest.mark.parametrize("seed", range(8))
def test_storms_stay_apart_on_a_rising_tide(seed):
    hours = np.arange(50 * HOURS)
    tide = np.cos(2 * np.pi * hours / 12.42) + 0.3 * np.cos(2 * np.pi * hours / 12)
    surge = 0.15 * autoregressive(np.random.default_rng(seed), 0.97, len(hours))
    peaks = storms_of(record_of(hourly(tide + surge + 0.006 * hours / HOURS)), 1, 50, None, "auto").peaks
    assert 25 <= peaks.run <= 7 * 24
    assert len(peaks) >= 250
    assert np.mean(peaks.source.values > peaks.threshold) < 0.02


def test_the_search_stops_before_storms_merge():
    y = np.random.default_rng(0).normal(size=20_000)
    record = record_of(np.repeat(y[:2000], 20))
    at_first = len(ev.cluster_peaks(record, np.quantile(record.values, 0.99), run=600))
    assert len(storms_of(record, 1, 50, None, 600).peaks) >= at_first


class Filtered(Record):
    """A record whose absent steps were observed, and quiet."""

    def missing_between(self):
        return np.zeros(len(self) - 1)


def test_a_series_filtered_by_its_values_clusters_as_the_whole_one():
    y = waves(5)
    whole, listed = record_of(y), Filtered(**vars(record_of(y[y > 5], sampling="regular")))
    found, expected = (storms_of(record, 1, 30, 5.0, "auto").peaks for record in (listed, whole))
    assert len(found) == pytest.approx(len(expected), abs=2)  # the quiet time at both ends is not listed
    assert storms_of(listed, 1, 30, None, "auto").peaks.threshold >= listed.values.min()
    theta = ev.classical.kgaps(y, 5, run=45)
    assert ev.classical.kgaps(listed, 5, run=45)["theta"] == pytest.approx(theta["theta"], abs=theta["se"])
    for record in (listed, replace(listed, values=np.ceil(2 * listed.values) / 2)):
        with pytest.raises(ev.InputError, match="lists only values from 5"):
            ev.gp_model(record, 4, years=30)


def claims(limits, seed=0, n=4000):
    """Losses above 1 that are GP with shape 0.4, as capped; and the true 100-year level at 400 a year."""
    rng, law = np.random.default_rng(seed), stats.genpareto(0.4, 1, 2)
    losses, limit = law.rvs(n, random_state=rng), rng.choice(limits, n)
    return ev.censor(np.minimum(losses, limit), above=losses > limit), law.ppf(0.99 ** (1 / 400))


def test_capped_claims_are_analysed():
    y, truth = claims([30])
    analysis = analyze(y, years=10)
    assert len(analysis.threshold_weights) > 5
    assert analysis.return_levels.loc[100, "lower"] < truth < analysis.return_levels.loc[100, "upper"]


def test_claims_capped_below_some_thresholds_keep_their_rate_and_are_reported():
    analysis = analyze(claims([4, 10, 30, 100], n=1500)[0], years=10)
    top = analysis.threshold_weights.index[-1]
    chance = analysis.idata.posterior["p_exceed"].sel(threshold=top)
    assert abs(chance.mean() - stats.genpareto(0.4, 1, 2).sf(top)) < 4 * chance.std()
    page = Report(analysis).page()
    assert "Kaplan-Meier" in page
    assert "Move the threshold" not in page


@pytest.mark.parametrize("sign", [1, -1])
def test_a_peak_is_censored_if_any_value_of_its_storm_is(sign):
    flags = {"above" if sign > 0 else "below": [0, 1, 0, 0, 0, 0, 0]}
    peaks = ev.cluster_peaks(ev.censor(sign * np.array([0, 5, 7, 0, 0, 6, 0]), **flags), sign, run=1, minima=sign < 0)
    assert (sign * peaks.peaks_record().bounds[::sign]).T.tolist() == [[7, np.inf], [6, 6]]


def test_storms_that_saturate_a_gauge():
    y = waves(4)
    analysis = analyze(ev.censor(y.clip(upper=8), above=y > 8))
    assert analysis.extremes.kind == "peaks"
    assert analysis.return_levels.loc[100, "lower"] < 13.0 < analysis.return_levels.loc[100, "upper"]
