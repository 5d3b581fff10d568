"""Whether a site lies further from its region than the spread of the other sites explains.

A pooled fit hides such a site, by widening the spread between all of them. So, after Hosking and Wallis (1997),
each site is judged by its own L-moments. They are taken of its values as its region standardises them.
On a map, each site is then compared with a plane through its neighbours.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import spatial, special, stats

from evmodels.checks import verdict
from evmodels.checks.evidence import Evidence
from evmodels.checks.verdict import Verdict
from evmodels.families import GEV, Family
from evmodels.families.parameter import Parameter
from evmodels.results.fields import Field
from evmodels.results.parameters import Draws
from evmodels.terms.links import LINKS

_FEWEST_SITES = 5
_MOST_TOGETHER = 3  # discordant sites hide one another, so up to this many are set aside in turn
_SITES_FOR_EACH = 6
_SIMULATED_RECORDS = 1000
_SHAPE_STEP = 0.05  # sites whose shapes round alike share one simulation
_NEIGHBOURS = 10
_RIDGE = 0.01  # keeps a plane through neighbours in a row from tipping
_FEATURES = ("location", "scale", "shape")


class Region(NamedTuple):
    """What the region expects of each site, where large is extreme. Without `location`, each site's is free.

    With `positions`, the sites may depart from this by any smooth field.
    """

    location: np.ndarray | None
    scale: np.ndarray
    shapes: tuple[np.ndarray, ...]
    positions: np.ndarray | None = None
    family: Family = GEV


class Discord(NamedTuple):
    """A site, the feature in which it is furthest from the others, by how much, and the p-value among all sites."""

    site: int
    feature: str
    difference: float
    p: float


def check(evidence: Evidence) -> Verdict | None:
    """Name the sites whose location, scale or shape is far from what their region expects."""
    extremes, sites = evidence.record.extremes, evidence.record.sites
    if extremes is None or extremes.site is None or sites is None:
        return None
    columns = [evidence.on_fitted_scale(evidence.values[extremes.site == place]) for place in range(len(sites.labels))]
    discords = discordant_sites(columns, _region(evidence))
    if discords is None:
        return verdict.not_made(f"it needs {_FEWEST_SITES} sites with {verdict.FEWEST_VALUES} values each")
    if not discords:
        return Verdict(True, "No site lies further from its region than the spread of the others explains.")
    findings = [
        f"At {sites.dim} {sites.labels[each.site]!r}, {_in_words(each, evidence.sign)} (p = {each.p:.1g})."
        for each in discords
    ]
    consequence = "Pooling pulls such a site towards the others, and weakens what they borrow from one another."
    advice = f"Check its units and its record. If they are right, fit it alone with {evidence.advice.same_fit()}"
    return Verdict(False, " ".join([*findings, consequence]), advice + ", and pool the rest.")


def _region(evidence: Evidence) -> Region:
    """The formulas of a spatial fit; or else the median of the sites."""
    family = evidence.record.required_tail().family
    if fields := evidence.record.fields:
        mu, sigma, *shapes = (_formula_at_gauges(fields[each.name], evidence.fit.draws) for each in family.parameters)
        return Region(evidence.sign * mu, sigma, tuple(shapes), fields["mu"].gauges.positions, family)
    tail = evidence.tails[0]
    by_site = (np.median(draws[..., 0], axis=0) for draws in (tail.scale, *tail.shapes))
    scale, *shapes = (np.full_like(values, np.median(values)) for values in by_site)
    return Region(None, scale, tuple(shapes), None, family)


def _formula_at_gauges(field: Field, draws: Draws) -> np.ndarray:
    """The parameter without its field, which bends towards a discordant site and would hide it."""
    formula = field.predictor(draws, field.matrix(field.gauges.table)).mean(axis=0)
    return np.asarray(LINKS[field.link].inverse(np, formula))


def _in_words(discord: Discord, sign: float) -> str:
    if discord.feature == "location":
        side = "above" if sign * discord.difference > 0 else "below"
        return f"the values lie {abs(discord.difference):.1f} scales {side} what the region expects"
    if discord.feature == "scale":
        return f"the values spread {np.exp(discord.difference):.2g} times as widely as the region expects"
    return f"the tail is much {'heavier' if discord.difference > 0 else 'lighter'} than the region's"


def discordant_sites(columns: list[np.ndarray], region: Region) -> list[Discord] | None:
    """The sites that stand out, by the generalised test of Rosner (1983); None if there are too few to compare."""
    places = [place for place, column in enumerate(columns) if _can_be_judged(column)]
    if len(places) < _FEWEST_SITES:
        return None
    rows = []
    for place in places:
        location = 0.0 if region.location is None else region.location[place]
        own = _features((columns[place] - location) / region.scale[place])
        shapes = tuple(_rounded(each, x[place]) for each, x in zip(region.family.shapes, region.shapes, strict=True))
        mean, variance = _sampling_moments(region.family, len(columns[place]), shapes)
        rows.append((own - mean, variance))
    compared = slice(1 if region.location is None else 0, None)
    departures, variances = np.swapaxes(rows, 0, 1)[..., compared]

    candidates = []
    for _ in range(np.clip(len(places) // _SITES_FOR_EACH, 1, _MOST_TOGETHER)):
        local, inflation = departures, np.ones((1, 1))
        if region.positions is not None:
            local, inflation = _beside_the_neighbours(departures, region.positions[places])
        differences, p = _beside_the_others(local / inflation, variances)
        differences = differences * inflation
        row, column = np.unravel_index(p.argmin(), p.shape)
        feature = _FEATURES[compared][column]
        candidates.append(Discord(places.pop(row), feature, differences[row, column], p[row, column] * p.size))
        departures, variances = np.delete(departures, row, axis=0), np.delete(variances, row, axis=0)
    level = verdict.DISCORDANT_SITE_NOMINAL if region.positions is None else verdict.DISCORDANT_ON_A_MAP_NOMINAL
    while candidates and candidates[-1].p >= level:
        candidates.pop()
    return [each._replace(p=min(each.p, candidates[-1].p)) for each in candidates]


def _can_be_judged(column: np.ndarray) -> bool:
    return len(column) >= verdict.FEWEST_VALUES and bool(np.ptp(np.sort(column)[:-1]) > 0)


def _features(values: np.ndarray) -> np.ndarray:
    """The mean, the log L-scale and the L-skewness. The largest value is left out, so that they are nearly normal."""
    ordered = np.sort(values, axis=0)[:-1]
    first, second, third = _l_moment_weights(len(ordered)) @ ordered
    return np.array([first, np.log(second), third / second])


@lru_cache(maxsize=256)
def _l_moment_weights(n_values: int) -> np.ndarray:
    """L-moments are linear in the sorted values, and a product is far quicker than SciPy's call."""
    return np.asarray(stats.lmoment(np.eye(n_values), order=[1, 2, 3], sorted=True, standardize=False))


def _rounded(shape: Parameter, value: float) -> float:
    link = LINKS[shape.link]
    return float(link.inverse(np, _SHAPE_STEP * np.round(link.apply(value) / _SHAPE_STEP)))


@lru_cache(maxsize=1024)
def _sampling_moments(family: Family, n_values: int, shapes: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The mean and variance of the features of a standard sample."""
    gumbel = np.random.default_rng(0).gumbel(size=(n_values, _SIMULATED_RECORDS))  # a check has no seed
    features = _features(family.at_log_mass(np, -gumbel, *shapes))
    return features.mean(axis=1), features.var(axis=1)


def _beside_the_neighbours(departures: np.ndarray, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each site's difference from a plane through its neighbours, and the factor by which that adds to its noise."""
    distances = spatial.distance.cdist(positions, positions)
    np.fill_diagonal(distances, np.inf)
    nearest = distances.argsort(axis=1)[:, : min(_NEIGHBOURS, len(positions) - 1)]
    offsets = positions[nearest] - positions[:, None]
    offsets /= np.abs(offsets).max(axis=(1, 2), keepdims=True)
    design = np.concatenate([np.ones_like(offsets[..., :1]), offsets], axis=-1)
    penalty = _RIDGE * np.diag(np.arange(design.shape[-1]) > 0)
    transposed = design.swapaxes(1, 2)
    weights = np.linalg.solve(transposed @ design + penalty, transposed)[:, 0]
    expected = np.einsum("sn,snf->sf", weights, departures[nearest])
    residuals = departures - expected
    residuals[:, _FEATURES.index("location")] /= np.exp(departures[nearest, _FEATURES.index("scale")].mean(axis=1))
    return residuals, np.sqrt(1 + np.square(weights).sum(axis=1, keepdims=True))


def _beside_the_others(departures: np.ndarray, variances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each site's difference from the mean of the others, and its p-value given their spread and its own noise."""
    n_others = len(departures) - 1

    def of_others(terms: np.ndarray) -> np.ndarray:
        return np.asarray((terms.sum(axis=0) - terms) / n_others)

    centre = of_others(departures)
    spread = (of_others(departures**2) - centre**2) * n_others / (n_others - 1)
    noise = of_others(variances)
    between = np.maximum(spread - noise, 0)
    t = (departures - centre) / np.sqrt(between + variances + (between + noise) / n_others)
    return departures - centre, 2 * special.stdtr(n_others - 1, -np.abs(t))
