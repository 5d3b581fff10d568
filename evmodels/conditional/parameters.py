"""The four dependence parameters of the conditional extremes model, one of each for every variable."""

from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size

from evmodels.conditional.data import BETAS, LEGAL, DependenceGrid
from evmodels.conditional.formula import DependenceFormula
from evmodels.conditional.initial_estimate import MOST_FIRST_GUESS, InitialDependence
from evmodels.conditional.keef import KNOTS, Region
from evmodels.conditional.smooth_region import smooth_bounds
from evmodels.distributions.parameter import Centring, ParameterPrior, parameter
from evmodels.distributions.symbolic import model_data
from evmodels.errors import InputError
from evmodels.likelihoods.fit_data import ParameterForm, matrices_of
from evmodels.models.parts.formula import Scales
from evmodels.priors import densities
from evmodels.priors.own import own_marginal
from evmodels.results.keef_bounds import Interval, KeefBounds
from evmodels.results.parameters import ConstrainedAlpha, ConstrainedBeta, Fixed, ParameterValue, Regression, Sampled
from evmodels.tails.reduced import Array
from evmodels.terms.design import Design
from evmodels.terms.links import LINKS

LINK = {"beta": "below_one", "alpha": "within_one", "mu": "identity", "psi": "log"}
STEM = {"beta": "beta", "alpha": "alpha", "mu": "mu", "psi": "log_psi"}
_ALPHA_REACH = 1.2  # on the link scale; alpha is 0.974 there
_OVERSHOOT_SD = 0.3  # of the normal penalty beyond that reach
_PARTNER = {"alpha": "mu", "beta": "psi"}
_WIGGLE = {"alpha": 0.5, "beta": 0.2, "mu": 0.2, "psi": 0.2}
_FLAT = {
    "alpha": densities.uniform(-1.0, 1.0),
    "beta": densities.uniform(BETAS[0], 1.0),
    "mu": densities.FLAT_LOCATION,
    "psi": densities.FLAT_LOG_SCALE,
}
# Under a formula, the priors of the level at the covariates' mean, on the link scale.
_LEVELS = {
    "alpha": ParameterPrior(densities.NORMAL, (0.0, 0.7)),
    "beta": ParameterPrior(densities.NORMAL, (0.0, 1.0)),
    "mu": ParameterPrior(densities.NORMAL, (0.0, 5.0)),
    "psi": ParameterPrior(densities.NORMAL, (0.0, 2.0)),
}


def _priors(prior: Any, forms: dict[str, ParameterForm], size: int) -> dict[str, ParameterPrior]:
    constant = [name for name, form in forms.items() if form is None]
    own = {} if isinstance(prior, str) and prior == "flat" else prior
    if not isinstance(own, dict) or set(own) - set(constant):
        raise InputError(
            f"prior must be 'flat', or a dict of PyMC distributions for some of {constant}, not {prior!r}."
        )
    marginals = dict(_FLAT)
    for name, dist in own.items():
        marginal = own_marginal(name, dist)
        least, most = LEGAL[name]
        marginals[name] = replace(
            marginal,
            lower=max(marginal.lower, least),
            upper=min(marginal.upper, most),
            given=(change_dist_size(dist, (size,)),),
        )
    return marginals


def _bounds_as_data(bounds: KeefBounds) -> KeefBounds:
    """The same bounds as data of the model in context, so that other bounds reuse its compiled density."""
    columns = {}
    for name, table in bounds.tables().items():
        data = pt.specify_shape(model_data(f"keef_{name}", table), table.shape)
        columns[name] = tuple(data[row][:, None] for row in range(len(table)))
    return KeefBounds(Interval(*columns["beta"]), columns["alpha_middle"], columns["alpha_half_width"])


class Dependence:
    """Adds ``alpha``, ``beta``, ``mu`` and ``psi`` to the model in context, along ``variable``.

    The data pin down the mean and the spread of y at a typical x, and say far less of how each is
    shared between ``alpha`` and ``mu``, or between ``beta`` and ``psi``. So ``mu`` and ``psi`` come
    last, and are stepped about the values that keep that mean and spread. The curved ridges
    of the posterior become straight.

    Attributes
    ----------
    values : dict
        Each parameter, in a shape that broadcasts against (observation, variable).
    entries, matrices : dict
        How each parameter is found from the draws, and what its ``at_matrix`` takes for the large rows.
    """

    def __init__(
        self,
        x: np.ndarray,
        y: np.ndarray,
        frame: pd.DataFrame,
        forms: dict[str, ParameterForm],
        prior: Any,
        surfaces: list[DependenceGrid],
        regions: list[Region] | None,
    ) -> None:
        self.forms = forms
        self.matrices = matrices_of(forms, frame)
        self.regions = regions
        self._bounds: KeefBounds | None = None
        if regions is not None and isinstance(forms["alpha"], Design):
            self._bounds = smooth_bounds(regions, list(pm.modelcontext(None).coords["variable"]))
            self._bounds_data = _bounds_as_data(self._bounds)
        initial = InitialDependence.of(x, y, forms, self.matrices, surfaces)
        self.initial = initial = initial if self._bounds is None else initial.within(self._bounds)
        self.entries: dict[str, ParameterValue] = {}
        self.values: dict[str, Array] = {}
        self._on_grid: dict[str, Array] = {}
        self._typical = model_data("typical_x", initial.typical)
        self._formulas = {
            name: DependenceFormula(
                STEM[name],
                form,
                Scales(1.0, _WIGGLE[name], initial.errors[name]),
                self.matrices[name],
                batch="variable",
            )
            for name, form in forms.items()
            if isinstance(form, Design)
        }
        priors = _priors(prior, forms, y.shape[1])
        self.priors = {name: densities.formula_of(priors[name]) for name, form in forms.items() if form is None}
        for name in LINK:
            form = forms[name]
            if isinstance(form, Design):
                self._add_curve(name, form)
            elif form is None:
                self._add_constant(name, priors[name])
            elif isinstance(form, float):
                self.values[name] = self._on_grid[name] = model_data(f"{name}_fixed", form)
                self.entries[name] = Fixed(form)
        if isinstance(alpha := self.entries["alpha"], ConstrainedAlpha):
            self.matrices = {**self.matrices, "alpha": alpha.matrix(frame)}

    def _expected(self, name: str) -> Array:
        """Where the earlier parameters put this one at the initial estimate's rows, on the link scale."""
        if name in ("alpha", "beta"):
            guess = np.clip(self.initial.guess[name], -MOST_FIRST_GUESS, MOST_FIRST_GUESS)
            return self._grid_data(f"{name}_guess", LINKS[LINK[name]].apply(guess))
        log_growth = self._on_grid["beta"] * pt.log(self._typical)
        if name == "psi":
            return self._grid_data("spread_guess", np.log(self.initial.spread)) - log_growth
        mean = self._grid_data("mean_guess", self.initial.mean)
        return (mean - self._on_grid["alpha"] * self._typical) * pt.exp(-log_growth)

    @staticmethod
    def _grid_data(name: str, values: np.ndarray) -> Array:
        return pt.specify_shape(model_data(name, values, "sketch"), (None, values.shape[1]))

    def _add_curve(self, name: str, design: Design) -> None:
        formula = self._formulas[name]
        initial = self.initial
        coefficients = pt.dot(
            self._expected(name).T, self._grid_data(f"{name}_projection", initial.projection(design, name))
        )
        partner = self._formulas.get(_PARTNER.get(name, ""))
        information = formula.information() if design.smooths else None
        if information is not None and partner is not None and partner.sd is not None:
            # What the partner's spline can absorb is no evidence about this one.
            trade = model_data(f"{name}_trade", initial.trade[name])[..., None]
            stand_in, kept_share = trade[0], trade[1]
            overlap = initial.overlap(design, name, partner.design, _PARTNER[name])
            squares = pt.specify_shape(model_data(f"{name}_overlap", overlap**2), overlap.shape)
            blur = pt.dot(pt.sqr(stand_in * partner.sd), squares)
            information = 1 / (1 / information + blur) + kept_share * information
        formula.add_splines(coefficients[:, design.n_linear :], information)
        formula.complete(_LEVELS[name], Centring(np.zeros(formula.shape), initial.widths[name], coefficients[:, 0]))
        self.values[name] = self._linked(name, formula.at("observation", self.matrices[name]), self.values)
        on_grid = formula.at("sketch", self.matrices[name][initial.rows])
        self._on_grid[name] = self._linked(name, on_grid, self._on_grid)
        if name == "alpha":
            # Far out on the link alpha is pinned at 1, and a spline could buy sharp steps there, in several modes.
            position = on_grid if self._bounds is None else self._alpha_interval(self._on_grid).position(on_grid)
            overshoot = pt.maximum(pt.abs(position) - _ALPHA_REACH, 0)
            pm.Potential("alpha_reach", -pt.sqr(overshoot / _OVERSHOOT_SD).sum() / 2)
        self.entries[name] = self._entry(name, design)

    def _linked(self, name: str, predictor: Array, earlier: dict[str, Array]) -> Array:
        """A parameter from its predictor. `earlier` holds the parameters before it, at the same rows."""
        if self._bounds is not None and name == "beta":
            return self._bounds_data.held_beta(pt, predictor).T
        if self._bounds is not None and name == "alpha":
            return self._alpha_interval(earlier).hold(pt, predictor).T
        return LINKS[LINK[name]].inverse(pt, predictor).T

    def _alpha_interval(self, earlier: dict[str, Array]) -> Interval:
        return self._bounds_data.alpha(pt, pt.atleast_2d(earlier["beta"]).T)

    def _entry(self, name: str, design: Design) -> Regression:
        """What `_linked` does, for the fit's record."""
        if self._bounds is not None and name == "beta":
            return ConstrainedBeta(design, LINK[name], STEM[name], self._bounds)
        if self._bounds is not None and name == "alpha":
            beta = cast(Sampled | ConstrainedBeta, self.entries["beta"])
            return ConstrainedAlpha(design, LINK[name], STEM[name], self._bounds, beta)
        return Regression(design, LINK[name], STEM[name])

    def _add_constant(self, name: str, prior: ParameterPrior) -> None:
        width = self.initial.widths[name]
        if name in ("alpha", "beta"):
            centring = Centring(self.initial.guess[name].mean(axis=0), width)
        else:
            centring = Centring(0 * width, width, self._expected(name).mean(axis=0))
        if name == "mu":
            first = model_data("first_beta", self.initial.guess["beta"].mean(axis=0))
            centring = centring._replace(
                stretch=(self._typical ** pt.atleast_2d(first - self._on_grid["beta"])).mean(axis=0)
            )
        if self.regions is not None and name == "beta":
            least, most = self._beta_range(self.regions)
            prior = replace(prior, lower=np.maximum(prior.lower, least), upper=np.minimum(prior.upper, most))
        if self.regions is not None and name == "alpha":
            centring = centring._replace(
                lower=self._bound("low", self.regions), upper=self._bound("high", self.regions)
            )
        self.values[name] = self._on_grid[name] = parameter(
            name, prior, centring, log=name == "psi", dims=("variable",)
        )
        self.entries[name] = Sampled(name)

    def _beta_range(self, regions: list[Region]) -> np.ndarray:
        """The least and the greatest beta of each variable."""
        if self._bounds is None:
            return np.array([region.beta[[0, -1]] for region in regions]).T
        middle, half_width = self._bounds.tables()["beta"]
        return LINKS["below_one"].inverse(np, np.array([middle - half_width, middle + half_width]))

    def _bound(self, side: str, regions: list[Region]) -> Array:
        """One side of the Keef interval, interpolated at beta as a sum of hinges."""

        def table(name: str, columns: list[np.ndarray]) -> Array:
            padded = np.column_stack([np.pad(column, (0, KNOTS - len(column))) for column in columns])
            return pt.specify_shape(model_data(f"keef_{side}_{name}", padded, "knot"), (None, len(regions)))

        knots = table("knots", [region.beta for region in regions])
        bends = table("bends", [region.bends(getattr(region, side)) for region in regions])
        first = model_data(f"keef_{side}_first", [getattr(region, side)[0] for region in regions])
        return first + (bends * pt.maximum(self.values["beta"] - knots, 0)).sum(axis=0)
