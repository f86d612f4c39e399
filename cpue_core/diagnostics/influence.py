"""Why the index differs from the nominal (Bentley et al. 2012)."""

from dataclasses import dataclass

import numpy as np

from cpue_core.base.arrays import Floats
from cpue_core.base.messages import FitError
from cpue_core.base.names import title
from cpue_core.diagnostics.patterns import cross_sums
from cpue_core.index.configuration import standardize
from cpue_core.index.nominal import ratio
from cpue_core.index.year_means import year_means
from cpue_core.models.final import Fit
from cpue_core.pipeline import Run
from cpue_core.samples.observations import Observations


@dataclass(frozen=True, eq=False)
class Influence:
    term: str
    levels: list[str]
    coefficients: Floats  # centred on the samples' mean
    shares: Floats  # years by levels
    by_year: Floats

    @property
    def largest_year(self) -> int:
        return int(np.nanargmax(np.abs(np.log(self.by_year))))

    @property
    def size(self) -> float:
        return abs(float(np.log(self.by_year[self.largest_year])))


def influences(fit: Fit, observations: Observations) -> list[Influence]:
    """Of every term but the year, and of the vessels. The largest comes first."""
    own = observations.take(fit.used)
    terms = [(own.factors[term], fit.effects(term)) for term in fit.terms if term != own.year.name]
    if own.vessel and fit.vessel_effects is not None:
        terms.append((own.vessel, fit.vessel_effects))
    found = []
    for factor, effects in terms if len(own) else ():
        centred, seen = effects - effects[factor.codes].mean(), factor.counts() > 0
        counts = cross_sums(own.year, factor)
        shares = ratio(counts, counts.sum(axis=1, keepdims=True))
        levels = np.array(factor.levels)[seen].tolist()
        found.append(Influence(factor.name, levels, centred[seen], shares[:, seen], np.exp(shares @ centred)))
    return sorted(found, key=lambda influence: -influence.size)


def largest_influence(fit: Fit, observations: Observations) -> str:
    found = influences(fit, observations)
    if not found:
        return "No term but the year is in this submodel, so nothing moves it from the nominal."
    largest = found[0]
    value, year = largest.by_year[largest.largest_year], observations.years[largest.largest_year]
    what = {"binomial": "odds of finding the fish"}.get(fit.submodel, "rate")
    where = " where it was found" if fit.submodel.startswith("positive") else ""
    return (
        f"{title(largest.term)} has the largest influence: the mix of levels sampled in {year} "
        f"{'raised' if value > 1 else 'lowered'} that year's nominal {what}{where} by {abs(value - 1):.0%}."
    )


def index_steps(run: Run) -> dict[str, Floats]:
    """The scaled index with the year alone, then as each further term of the chosen configuration enters."""
    chosen, year = run.chosen, run.terms.year
    entering = list(dict.fromkeys(term for fit in chosen.fits for term in fit.terms if term != year))
    steps = {}
    for count in range(len(entering) + 1 if chosen.fits else 0):
        allowed = [year, *entering[:count]]
        try:
            fits = [run.fit(fit.submodel, [term for term in fit.terms if term in allowed]) for fit in chosen.fits]
            parts = [year_means(fit, run.observations, run.analysis.model.weights) for fit in fits]
            series = standardize(chosen.configuration, parts, run.observations, run.analysis.model).series
        except FitError:
            continue
        first = f"Year and {title(run.analysis.model.random)}" if run.analysis.model.random else "Year alone"
        steps[f"+ {title(entering[count - 1])}" if count else first] = series.scaled
    return steps
