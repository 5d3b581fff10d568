"""Designs keep the saved form of format version 1."""

import json

import numpy as np
import pandas as pd
import pytest

import evmodels as ev
from evmodels.results.saved_designs import attached_rule, design_from_saved, design_to_saved
from evmodels.terms.design import design_of

ROWS = pd.DataFrame({"x": np.linspace(0, 11, 60), "z": np.cos(np.arange(60)), "site": ["a", "b", "c"] * 20})


def saved(formula):
    return json.loads(json.dumps(design_to_saved(design_of(formula, ROWS))))


@pytest.mark.parametrize(
    "formula, factor",
    [
        ("x", {"kind": "value", "input": "x"}),
        ("site", {"kind": "C", "input": "site", "levels": ["a", "b", "c"], "first": 1}),
        ("site:x", {"kind": "C", "input": "site", "levels": ["a", "b", "c"], "first": 0}),
        ("poly(x, 2)", {"kind": "poly", "input": "x", "degree": 2, "centre": 5.5}),
        ("harmonic(x, 4, 2)", {"kind": "harmonic", "input": "x", "period": 4, "order": 2}),
    ],
)
def test_each_factor_is_saved_under_its_keys(formula, factor):
    assert saved(formula)["terms"][0][0] == factor


def test_splines_and_networks_are_saved_under_their_keys():
    design = saved("s(x) + nn(z, hidden=3)")
    assert " ".join(design) == "formula terms names to_user smooths network covariates ranges cyclic"
    assert " ".join(design["smooths"][0]) == "size period lower upper to_basis removed input label"
    assert design["network"] == {"hidden": 3, "inputs": [["z", ROWS.z.values.mean(), ROWS.z.values.std()]]}


@pytest.mark.parametrize(
    "formula", ["site:x", "site * poly(x, 2)", "s(x, period=4) + nn(x, z)", "s(z) + harmonic(x, 4)"]
)
def test_a_design_comes_back_whole(formula):
    assert design_from_saved(saved(formula)) == design_of(formula, ROWS)


def test_a_term_of_an_unknown_kind_is_refused():
    with pytest.raises(ev.InputError, match="unknown kind 'wavelet'"):
        design_from_saved(saved("x") | {"terms": [[{"kind": "wavelet", "input": "x"}]]})


def test_a_threshold_carries_its_rule_as_plain_values():
    threshold = ev.quantile_threshold("z", "x", data=ROWS, quantile=0.5)
    threshold.attrs = json.loads(json.dumps(threshold.attrs))
    np.testing.assert_allclose(attached_rule(threshold).levels(ROWS), threshold, atol=1e-6)
