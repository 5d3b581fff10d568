import json
from dataclasses import FrozenInstanceError, replace
from pathlib import Path

import numpy as np
import pytest

import evmodels as ev
from evmodels import _compat
from evmodels.results.description import fit_record_of, saved_form_of
from evmodels.results.saved_form import saved_form

FIXTURES = Path(__file__).parents[1] / "fixtures"


def with_facts(name, change):
    """A stored result whose facts were edited."""
    groups = _compat.groups(ev.load(FIXTURES / name))
    facts = json.loads(groups["description"].attrs["facts"])
    change(facts)
    groups["description"] = groups["description"].assign_attrs(facts=json.dumps(facts))
    return _compat.make_result(groups)


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("*.nc")), ids=lambda path: path.name)
def test_the_record_holds_all_that_was_stored(path):
    idata = ev.load(path)
    stored, again = saved_form_of(idata), saved_form(fit_record_of(idata))
    rewritten = json.loads(again.to_dataset().attrs["facts"])
    assert again.version == stored.version
    assert {key: rewritten[key] for key in stored.facts} == stored.facts
    assert again.summary() == stored.summary()
    assert again.arrays.keys() == stored.arrays.keys()
    for name, array in stored.arrays.items():
        np.testing.assert_array_equal(again.arrays[name], array)


def test_a_model_that_version_1_lacks_is_not_written_as_version_1():
    record = fit_record_of(ev.load(FIXTURES / "gev.v1.arviz0.nc"))
    assert saved_form(record).version == 1
    assert saved_form(replace(record, model="later")).version == 2


def test_the_record_is_frozen():
    with pytest.raises(FrozenInstanceError):
        fit_record_of(ev.load(FIXTURES / "gev.v1.arviz0.nc")).years = 1.0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda facts: facts["tail"].update(form="unheard_of"), "family 'unheard_of'"),
        (lambda facts: facts["parameters"].pop("xi"), "no parameter 'xi'"),
        (lambda facts: facts["parameters"].pop("p_exceed"), "no parameter 'p_exceed'"),
        (lambda facts: facts.pop("per_year"), "lacks 'per_year'"),
    ],
)
def test_nothing_that_is_missing_gets_a_default(change, message):
    with pytest.raises(ev.InputError, match=message):
        ev.return_level(with_facts("gp.v1.arviz0.nc", change), 100)
