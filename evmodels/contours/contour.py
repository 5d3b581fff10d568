"""From two variables to their environmental contour."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from evmodels import __version__, arguments
from evmodels.arguments import Seed
from evmodels.checks.assumptions import BY_CHANCE
from evmodels.contours import geometry
from evmodels.contours.direction import Direction, Settings, fit_direction
from evmodels.contours.doubts import gathered
from evmodels.contours.outside import counts_in, outside_ratio
from evmodels.contours.pairs import Pair, pair_of
from evmodels.contours.stored import BY_ANGLE, STATISTICS
from evmodels.docstrings import documented
from evmodels.errors import AssumptionWarning, FitError, InputError, collected, warn
from evmodels.inference.threads import in_threads, threads_for_fits, usable_cores
from evmodels.prediction.periods import checked_periods
from evmodels.priors.names import check_name
from evmodels.progress import tracked
from evmodels.records.calendars import spoken
from evmodels.records.clusters import Run, run_seconds
from evmodels.records.record import Record

_FEWEST_ANGLES = 4
_FEWEST_PEAKS = 10
_SPARE_VERTICES = 3  # two for the edges at zero, and one that closes the polygon


@documented
def environmental_contour(
    data: Any,
    periods: ArrayLike,
    *,
    angles: int = 36,
    obs_per_year: float | None = None,
    years: float | None = None,
    columns: Any = None,
    kind: str = "annual",
    run: Run | None = "auto",
    n_peaks: int | None = None,
    positive: Any = "auto",
    prior: Any = "weakly_informative",
    prob: float = 0.95,
    checks: bool = True,
    draws: int = 1000,
    chains: int = 4,
    tune: int | None = None,
    target_accept: float | None = None,
    cores: int | None = None,
    random_seed: Seed = None,
    progressbar: bool = True,
    **reading: Any,
) -> xr.Dataset:
    """The N-year contour of two variables, with a credible band (Mackay and de Hauteclocque, 2023).

    The rows are projected on each of several normals ``n``. Each projection is declustered, a binomial-GP
    model is fitted to its largest peaks, and ``d`` is its N-year level. The contour bounds the region

        {x : n . x <= d for every n}

    It is convex. Each half-plane has the period N, and the whole outside a shorter one. The band is pointwise.

    Parameters
    ----------
    data : DataFrame, dict of series, Dataset, array or path
        Two columns of numbers, with any times. A row that lacks either value is a gap.
    angles : int
        The number of directions, evenly spaced once each column is divided by its standard deviation. A
        multiple of 4 includes each variable's own return level.
    columns : pair of str, optional
        The two variables, where `data` has more.
    run : "auto", int, str or None
        The run length that separates storms, in steps or as a duration such as ``"48h"``. By default each direction
        finds its own. None takes the rows as independent.
    n_peaks : int, optional
        The events above each direction's threshold. By default 100, or three a year if that is more,
        up to 1000; but at most half the storms, or a fifth of independent rows.
    positive : "auto", bool, or names of columns
        The variables that cannot be negative, where the contour stops at zero. By default those with no
        negative value.
    prior : str or Prior
        The prior of every direction's tail: a name, or a prior from `evmodels.priors`.
    prob : float
        The probability of the band.
    checks : bool
        Run `check_assumptions` on the upper tail of each variable, at 0 and 90 degrees.
    **reading
        For a file, the options of `read_series`.

    Returns
    -------
    Dataset
        - ``distance``, by ``return_period``, ``angle`` and ``statistic`` (median, lower, upper), and the unit
          ``normal``, by ``angle`` and ``column``. Both are in the data's own units, from their origin.
        - ``polygon``, by ``return_period``, ``statistic``, ``vertex`` and ``column``: the intersection of
          those half-planes, anticlockwise. Its first vertex is repeated to close and to fill it.
        - Each direction's ``n_peaks``, ``threshold``, ``xi``, ``r_hat``, ``ess`` and ``divergences``.
        - The ``observed`` rows, and the counts of `events_outside`.
        - In ``attrs``, the ``notes`` and ``warnings``, one to a line.

    See Also
    --------
    design_points : The points of the contour to design for.
    events_outside : Checks the contour against a record.
    plots.contour : Draws it.

    Examples
    --------
    >>> pairs = ev.simulate.gaussian_pairs(4000, 0.5, random_seed=1)
    >>> contour = ev.environmental_contour(pairs, [10, 50], angles=8, obs_per_year=100, random_seed=1)
    >>> contour["distance"].shape
    (2, 8, 3)
    """
    seed = arguments.seed(random_seed)
    n_angles = arguments.count("angles", angles, _FEWEST_ANGLES)
    check_name(prior)
    settings = Settings(
        periods=np.unique(checked_periods(periods, kind)),
        kind=kind,
        prob=arguments.probability("prob", prob),
        run=run,
        n_peaks=None if n_peaks is None else arguments.count("n_peaks", n_peaks, _FEWEST_PEAKS),
        prior=prior,
        sampler={"draws": draws, "chains": chains, "tune": tune, "target_accept": target_accept, "cores": cores},
    )
    with collected() as cautions:
        pair = pair_of(data, columns, obs_per_year, years, reading)
    for caution in cautions:
        warn(caution)
    pair.check_spread()

    frame = _frame(pair, n_angles, _positive_columns(pair, positive))
    directions, doubts = _fit_each(pair, frame, settings, seed, checks, progressbar)
    contour = _assembled(pair, frame, directions, settings)

    if any(doubts.values()):
        cautions.append(gathered(doubts))
        warn(cautions[-1])
    if findings := [finding for direction in directions for finding in direction.findings]:
        lines = ["The data do not meet what the model assumes.", *(f"- {finding}" for finding in findings)]
        last = f"{BY_CHANCE} For advice, use ev.analyze on that column. checks=False turns this off."
        cautions.append("\n".join([*lines, last]))
        warn(cautions[-1], AssumptionWarning)
    return contour.assign_attrs(warnings="\n".join(cautions), random_seed=str(seed), evmodels_version=__version__)


def _positive_columns(pair: Pair, positive: Any) -> np.ndarray:
    """Whether each variable is kept from going below zero."""
    never_negative = pair.values.min(axis=0) >= 0
    if isinstance(positive, str) and positive == "auto":
        return never_negative
    if isinstance(positive, bool | np.bool_):
        positive = pair.names if positive else ()
    named = [str(name) for name in np.atleast_1d(positive)]
    if not set(named) <= set(pair.names):
        raise InputError(f"positive must be 'auto', True, False or some of {list(pair.names)}, not {positive!r}.")
    chosen = np.isin(pair.names, named)
    if (wrong := chosen & ~never_negative).any():
        name, least = pair.names[wrong.argmax()], pair.values[:, wrong.argmax()].min()
        raise InputError(f"{name!r} goes down to {least:g}. Set such values to NaN, or leave it out of positive=.")
    return chosen


def _frame(pair: Pair, n_angles: int, positive: np.ndarray) -> xr.Dataset:
    """The part of the result that needs no fit: the rows and the directions."""
    angles = 360 * np.arange(n_angles) / n_angles
    scale = pair.values.std(axis=0)
    return xr.Dataset(
        {
            "normal": (("angle", "column"), geometry.unit_normals(angles, scale)),
            "scale": ("column", scale),
            "positive": ("column", positive),
            "column_units": ("column", [str(units or "") for units in pair.units]),
            "observed": (("row", "column"), pair.values),
        },
        {"angle": ("angle", angles, {"units": "degrees"}), "column": list(pair.names)},
    )


def _fit_each(
    pair: Pair, frame: xr.Dataset, settings: Settings, seed: int, checks: bool, progressbar: bool
) -> tuple[list[Direction], dict[float, list[str]]]:
    """The directions' fits, side by side, and the warnings at each angle."""
    angles, normals = frame["angle"].values, frame["normal"].values
    limits = np.where(geometry.faces_zero(normals, frame["positive"].values), 0.0, np.inf)
    cores = usable_cores(settings.sampler["cores"])
    n_threads = min(threads_for_fits(cores), len(angles))
    settings = replace(settings, sampler=settings.sampler | {"cores": max(cores // n_threads, 1)})

    def fit(place: int) -> tuple[Direction, list[str]]:
        column = {0: 0, 90: 1}.get(angles[place])
        projection = _projection(pair, normals[place], column)
        own_seed = arguments.child_seed(seed, place)
        try:
            with collected() as doubts:
                direction = fit_direction(projection, limits[place], settings, own_seed, checks and column is not None)
        except (InputError, FitError) as error:
            raise type(error)(f"In the direction of {angles[place]:g} degrees: {error}") from None
        findings = [f"{projection.name}: {finding}" for finding in direction.findings]
        return replace(direction, findings=findings), doubts

    fits = list(tracked(in_threads(fit, range(len(angles)), n_threads), "Fitting directions", len(angles), progressbar))
    return [direction for direction, _ in fits], {angle: own for angle, (_, own) in zip(angles, fits, strict=True)}


def _projection(pair: Pair, normal: np.ndarray, column: int | None) -> Record:
    """The rows along a normal, as a series. If that is one `column` itself, it has that column's name and units."""
    name, units = ("projection", None) if column is None else (pair.names[column], pair.units[column])
    return replace(pair.record, values=pair.along(normal), name=name, units=units)


def _assembled(pair: Pair, frame: xr.Dataset, directions: list[Direction], settings: Settings) -> xr.Dataset:
    """The result, with its polygons and its counts."""
    fitted = np.array([direction.n_peaks > 0 for direction in directions])
    if not fitted.any():
        raise InputError("The values tie at their limit in every direction, so they have no tail. Check the columns.")
    normals, positive = frame["normal"].values, frame["positive"].values
    distance = np.stack([direction.distance for direction in directions], axis=1)
    polygon = [[_closed_polygon(normals, each, positive) for each in by_angle.T] for by_angle in distance]
    run = _usual_run(pair.record, [direction.run for direction in directions if direction.n_peaks])
    contour = frame.assign_coords(
        return_period=("return_period", settings.periods, {"units": "years"}), statistic=list(STATISTICS)
    ).assign(
        distance=(("return_period", "angle", "statistic"), distance),
        polygon=(("return_period", "statistic", "vertex", "column"), np.array(polygon)),
    )
    for name in BY_ANGLE:
        contour[name] = ("angle", [getattr(direction, name) for direction in directions])
    contour.attrs = {
        "kind": settings.kind,
        "prob": settings.prob,
        "years": pair.years,
        "obs_per_year": len(pair.values) / pair.years,
        "run": run,
        "outside_ratio": outside_ratio(pair, normals[fitted], run),
        "notes": "\n".join([*pair.notes, *_choices(pair, contour, run)]),
    }
    return contour.assign({name: ("return_period", x.to_numpy()) for name, x in counts_in(contour, pair).items()})


def _closed_polygon(normals: np.ndarray, distances: np.ndarray, positive: np.ndarray) -> np.ndarray:
    vertices = geometry.intersection(normals, distances, positive)
    if not len(vertices):
        raise InputError("The half-planes leave no region between them. Ask for longer periods.")
    padding = np.repeat(vertices[:1], len(normals) + _SPARE_VERTICES - len(vertices), axis=0)
    return np.vstack([vertices, padding])


def _usual_run(record: Record, runs: list[Run]) -> int | str:
    """The run that separates the events outside: the user's duration, or else the directions' median in steps."""
    if (seconds := run_seconds(record, runs[0])) is not None:
        return f"{seconds:.0f}s"
    return int(np.ceil(np.median(np.array(runs))))


def _choices(pair: Pair, contour: xr.Dataset, run: int | str) -> list[str]:
    """What was done with the rows, in words."""
    n_peaks = contour["n_peaks"].values
    notes = [
        f"The largest {np.median(n_peaks[n_peaks > 0]):.0f} events or so were fitted in each of {(n_peaks > 0).sum()} "
        "directions. n_peaks= sets that number."
    ]
    if held := (n_peaks == 0).sum():
        notes.append(f"In {held} directions the rows reach a limit again and again, and the contour was held there.")
    if run == 0:
        notes.append("In most directions or all, the rows were taken as independent. run= sets what separates storms.")
    else:
        seconds, timeline = run_seconds(pair.record, run), pair.record.timeline
        if seconds is None and timeline is not None and timeline.sampling == "regular":
            seconds = int(run) * timeline.step
        span = f"{run} rows" if seconds is None else spoken(seconds)
        notes.append(f"Exceedances at most {span} apart count as one event, in a typical direction. run= sets that.")
    if positive := [name for name, flag in zip(pair.names, contour["positive"].values, strict=True) if flag]:
        notes.append(f"The contour is kept from going below zero in {positive}. positive=False lifts that.")
    return notes
