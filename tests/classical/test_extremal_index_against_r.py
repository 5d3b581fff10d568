"""Estimators of the extremal index, against R on the Newlyn surges and against cases worked by hand."""

import numpy as np
import pytest

import evmodels as ev

SURGE = ev.datasets.wavesurge()["surge"]

# exdex 1.2.4, kgaps and confint(interval_type="lik"):
# u, k, inc_cens, N0, N1, sum_qs, theta, se, max_loglik, the 95% interval.
ESTIMATES = [
    (0.084, 1, True, 944, 208.5, 693.23428, 0.21921189, 0.0098887619, -1018.4472, [0.20028, 0.23904]),
    (0.084, 2, False, 993, 159, 606.38079, 0.17560346, 0.0092160933, -851.40402, [0.15805, 0.19418]),
    (0.247, 1, False, 184, 104, 254.54768, 0.37794664, 0.022752845, -385.94012, [0.33445, 0.42352]),
    (0.247, 6, True, 232, 57, 220.99413, 0.21990934, 0.019109061, -278.87229, [0.18423, 0.25906]),
    (0.322, 2, True, 87, 57, 133.35176, 0.40703728, 0.032694529, -202.21636, [0.34501, 0.47274]),
    (0.322, 6, False, 106, 37, 119.66828, 0.27774551, 0.029329882, -162.52507, [0.22337, 0.33811]),
]
# exdex 1.2.4, kgaps_imt: u, k, inc_cens, the statistic, its p-value.
INFORMATION_MATRIX_TESTS = [
    (0.084, 1, True, 6.2577039, 0.012365437),
    (0.084, 2, False, 2.8415912, 0.091853215),
    (0.247, 1, False, 6.1178899, 0.013382044),
    (0.247, 6, True, 0.13609611, 0.71219328),
    (0.322, 2, True, 7.4057698, 0.0065015016),
    (0.322, 6, False, 1.9990958, 0.15739307),
]
# evd 2.3-6.1, exi: u, then the estimates for r = 0 (the intervals estimator), 1 and 6.
INTERVALS_AND_RUNS = [
    (0.084, 0.16308873, 0.18126626, 0.08065915),
    (0.123, 0.18447509, 0.23352601, 0.10751445),
    (0.172, 0.16545035, 0.28397213, 0.12891986),
    (0.247, 0.25108423, 0.3633218, 0.19723183),
    (0.322, 0.25071441, 0.46527778, 0.26388889),
]


def exceeding_at(steps, length):
    series = np.zeros(length)
    series[steps] = 5
    return series


@pytest.mark.parametrize("case", ESTIMATES)
def test_kgaps_estimates_match_exdex(case):
    threshold, run, censored_ends, *expected, interval = case
    found = ev.classical.kgaps(SURGE, threshold, run=run, censored_ends=censored_ends)
    names = ("n_zero", "n_positive", "scaled_sum", "theta", "se", "loglik")
    assert [found[name] for name in names] == pytest.approx(expected, rel=1e-6)
    assert [found["lower"], found["upper"]] == pytest.approx(interval, abs=1e-4)  # the tolerance of R's uniroot


@pytest.mark.parametrize(("threshold", "run", "censored_ends", "statistic", "p_value"), INFORMATION_MATRIX_TESTS)
def test_the_information_matrix_test_matches_exdex(threshold, run, censored_ends, statistic, p_value):
    found = ev.classical.kgaps(SURGE, threshold, run=run, censored_ends=censored_ends)
    assert [found["statistic"], found["p_value"]] == pytest.approx([statistic, p_value], rel=1e-6)


def test_the_grid_of_tests_matches_exdex():
    # exdex 1.2.4, choose_uk: a row for each quantile, a column for each run.
    expected = [
        [7.0905998, 0.62501321, 1.0208464],
        [4.7793546, 3.0713166, 1.8907819],
        [5.83122, 0.63790048, 0.11987183],
    ]
    found = ev.classical.kgaps_test(SURGE, quantiles=[0.7, 0.8, 0.9], runs=[1, 3, 5])
    np.testing.assert_allclose(found["statistic"].unstack(), expected, rtol=1e-6)


@pytest.mark.parametrize(("threshold", "intervals", "run_of_one", "run_of_six"), INTERVALS_AND_RUNS)
def test_the_intervals_and_runs_estimators_match_evd(threshold, intervals, run_of_one, run_of_six):
    assert ev.classical.intervals_estimator(SURGE, threshold) == pytest.approx(intervals)
    assert ev.classical.runs_estimator(SURGE, threshold, run=1) == pytest.approx(run_of_one)
    assert ev.classical.runs_estimator(SURGE, threshold, run=6) == pytest.approx(run_of_six)


def test_the_intervals_estimator_by_hand():
    # The times T between exceedances are 1, 1, 1, 2 and 11. T - 1 sums to 11, and (T - 1)(T - 2) to 90.
    series = exceeding_at([2, 3, 4, 5, 7, 18], 20)
    assert ev.classical.intervals_estimator(series, 1) == pytest.approx(2 * 11**2 / (5 * 90))


def test_the_intervals_estimator_is_one_when_no_time_passes_two():
    # The times are 1, 2 and 1, so (T - 1)(T - 2) sums to zero. The plain moments give 2 * 4^2 / (3 * 6), above one.
    assert ev.classical.intervals_estimator(exceeding_at([2, 3, 5, 6], 10), 1) == 1


def test_segments_share_one_rate_and_each_has_its_own_ends():
    # Of 20 values 5 exceed, so the rate is 1/4. With a run of 1, the first segment has the gaps 0 and 3
    # between ends of 2 and 0, and the second has the gap 0 between ends of 1 and 5.
    segments = [exceeding_at([3, 4, 8], 10), exceeding_at([2, 3], 10)]
    found = ev.classical.kgaps(segments, 1, run=1)
    assert [found["n_zero"], found["n_positive"], found["scaled_sum"]] == pytest.approx([2, 1 + 3 / 2, 11 / 4])
    theta = found["theta"]
    assert -2 / (1 - theta) + 5 / theta - 11 / 4 == pytest.approx(0, abs=1e-9)  # the score
