"""Set-up for the tests and for the examples in the docstrings."""

import os

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("OMP_NUM_THREADS", "1")

import matplotlib.pyplot as plt
import pytest
from hypothesis import settings

import evmodels as ev

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")
collect_ignore = ["evmodels/__main__.py"]


@pytest.fixture(autouse=True)
def _scratch(doctest_namespace, tmp_path, monkeypatch):
    doctest_namespace["ev"] = ev
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")
