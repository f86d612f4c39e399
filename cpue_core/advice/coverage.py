"""The two situations in which the simulation study finds that the plain robust limits are too narrow."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cpue_core.base import limits
from cpue_core.base.arrays import Floats
from cpue_core.base.messages import FitError, Note, Remedy, listing, year_spans
from cpue_core.base.names import title
from cpue_core.index.year_means import YearMeans, year_means
from cpue_core.models.final import Finisher
from cpue_core.models.fit import Fit
from cpue_core.models.terms.factor import FactorTerm
from cpue_core.pipeline import Run

_CLEAR_Z = 2.8
_LEAST_DRIFT = 0.1  # on the link scale, from the first year to the last
_LEAST_SHARE_OF_VARIANCE = 0.05  # the two variances can be nearly equal, and their difference then noise


def widening_notes(run: Run) -> list[Note]:
    widened, notes = run.chosen.series.widened, []
    if disagreeing := run.chosen.series.disagreeing:
        text = (
            f"The levels of {listing(map(title, disagreeing))} disagree about some years more than the final model"
            " allows for. The robust limits were widened to match."
        )
        notes.append(Note(text, serious=False))
    if not widened.any():
        return notes
    text = (
        "A typical year's variance rests on a handful of large catches, and a year that happened to miss them would"
        f" look both low and certain. The robust limits of {year_spans(run.observations.years[widened])} were widened"
        " to what the catches of all years imply."
    )
    return [*notes, Note(text, serious=False)]


def fleet_notes(run: Run) -> list[Note]:
    """A Hausman test: a random effect assumes that good and poor vessels are spread evenly over the years."""
    submodels = [fit.submodel for fit in run.chosen.fits] if run.terms.random else []
    return run.cache.get("fleet", run.models_key(submodels), lambda: list(_changing_fleets(run, submodels)))


def _changing_fleets(run: Run, submodels: list[str]) -> Iterator[Note]:
    factors = run.observations.factors
    for name in (name for name in run.terms.random if name in factors and factors[name].size <= limits.TERM_LEVELS):
        for submodel in submodels:
            try:
                drift, z = _drift(run, run.fit(submodel), name)
            except (FitError, np.linalg.LinAlgError):
                continue
            if abs(drift) > _LEAST_DRIFT and abs(z) > _CLEAR_Z:
                yield Note(
                    f"Later levels of {title(name)} fish {'better' if drift > 0 else 'worse'} than earlier ones. A"
                    " random effect leaves part of that in the trend, which the robust limits do not allow for. Fit it"
                    " as a term instead.",
                    (Remedy("Fit it as a term", run.terms.as_fixed(name)),),
                )
                break


def _drift(run: Run, fit: Fit, name: str) -> tuple[float, float]:
    """How far the trend differs between the grouping as random and as a term, and that in standard errors."""
    observations, rest = run.observations, fit.selected.without([name])
    if observations.year_name not in fit.terms or len(rest.random) == len(fit.selected.random):
        return 0.0, 0.0
    as_term = replace(rest, terms=(*rest.terms, FactorTerm(name, observations.factors[name].levels)))
    fixed = Finisher(fit.first_family, observations).fit(as_term, fit.estimate)
    means = (year_means(one, observations, "observed") for one in (fit, fixed))
    return _difference_in_trend(*means, years=observations.years.astype(float))


def _difference_in_trend(random: YearMeans, fixed: YearMeans, *, years: Floats) -> tuple[float, float]:
    both = ~np.isnan(random.means + fixed.means)
    if both.sum() < 2:
        return 0.0, 0.0
    centred = np.where(both, years - years[both].mean(), 0)
    contrast = centred / (centred @ centred) * np.ptp(years[both])
    drift = float(contrast @ np.nan_to_num(random.means - fixed.means))
    of_fixed, of_random = (float(contrast @ means.covariance @ contrast) for means in (fixed, random))
    return drift, drift / np.sqrt(max(of_fixed - of_random, _LEAST_SHARE_OF_VARIANCE * of_fixed, 1e-12))
