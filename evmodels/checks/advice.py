"""The calls that advice suggests. Each repeats the fit's own settings, and changes only what a check asks for."""

import ast
import re
from dataclasses import dataclass
from functools import cached_property

import xarray as xr

from evmodels.checks import settings
from evmodels.checks.settings import Arguments
from evmodels.families import EXTENDED_GP, GEV, GP, Family
from evmodels.families.lookup import code_of
from evmodels.families.parameter import P_EXCEED, RATE, XI
from evmodels.records.options_note import noted_options
from evmodels.results.parameters import Scaled, ScaledByDuration
from evmodels.results.record import FitRecord

_OF_THE_GEV = tuple(each.name for each in GEV.parameters)
_PARAMETERS = {
    "gev": _OF_THE_GEV,
    "r_largest": _OF_THE_GEV,
    "point_process": _OF_THE_GEV,
    "censored_pot": _OF_THE_GEV,
    "gp": tuple(each.name for each in (*GP.parameters, P_EXCEED, RATE)),
    "extended_gp": tuple(each.name for each in (*EXTENDED_GP.parameters, P_EXCEED)),
    "idf": (XI.name,),
}
_DEFAULT_PRIORS = {"censored_pot_model": "empirical_bayes", "maxima_model": "weakly_informative", "analyze": "auto"}
_OWN_NAMES = re.compile(r"(?:[=*]|y\)?, )(threshold|data|prior|historic|leave_out|exposure|reported_above)\b(?!=)")


def call(function: str, *positional: str, **arguments: str) -> str:
    """Code."""
    words = [*positional, *(f"{name}={value}" for name, value in arguments.items())]
    return f"ev.{function}({', '.join(words)})"


@dataclass(frozen=True)
class Advice:
    """Each public method gives a call between backticks, and says what any unknown name in it stands for.

    `weights` is the table of a result that averages over thresholds.
    """

    record: FitRecord
    weights: xr.Dataset | None = None

    def same_fit(self, y: str = "y", **changes: str) -> str:
        """The fit itself, of the data `y`."""
        if self.record.model == "idf":
            own = settings.durations(self.record) | self._parameters("idf")
            return self._quoted(self._fit("idf_model", y, **own | changes))
        return self._refit(self.record.model, y, {}, changes)

    def censored(self, **marks: str) -> str:
        """With more arguments of `censor`, in which ``{y}`` stands for the values."""
        return self._refit(self._plainest, "y", marks, {})

    def with_rate(self, **changes: str) -> str:
        """A GP fit whose exceedances are counted by a rate."""
        return self._refit("gp", "y", {}, changes, adds_term=True)

    def with_term(self, term: str, of_rate: bool = False) -> str:
        """With one more term in the formulas; with `of_rate`, in a GP's. In it, ``{t}`` stands for time."""
        record = self.record
        model = record.model if record.model in ("r_largest", "point_process") and not of_rate else self._plainest
        names: tuple[str, ...] = ("sigma", "p_exceed") if model == "gp" else (self._family.level_parameter.name,)
        if model == "gp" and record.counts is not None and record.dated:
            names = ("sigma", RATE.name)
        elif model == "gp" and record.n_exceedances == record.n_observations:
            names = ("sigma",)  # a formula for the rate needs some values that do not exceed
        mu = record.parameters.get("mu")
        if isinstance(mu, Scaled) and not isinstance(mu, ScaledByDuration):
            names = ("scale_by",)
        term, own, changes = term.format(t="year" if record.dated else "t"), self._parameters(model), {}
        for name in names:
            present = ast.literal_eval(own.get(name, "None"))
            terms = present.split(" + ") if isinstance(present, str) else []
            changes[name] = repr(" + ".join(terms if term in terms else [*terms, term]))
        if not record.dated:
            changes["data"] = "{" + "**data, " * settings.needs_data(record) + "'t': range(len(y))}"
        return self._refit(model, "y", {}, changes, adds_term=True)

    def declustered(self, threshold: str, run: int) -> str:
        """A GP fit of the peaks of clusters."""
        arguments = self._parameters("gp") | self._rounding | self._historic | self._positive
        peaks = self._peaks(self._marked("y", {}), {"threshold": threshold, "run": str(run)})
        return self._quoted(self._fit("gp_model", peaks, **arguments))

    def annual(self, **options: str) -> str:
        """A GEV fit of annual maxima, with these options of `block_maxima`."""
        record = self.record
        if record.model == "r_largest" and not options:
            return self._refit("r_largest", "y", {}, {"r": "1"})
        own = settings.blocks(record) or {}
        if not record.dated and record.threshold is not None:
            own = {"block": f"{record.per_year:.0f}", "obs_per_year": f"{record.per_year:.10g}"}
        own = {name: value for name, value in own.items() if name not in ("r", "run")}
        maxima = call("block_maxima", "y", **own | options | self._direction)
        return self._quoted(self._fit("gev_model", maxima, **self._parameters("gev") | self._positive))

    def positive(self) -> str:
        """A fit of the logarithms. Over thresholds, only `analyze` averages them or allows for zeros."""
        record = self.record
        if record.threshold is None or (self.weights is None and record.required_extremes().values.min() > 0):
            return self._refit(self._plainest, "y", {}, {"positive": "True"})
        run = {name: value for name, value in (settings.peaks(record) or {}).items() if name == "run"}
        arguments = run | settings.rate(record) | self._rounding | self._direction
        return self._quoted(self._fit("analyze", "y", positive="True", **arguments))

    @property
    def _family(self) -> Family:
        """That of the annual maxima."""
        return self.record.required_tail().family if self.record.threshold is None else GEV

    @property
    def _plainest(self) -> str:
        """The model of this kind that takes formulas and censored values."""
        return "gev" if self.record.threshold is None else "gp"

    def _refit(self, model: str, y: str, marks: Arguments, changes: Arguments, adds_term: bool = False) -> str:
        model = model if model in _PARAMETERS else self._plainest
        arguments = self._parameters(model) | self._positive
        if "positive" in changes:  # a fixed location or scale would be that of the logarithms
            arguments = {name: value for name, value in arguments.items() if name == XI.name or "'" in value}
        keeps_history = not adds_term or (self.record.historic is not None and self.record.historic.span is not None)
        if keeps_history:
            arguments |= self._historic
        if model == "extended_gp":
            arguments |= settings.rate(self.record) | noted_options("extended_gp_model", self.record.notes)
            return self._quoted(self._fit("extended_gp_model", y, **arguments | changes))
        if model == "gp":
            arguments |= settings.counting(self.record)
            if changes.keys() & {RATE.name, "overdispersed"}:
                arguments.pop(P_EXCEED.name, None)
        if self.record.threshold is None:
            code = self._of_maxima(model, y, marks, arguments | changes)
        else:
            code = self._of_exceedances(model, y, marks, arguments | changes, adds_term)
        without = ", without the historic years, which have no dates" * bool(self._historic and not keeps_history)
        return self._quoted(code) + without

    def _of_maxima(self, model: str, y: str, marks: Arguments, arguments: Arguments) -> str:
        record = self.record
        options, is_marked = settings.blocks(record), self._marked(y, marks) != y
        own = {"r": str(record.r)} if model == "r_largest" else settings.left_out(record)
        if model == "gev" and options is not None:
            options = {name: value for name, value in options.items() if name not in ("r", "run")}
        is_stated = options is None and settings.noted(record, "as stated")
        if record.per_year is not None and (is_stated or (is_marked and record.per_year != 1)):
            own["blocks_per_year"] = f"{record.per_year:.10g}"
        if options is not None and (options or is_marked):
            y = call("block_maxima", y, **options | self._direction)
        if options is not None and is_marked:  # block_maxima takes no censored values
            y = f"{y}.to_frame()['r1'].pipe(lambda maxima: {self._marked('maxima', marks, 'maxima')})"
        elif model == "gev" and (record.r or 1) > 1 and options is None:  # a table, with the maxima first
            y = self._marked("y.iloc[:, 0]", marks, "y.iloc[:, 0]")
        else:
            y = self._marked(y, marks)
        return self._fit(f"{model}_model", y, **own | arguments | self._direction)

    def _of_exceedances(self, model: str, y: str, marks: Arguments, arguments: Arguments, adds_term: bool) -> str:
        record = self.record
        y, threshold, peaks = self._marked(y, marks), settings.threshold(record), settings.peaks(record)
        if adjusted := noted_options("gp_model", record.notes):
            if adds_term or marks:  # which the adjustment for clusters does not allow
                peaks = {"threshold": threshold} | adjusted
            else:
                arguments = adjusted | arguments
        if peaks is None:
            arguments = settings.rate(record) | arguments | self._direction
        else:
            y = self._peaks(y, peaks)
        if "resolution" not in marks:
            arguments = arguments | self._rounding
        if self.weights is not None and not adds_term and "positive" not in arguments:
            return self._over_thresholds(y, self.weights, arguments)
        if peaks is not None and peaks["threshold"] == threshold:
            return self._fit(f"{model}_model", y, **arguments)
        if model == "censored_pot":
            return self._fit("censored_pot_model", y, threshold=threshold, **arguments)
        return self._fit(f"{model}_model", y, threshold, **arguments)

    def _over_thresholds(self, y: str, weights: xr.Dataset, arguments: Arguments) -> str:
        arguments = {"formula" if name == "sigma" else name: value for name, value in arguments.items()}
        name, coordinate = ("quantiles", "quantile") if "formula" in arguments else ("thresholds", "threshold")
        levels = ", ".join(f"{level:.12g}" for level in weights[coordinate].values)
        own = {name: f"[{levels}]"}
        if (method := weights.attrs.get("method", "northrop")) != "northrop":
            own["method"] = repr(method)
        if "validation" in weights.sizes:
            own["n_validation"] = str(weights.sizes["validation"])
        return self._fit("weigh_thresholds", y, **own | arguments)

    def _peaks(self, y: str, peaks: Arguments) -> str:
        options = {name: value for name, value in peaks.items() if name != "threshold"}
        own = options | settings.rate(self.record) | self._direction
        return call("cluster_peaks", y, peaks["threshold"], **own)

    def _marked(self, y: str, marks: Arguments, name: str = "y") -> str:
        """`y`, censored as in the fit and by these further marks."""
        own = self._censoring or {}
        joined = {
            side: f"({own[side]}) | ({marks[side]})" for side in ("above", "below") if side in own and side in marks
        }
        arguments = {option: value.format(y=name) for option, value in (own | marks | joined).items()}
        return call("censor", y, **arguments) if arguments else y

    def _fit(self, function: str, *positional: str, **arguments: str) -> str:
        own = {"prior": settings.prior(self.record)} | arguments
        if function == "gev_model" and self._family != GEV:
            function, own = "maxima_model", {"family": code_of(self._family)} | own
        if own["prior"] == repr(_DEFAULT_PRIORS.get(function, "mdi")):
            del own["prior"]
        names = (*_PARAMETERS["gp"], *(each.name for each in self._family.parameters), "kappa", "scale_by", "formula")
        has_formula = any(own.get(name, "").startswith("'") for name in names)
        if has_formula and settings.needs_data(self.record):
            own.setdefault("data", "data")
        return call(function, *positional, **own)

    def _quoted(self, code: str) -> str:
        names = list(dict.fromkeys(_OWN_NAMES.findall(code)))
        if self._censoring is None:
            names.append("the censoring of y")
        if settings.noted(self.record, "of the enclosing model"):
            names.append("your own variables and the part's name")
        return f"`{code}`" + (f", with {' and '.join(names)} as in your fit" if names else "")

    def _parameters(self, model: str) -> Arguments:
        """Only the shape means the same in the models of different families."""
        if self.record.model == "maxima":
            return settings.parameters(self.record, tuple(each.name for each in self._family.parameters))
        own = _PARAMETERS.get(self.record.model, ())
        is_alike = own == _PARAMETERS[model] and (model == self.record.model or self.record.threshold is None)
        return settings.parameters(self.record, own if is_alike else (XI.name,))

    @cached_property
    def _censoring(self) -> Arguments | None:
        return {} if self.record.model == "extended_gp" else settings.censoring(self.record)

    @property
    def _rounding(self) -> Arguments:
        return {} if "resolution" in (self._censoring or {}) else settings.resolution(self.record)

    @property
    def _direction(self) -> Arguments:
        return {"minima": "True"} if self.record.required_tail().sign < 0 else {}

    @property
    def _positive(self) -> Arguments:
        return {"positive": "True"} if self.record.required_tail().log_scale and not self._family.is_positive else {}

    @property
    def _historic(self) -> Arguments:
        return {"historic": "historic"} if settings.noted(self.record, "historic years") else {}
