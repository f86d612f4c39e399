"""A submodel's mean for each year, on the link scale: least-squares means, or averages over the samples."""

from dataclasses import dataclass

import numpy as np

from cpue_core.base.arrays import Flags, Floats, Ints, combine, sum_by
from cpue_core.base.linear_algebra import independent_columns
from cpue_core.base.messages import FitError, Note, listing
from cpue_core.base.names import SUBMODEL_TITLES, title
from cpue_core.models.families.base import Binomial
from cpue_core.models.final import Fit
from cpue_core.models.solvers.cells import Grid
from cpue_core.samples.observations import Observations
from cpue_core.settings.model import Weights

FEW_CLUSTERS = 5
_RUNAWAY_LOG_ERROR = 2 * 1.96
_RUNAWAY_LOGIT_ERROR = 10.0


@dataclass(frozen=True, eq=False)
class YearMeans:
    fit: Fit
    weights: Weights
    means: Floats  # NaN where the fit set the year aside or never saw it
    certain: Floats  # 0 or 1 for a year that was set aside with that outcome; otherwise NaN
    covariance: Floats
    robust_covariance: Floats
    seen: Flags  # the years that have a sample in the fit
    notes: tuple[Note, ...]

    @property
    def runaway(self) -> Flags:
        """Years so poorly known that the mean of the draws would lie above their upper 95% limit."""
        return self.errors > (_RUNAWAY_LOGIT_ERROR if isinstance(self.fit.family, Binomial) else _RUNAWAY_LOG_ERROR)

    @property
    def errors(self) -> Floats:
        return np.sqrt(np.maximum(np.diag(self.covariance), 0))

    def back_transformed(self, noise: Floats) -> Floats:
        """The means plus noise, which has a row for each year, on the response scale. Uses up the noise."""
        unfitted = np.isnan(self.means) | self.runaway
        noise[unfitted] = 0
        noise += np.nan_to_num(self.means)[:, None]
        values = self.fit.family.inverse_link(noise)
        values[unfitted] = self.certain[unfitted, None]
        return values


def positive_clusters(observations: Observations, among: Flags | None = None) -> Ints:
    """How many clusters of each year have the fish."""
    chosen = observations.positive if among is None else observations.positive & among
    years = observations.year.codes[chosen]
    if observations.cluster is not None:
        years = years[combine([years, observations.cluster[chosen]], len(years))[1]]
    return np.bincount(years, minlength=observations.year.size)


def year_means(fit: Fit, observations: Observations, weights: Weights) -> YearMeans:
    year = observations.year
    seen = year.sums(fit.used) > 0
    certain = np.full(year.size, np.nan)
    for level in fit.certain:
        if level.term == year.name:
            certain[level.code] = level.outcome
    if not len(fit.free) and len(outcomes := {level.outcome for level in fit.certain}) == 1:
        certain[:] = outcomes.pop()
    # A year whose fish were all in levels that were set aside is unknown, not empty.
    certain[(certain == 0) & (year.sums(observations.positive) > 0)] = np.nan
    notes: list[Note] = []
    means: Floats = np.full(year.size, np.nan)
    contrasts: Floats = np.zeros((year.size, len(fit.coefficients)))
    if weights == "samples":
        if len(fit.free):
            _estimable_contrasts(fit, observations, "observed", seen, [])  # refuses a confounded year
        means, contrasts, certain = _sample_averages(fit, observations)
    elif len(fit.free):
        contrasts, weights = _estimable_contrasts(fit, observations, weights, seen, notes)
        means = np.where(contrasts[:, 0] > 0, contrasts @ fit.coefficients, np.nan)
    free = contrasts[:, fit.free]
    covariance, robust = free @ fit.covariance @ free.T, free @ fit.robust_covariance @ free.T
    # A sandwich collapses on thin data.
    thin = np.flatnonzero(positive_clusters(observations, fit.used) < FEW_CLUSTERS)
    robust[thin, thin] = np.maximum(robust[thin, thin], covariance[thin, thin])
    return YearMeans(fit, weights, means, certain, covariance, robust, seen & ~np.isnan(means), tuple(notes))


def _estimable_contrasts(
    fit: Fit, observations: Observations, weights: Weights, seen: Flags, notes: list[Note]
) -> tuple[Floats, Weights]:
    """Each year's weights on the coefficients; zeros for a year without a mean. Also the weights that served."""
    year = observations.year
    choices: tuple[Weights, ...] = (weights, "observed")
    for choice in choices:
        contrasts = np.zeros((year.size, len(fit.coefficients)))
        contrasts[:, 0] = 1
        for span in fit.spans.values():
            shares = fit.level_counts[span] if choice == "observed" else fit.level_counts[span] > 0
            contrasts[:, span] = shares / shares.sum()
        if year.name in fit.spans:
            contrasts[:, fit.spans[year.name]] = np.eye(year.size)
            contrasts[~seen] = 0
        if np.abs(contrasts[:, fit.free] @ fit.aliases - contrasts).max() < 1e-7:
            if choice != weights:
                aliased = listing(map(title, _aliased_terms(fit)))
                text = (
                    f"{aliased} are aliased, so their levels are weighted by their share of the samples, not equally."
                )
                notes.append(Note(f"{SUBMODEL_TITLES[fit.submodel]}: {text}"))
            return contrasts, choice
    raise FitError(
        f"The year is confounded with {listing(map(title, _confounders(fit, observations)))}: its levels do not overlap"
        " between years, so no index can be told from its effect. Leave it out, or group its levels."
    )


def _aliased_terms(fit: Fit) -> list[str]:
    """The terms whose effects can shift against each other without changing the fit."""
    null_space = np.eye(len(fit.coefficients))
    null_space[fit.free] -= fit.aliases
    seen = fit.level_counts > 0
    return [
        term for term, span in fit.spans.items() if np.ptp(null_space[span][seen[span]][:, seen], axis=0).max() > 1e-7
    ]


def _confounders(fit: Fit, observations: Observations) -> list[str]:
    year = observations.year.name
    grid = Grid.of(observations.take(fit.used), fit.terms)

    def rank(*terms: str) -> int:
        design = grid.design(terms)[0]
        return len(independent_columns(design.gram(np.ones(design.cells))))

    others = [term for term in _aliased_terms(fit) if term != year]
    return [term for term in others if rank(year, term) < rank(year) + rank(term) - 1] or others


def _sample_averages(fit: Fit, observations: Observations) -> tuple[Floats, Floats, Floats]:
    """The link of each year's mean prediction, its gradient by the coefficients, and the years that are certain."""
    year = observations.year
    predictions = fit.means(observations, with_vessels=False)
    averages = year.means(predictions)
    is_binomial = isinstance(fit.family, Binomial)
    is_certain = (averages == 0) | (is_binomial & (averages == 1))
    inner = np.where(is_certain, 0.5, averages)
    slopes = predictions * (1 - predictions) if is_binomial else predictions
    slopes = slopes / (year.counts() * inner * (1 - inner if is_binomial else 1))[year.codes]
    gradient = np.zeros((year.size, len(fit.coefficients)))
    gradient[:, 0] = year.sums(slopes)
    for term, span in fit.spans.items():
        factor = observations.factors[term]
        pairs = year.codes.astype(np.intp) * factor.size + factor.codes
        block = sum_by(pairs, slopes, year.size * factor.size).reshape(year.size, factor.size)
        seen = fit.level_counts[span] > 0
        gradient[:, span] = seen * (block + block[:, ~seen].sum(axis=1, keepdims=True) / max(seen.sum(), 1))
    return np.where(is_certain, np.nan, fit.family.link(inner)), gradient, np.where(is_certain, averages, np.nan)
