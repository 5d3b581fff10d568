"""Stores hold these digests. If a renaming changes one, they no longer resume: keep the old name in fingerprints.py."""

import pytest

import evmodels as ev
from evmodels.grids.fingerprints import fingerprint
from evmodels.priors.own import as_prior


class Local(ev.priors.MDI):
    """A user's subclass, whose digest covers the priors that it returns."""


STORED = [
    ("mdi", "b300a7ebd8ac0b8b"),
    ("flat", "b5853d18a611f905"),
    ("jeffreys", "9c5e340645b8f2b3"),
    ("empirical_bayes", "1fbcf1a7bf523437"),
    ("martins_stedinger", "7f097abea77656ad"),
    (Local(), "1d2f242afb3ef8dc"),
]


@pytest.mark.parametrize("prior, digest", STORED)
def test_a_prior_keeps_its_digest(prior, digest):
    assert fingerprint(as_prior(prior, ("mu", "sigma", "xi"))).startswith(digest)
