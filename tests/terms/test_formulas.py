import re

import numpy as np
import pandas as pd
import pytest

import evmodels as ev
from evmodels.results.saved_designs import design_from_saved, design_to_saved
from evmodels.terms.design import design_of

from support import gev_sample

DATA = pd.DataFrame(np.random.default_rng(0).uniform(1, 2, (40, 4)), columns=["x", "a", "b", "sea level"])
DATA["year"], DATA["site"] = np.arange(1961.0, 2001), ["p", "q"] * 20
x, a, b, year = (DATA[name] for name in ("x", "a", "b", "year"))


@pytest.mark.parametrize(
    ("formula", "columns"),
    [
        ("x**2", [x**2]),
        ("x^2", [x**2]),
        ("year + year**2", [year, year**2]),
        ("1 + x^2 + a", [x**2, a]),
        ("I(x^2)", [x**2]),
        ("log(x)**2", [np.log(x) ** 2]),
        ("x**0.5", [x**0.5]),
        ("(a + b)**2", [(a + b) ** 2]),
        ("x*x", [x**2]),
        ("x:x", [x**2]),
        ("x*(x + a)", [x * (x + a)]),
        ("2*x", [2 * x]),
        ("x/10", [x / 10]),
        ("a/b", [a / b]),
        ("1/x", [1 / x]),
        ("year - 1950", [year - 1950]),
        ("a + year - 1950", [a, year - 1950]),
        ("(year - 1950)/10", [(year - 1950) / 10]),
        ("(x - 1)*a", [(x - 1) * a]),
        ("x + 2", [x + 2]),
        ("a - b", [a - b]),
        ("-x", [-x]),
        ("1 - x", [1 - x]),
        ("year > 1970", [year > 1970]),
        ("`sea level`**2", [DATA["sea level"] ** 2]),
    ],
)
def test_arithmetic_between_terms_is_refused_with_a_spelling_that_works(formula, columns):
    with pytest.raises(ev.InputError, match="For arithmetic, write") as refusal:
        ev.gev_model(gev_sample(40, 0), data=DATA, mu=formula)
    spelling = re.search("write '(.*?)'", str(refusal.value))[1]
    np.testing.assert_allclose(design_of(spelling, DATA).matrix(DATA)[:, 1:].T, columns)


@pytest.mark.parametrize("formula", ["s(x)**2", "2*C(site)", "poly(x, 2) - a", "x % 2"])
def test_a_spelling_that_would_fail_is_not_offered(formula):
    with pytest.raises(ev.InputError, match="Arithmetic on covariates goes inside"):
        design_of(formula, DATA)


@pytest.mark.parametrize(
    ("formula", "names"),
    [
        ("a*b", ["a", "b", "a:b"]),
        ("1 + a:b", ["a:b"]),
        ("a + a*b", ["a", "b", "a:b"]),
        ("(a + b):x", ["a:x", "b:x"]),
        ("a*b - b", ["a", "a:b"]),
        ("~ I(x**2)", ["I(x ** 2)"]),
        ("C(site)/x", ["site[q]", "site[p]:x", "site[q]:x"]),
    ],
)
def test_sound_formulas_keep_their_terms(formula, names):
    assert design_of(formula, DATA).names[1:] == names


def test_a_stored_design_predicts_whatever_its_formula():
    stored = design_to_saved(design_of("x", DATA)) | {"formula": "x + x**2"}
    np.testing.assert_array_equal(design_from_saved(stored).matrix(DATA)[:, 1], x)
