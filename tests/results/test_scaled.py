from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import evmodels as ev
from evmodels.results.description import fit_record_of
from evmodels.results.parameters import Sampled, Scaled
from evmodels.results.saved_form import SavedForm, record_from_saved, saved_form
from evmodels.terms.design import design_of

FRAME = pd.DataFrame({"x": [1.0, 2.0, 6.0], "z": [0.0, 3.0, 0.0]})
SCALED = Scaled(design_of("x + z", FRAME), "log", "scaling", Sampled("base"))


def test_the_base_is_the_value_at_the_mean_of_the_covariates():
    draws = {"base": np.array([10.0]), "scaling_coef": np.log([[2.0, 3.0]])}
    at = pd.DataFrame({"x": [3.0, 4.0, 3.0], "z": [1.0, 1.0, 0.0]})
    np.testing.assert_allclose(SCALED.at(draws, at), [[10, 20, 10 / 3]])


def test_a_scaled_parameter_is_saved_as_version_5():
    record = fit_record_of(ev.load(Path(__file__).parents[1] / "fixtures" / "gev.v1.arviz0.nc"))
    saved = SavedForm.from_dataset(saved_form(replace(record, parameters={"mu": SCALED})).to_dataset())
    assert saved.version == 5
    assert record_from_saved(saved).parameters["mu"] == SCALED
