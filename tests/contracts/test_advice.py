"""A remedy that a message names can be followed from where the message was met."""

import ast
import importlib
import inspect
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from typer.main import get_command
from typer.testing import CliRunner

import evmodels as ev
from evmodels.cli import app, values
from evmodels.cli.hints import with_flags
from evmodels.inference.diagnostics import _bound_problems
from evmodels.results.blueprint import Blueprint
from evmodels.results.parameters import Bound

PACKAGE = Path(ev.__file__).parent
COMMANDS = get_command(app).commands
# Each name= in a module that analyze imports, which no user of analyze is told to pass to it; and why.
OUT_OF_REACH = {
    ("checks.joint_tail", "alpha"): "heffernan_tawn_model alone",
    ("checks.joint_tail", "beta"): "heffernan_tawn_model alone",
    ("checks.joint_tail", "plain"): "heffernan_tawn_model alone",
    ("checks.site_dependence", "shared_storms"): "the models of several sites alone",
    ("conditional.simulator", "quantile"): "heffernan_tawn_model alone",
    ("records.accumulations", "lower"): "tied to Series.clip",
    ("records.amounts", "min_count"): "tied to Series.resample",
    ("records.reading.table", "index"): "tied to pd.Series",
    ("terms.projection", "degrees"): "spatial_gev_model alone",
    ("report.outputs", "force"): "an option of Analysis.write and of the command",
    ("inference.compiling", "nuts_sampler"): "tied to pm.sample",
    ("likelihoods.scaling", "data"): "analyze makes no scale fit",
    ("likelihoods.low_flows", "mu"): "analyze makes no scale fit",
    ("classical.result", "xi"): "deviance_test alone",
    ("classical.uncertainty", "method"): "analyze makes no bootstrap",
    ("families.checking", "centre"): "tied to Family.shape",
    ("families.checking", "sd"): "tied to Family.shape",
    ("likelihoods.counting", "index"): "tied to pd.Series",
    ("records.by_year", "index"): "tied to pd.Series",
    ("likelihoods.counting", "overdispersed"): "analyze fits a constant Poisson rate",
    ("likelihoods.counting", "within"): "analyze fits a constant Poisson rate",
    ("likelihoods.events", "newdata"): "for a prediction from the fit that analyze returns",
    ("prediction.predictor", "within"): "analyze predicts for all the events",
    ("prediction.pooled", "rate"): "analyze predicts for all the events",
    ("prediction.subsets", "data"): "analyze predicts for all the events",
    ("prediction.rates", "weights"): "the trend models are of maxima",
    ("prediction.rows", "over"): "analyze supplies the year",
    ("results.parts", "name"): "component alone",
    ("prediction.averaging", "weights"): "the trend models share their data",
    ("prediction.intervals", "interval"): "analyze uses quantiles",
    ("prediction.levels", "p"): "a label in maximum_quantile",
    ("prediction.rows", "newdata"): "analyze supplies the year",
    ("likelihoods.history", "historic"): "the message also says to drop the trend",
    ("likelihoods.processes", "k"): "censored_pot_model alone",
    ("likelihoods.r_largest", "r"): "r_largest_model alone",
    ("records.alignment", "drop"): "tied to reset_index",
    ("records.covariates", "data"): "analyze supplies the year",
    ("records.values", "data"): "the command takes text as a path",
    ("results.description", "chain"): "a selection from a result",
    ("terms.splines", "k"): "analyze writes its own formulas",
    ("terms.splines", "order"): "analyze writes its own formulas",
    ("thresholds.gp", "n_validation"): "analyze keeps the default",
}


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)))


def imported_by(module, found):
    """The syntax tree of each module that this one needs, directly or not."""
    path = PACKAGE.parent / f"{module.replace('.', '/')}.py"
    if module in found or not module.startswith("evmodels.") or not path.exists():
        return found
    found[module] = ast.parse(path.read_text())
    for node in ast.walk(found[module]):
        if isinstance(node, ast.ImportFrom):
            for name in (node.module, *(f"{node.module}.{alias.name}" for alias in node.names)):
                imported_by(name, found)
    return found


def messages(node):
    """Every sentence in the code, other than docstrings."""
    if isinstance(node, ast.JoinedStr | ast.Constant):
        parts = node.values if isinstance(node, ast.JoinedStr) else [node]
        text = "".join(str(part.value) if isinstance(part, ast.Constant) else "{}" for part in parts)
        if " " in text and not text.startswith("<"):
            yield text
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        for child in ast.iter_child_nodes(node):
            yield from messages(child)


def options_of_functions_in(message):
    named = [getattr(ev, word) for word in re.findall(r"\w+", message) if word in ev.__all__ and word != "analyze"]
    named += [getattr(ev.priors, word) for word in re.findall(r"(\w+)\(", message) if word in ev.priors.__all__]
    return {name for function in named if callable(function) for name in inspect.signature(function).parameters}


def test_every_option_that_analyze_may_advise_exists():
    in_python = {*inspect.signature(ev.analyze).parameters, *inspect.signature(ev.read_series).parameters}
    in_both = in_python & {option.name for option in COMMANDS["analyze"].params}
    advised, astray = set(), set()
    for module, tree in imported_by("evmodels.analysis.analyze", {}).items():
        for message in messages(tree):
            names = set(re.findall(r"\b([a-z_]+)=", message))
            advised |= names
            astray |= {
                (module.removeprefix("evmodels."), name) for name in names - in_both - options_of_functions_in(message)
            }
    assert {"kind", "missing", "target_accept", "years"} <= advised
    assert astray == set(OUT_OF_REACH)


@pytest.mark.parametrize(
    ("name", "function", "python_only"),
    [
        ("analyze", "analyze", {"y", "data", "progressbar", "reading"}),
        ("grid", "fit_grid", {"da", "store", "chains", "progressbar"}),
    ],
)
def test_a_command_has_the_options_of_its_function(name, function, python_only):
    flags = {option.name for option in COMMANDS[name].params}
    assert set(inspect.signature(getattr(ev, function)).parameters) - flags == python_only


SPELLINGS = [
    ("missing=[-999, 99.9]", "--missing -999 --missing 99.9", ["-999", "99.9"]),
    ("missing=[]", "--missing none", []),
    ("missing=['no data']", "--missing 'no data'", ["no data"]),
    ("missing=['none']", "--missing " + shlex.quote("['none']"), ["none"]),
    ("time=False", "--time none", False),
    ("dayfirst=True", "--dayfirst", True),
    ("dayfirst=False", "--monthfirst", False),
    ("decimal=','", "--decimal ,", ","),
    ("kind='recurrence'", "--kind recurrence", "recurrence"),
    ("resolution=None", "--resolution none", None),
    ("resolution=0.5", "--resolution 0.5", 0.5),
    ("obs_per_year=365.25", "--obs-per-year 365.25", 365.25),
    ("target_accept=0.99", "--target-accept 0.99", 0.99),
    ("periods=[10, 50]", "--periods 10 --periods 50", [10, 50]),
    ("prior=ev.priors.Flat(xi_min=-3)", "--prior 'ev.priors.Flat(xi_min=-3)'", ev.priors.Flat(xi_min=-3)),
]


class Reached(Exception):
    """Stops a run once it has what the test looks at."""


def stop(*arguments, **options):
    raise Reached(arguments, options)


@pytest.mark.parametrize(("python", "typed", "value"), SPELLINGS)
def test_the_hinted_and_the_python_spelling_both_reach_analyze(python, typed, value, monkeypatch):
    assert with_flags(f"Pass {python}.", COMMANDS["analyze"]).endswith(f"{python} is {typed}.)")
    monkeypatch.setattr(ev, "analyze", stop)
    name, text = python.split("=", 1)
    for words in (shlex.split(typed), [f"--{name}", text], [f"--{python}"]):
        assert command("analyze", "a.csv", *words).exception.args[1][name] == value


def test_hints_keep_to_what_the_command_has():
    analyze = COMMANDS["analyze"]
    assert with_flags("The column 'years=3' is odd.", analyze) == "The column 'years=3' is odd."
    assert with_flags("Use ev.censor(y, resolution=...).", analyze).endswith("line, ev.censor is in Python only.)")
    assert with_flags("Use gp_model or model='gp'.", analyze).endswith("line, model='gp' is --model gp.)")
    assert with_flags("Use ev.priors.MDI().", analyze) == "Use ev.priors.MDI()."
    assert with_flags("Pass sep=.", COMMANDS["grid"]) == "Pass sep=."


@pytest.mark.parametrize("text", ["print(1)", "Flat(xi_min=abs(-3))", "Flat(low=1)", "Flat(", "os.Flat()", "Prior()"])
def test_a_prior_is_read_and_never_run(text):
    with pytest.raises(ev.InputError, match="Cannot read the prior"):
        values.prior(text)


def maxima(last=None):
    y = np.random.default_rng(1).gumbel(30, 5, 40).round(3).astype(object)
    if last is not None:
        y[-2:] = last
    return pd.DataFrame({"year": range(1980, 2020), "flow": y})


def daily():
    days = pd.date_range("2000", "2009-12-31", name="date")
    return pd.Series(np.random.default_rng(2).exponential(5, len(days)), days, name="rain")


TABLES = {
    "maxima": maxima,
    "coded": lambda: maxima(-999),
    "worded": lambda: maxima("broken"),
    "tied": lambda: maxima().assign(flow=[1] * 30 + [2] * 7 + [3, 3, 4]),
    "two columns": lambda: maxima().assign(stage=lambda table: table["flow"] / 7),
    "day or month": lambda: (
        maxima().assign(year=[f"03/04/{year}" for year in range(1980, 2020)]).set_axis(["date", "flow"], axis=1)
    ),
    "undated": lambda: daily().to_frame(),
    "gappy": lambda: (
        daily()[lambda y: np.random.default_rng(3).random(len(y)) < 0.7].reindex(daily().index).reset_index()
    ),
    "daily": lambda: daily().reset_index(),
}
# The table, the options that provoke the message, its advice, the options that follow it, and the years then fitted.
ADVICE = [
    ("coded", {}, "missing=[-999]", {"missing": [-999]}, 38),
    ("coded", {}, "missing=[]", {"missing": []}, 40),
    ("worded", {}, "missing=['broken']", {"missing": ["broken"]}, 38),
    ("tied", {}, "resolution=", {"resolution": 1}, 40),
    ("two columns", {}, "column=", {"column": "flow"}, 40),
    ("day or month", {}, "dayfirst=False", {"dayfirst": False}, 40),
    ("maxima", {"periods": [1, 5]}, "kind='recurrence'", {"kind": "recurrence"}, 40),
    ("undated", {"threshold": 15}, "obs_per_year=", {"obs_per_year": 365.3}, 10),
    ("daily", {"threshold": 15, "resolution": 2}, "resolution=None", {"resolution": None}, 10),
    ("gappy", {"model": "gev"}, "model='gp'", {"model": "gp", "threshold": 15}, 7),
]


@pytest.mark.filterwarnings("ignore::evmodels.FitWarning")
@pytest.mark.parametrize(("table", "options", "advice", "remedy", "years"), ADVICE)
def test_following_the_advice_gives_a_model_of_the_right_years(
    table, options, advice, remedy, years, tmp_path, monkeypatch
):
    def flags(options):
        return [f"--{name}={value!r}" if name != "column" else f"--column={value}" for name, value in options.items()]

    importlib.import_module("evmodels.report.cross_checks")  # or it would import the stand-in, and keep it
    monkeypatch.setattr("evmodels.inference.sampling.sample", stop)
    path = tmp_path / "record.csv"
    TABLES[table]().to_csv(path, index=False)
    with pytest.raises(ev.InputError, match=re.escape(advice)):
        ev.analyze(path, **options)
    refused = command("analyze", path, *flags(options))
    assert refused.exit_code == 2
    assert f"{advice} is --" in refused.output

    with pytest.raises(Reached) as in_python:
        ev.analyze(path, **options | remedy)
    for reached in (in_python.value, command("analyze", path, *flags(options | remedy)).exception):
        (model,), _ = reached.args
        assert Blueprint.required(model).description.facts["years"] == pytest.approx(years, rel=0.02)


@pytest.mark.parametrize(("lower", "wider"), [(-0.5, -3), (-1, -3), (-3, -5)])
def test_the_advised_bound_lies_beyond_the_one_in_use(lower, wider):
    piled = {"xi": lower + np.random.default_rng(1).exponential(0.05, 1000)}
    (problem,) = _bound_problems([piled], np.ones(1), {"xi": Bound("xi", lower, np.inf)})
    assert f"Flat(xi_min={wider})" in problem


def test_the_printed_result_spells_its_advice(tmp_path):
    maxima()[["flow"]].to_csv(tmp_path / "flow.csv", index=False)
    result = command("analyze", tmp_path / "flow.csv", "--periods", "1,5", "--kind", "recurrence", "--seed", 1)
    assert result.exit_code == 0
    assert "obs_per_year= is --obs-per-year" in " ".join(result.output.split())


def test_a_grid_of_wet_days_takes_the_years_observed(tmp_path):
    wet = daily()[lambda y: y > 8].rename_axis("time")
    wet.to_xarray().expand_dims(site=[1]).to_netcdf(tmp_path / "wet.nc", engine="h5netcdf")
    words = ["--variable", "rain", "--model", "gp", "--threshold", 10, "--periods", 10, "--seed", 1]
    sampler = ["--tune", 500, "--target-accept", 0.95]
    result = command("grid", tmp_path / "wet.nc", *words, *sampler, "--years", 10, "--out", tmp_path / "levels.nc")
    assert result.exit_code == 0
    levels = xr.load_dataset(tmp_path / "levels.nc").squeeze()
    assert levels["status"] == "ok"
    assert levels["lower"] < -5 * np.log(-np.log(0.9) / 365.25) < levels["upper"]


@pytest.mark.parametrize("options", [{"years": 10}, {"resolution": "fine"}, {"target_accept": 2}, {"tune": -1}])
def test_a_grid_refuses_a_bad_option_once(options):
    with pytest.raises(ev.InputError, match=next(iter(options))):
        ev.fit_grid(xr.DataArray(np.ones((2, 30)), dims=("site", "step")), dim="step", **options)
